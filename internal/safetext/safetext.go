// Package safetext puts text that a user wrote where it could otherwise act: on
// a terminal, in a file name, in a shell command. Actor names, messages and test
// names may hold anything, and must stay text in all three.
package safetext

import (
	"crypto/sha256"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Line returns s as one line that a terminal only displays. Control characters,
// invisible formatting such as bidirectional overrides, and invalid UTF-8 become
// Go escapes. Backslashes stay as they are, so Line can be applied twice.
func Line(s string) string { return escape(s, "") }

// Block is [Line], but keeps newlines and tabs.
func Block(s string) string { return escape(s, "\n\t") }

func escape(s, keep string) string {
	var b strings.Builder
	copied := 0
	for i := 0; i < len(s); {
		size, visible := firstRune(s[i:])
		if !visible && strings.IndexByte(keep, s[i]) < 0 {
			quoted := strconv.QuoteToASCII(s[i : i+size])
			b.WriteString(s[copied:i])
			b.WriteString(quoted[1 : len(quoted)-1])
			copied = i + size
		}
		i += size
	}
	if copied == 0 {
		return s
	}
	return b.String() + s[copied:]
}

// firstRune returns the length of the rune that s starts with, and whether it is
// valid and shows as itself.
func firstRune(s string) (size int, visible bool) {
	r, size := utf8.DecodeRuneInString(s)
	return size, unicode.IsGraphic(r) && (r != utf8.RuneError || size > 1)
}

// FileName returns a name of at most 61 ASCII characters that every file system
// and a module zip accept: the readable part of s, then a hash of all of it. The
// hash tells apart names that differ only in case or in what was left out, and
// keeps clear of names that Windows reserves.
//
// Saved failures are found by this name, so it must never change.
func FileName(s string) string {
	const readable = 48
	words := strings.FieldsFunc(s, func(r rune) bool { return !isAlphanumeric(r) })
	name := strings.Join(words, "_")
	name = name[:min(len(name), readable)]
	if name == "" {
		name = "x"
	}
	sum := sha256.Sum256([]byte(s))
	return fmt.Sprintf("%s-%x", name, sum[:6])
}

func isAlphanumeric(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
}

// ShellQuote returns one word, on one line of visible characters, that a POSIX
// shell reads as s. No argument can hold a NUL, so that becomes the text \x00.
func ShellQuote(s string) string {
	s = strings.ReplaceAll(s, "\x00", `\x00`)
	special := func(r rune) bool { return !isAlphanumeric(r) && !strings.ContainsRune("_-./:,+@", r) }
	switch {
	case s != "" && !strings.ContainsFunc(s, special):
		return s
	case Line(s) == s:
		return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
	}
	// Dash has no $'...', so printf makes the characters. A command substitution
	// drops the newlines at its end; the third character of IFS is one.
	body := strings.TrimRight(s, "\n")
	return `"$(printf '` + printfFormat(body) + `')` + strings.Repeat("${IFS#??}", len(s)-len(body)) + `"`
}

// printfFormat returns a format that prints s and can stand in single quotes.
func printfFormat(s string) string {
	var b strings.Builder
	for i := 0; i < len(s); {
		size, visible := firstRune(s[i:])
		isOption := i == 0 && s[i] == '-'
		switch {
		case s[i] == '%':
			b.WriteString("%%")
		case visible && !isOption && strings.IndexByte(`'"\!`, s[i]) < 0:
			b.WriteString(s[i : i+size])
		default:
			for _, c := range []byte(s[i : i+size]) {
				fmt.Fprintf(&b, `\%03o`, c)
			}
		}
		i += size
	}
	return b.String()
}

// Clip cuts s after limit characters.
func Clip(s string, limit int) string {
	for i := range s {
		if limit--; limit < 0 {
			return s[:i] + "..."
		}
	}
	return s
}
