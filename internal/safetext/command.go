package safetext

import (
	"strings"
	"unicode"
)

// Command returns a line that runs the words on the given GOOS: in a POSIX shell,
// or on Windows in both cmd.exe and PowerShell.
//
// Those two share no escape, so there a word must hold only [Inert] characters,
// and dollar signs that come last or before a slash.
func Command(goos string, words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		name, value, assigns := strings.Cut(word, "=")
		switch {
		case goos == "windows":
			quoted[i] = windowsQuote(word)
		case assigns && strings.HasPrefix(name, "-"):
			quoted[i] = ShellQuote(name) + "=" + ShellQuote(value)
		default:
			quoted[i] = ShellQuote(word)
		}
	}
	return strings.Join(quoted, " ")
}

// Inert reports whether r stands for itself between double quotes in cmd.exe and
// in PowerShell, which also takes curly quotes for straight ones.
func Inert(r rune) bool { return unicode.IsGraphic(r) && !strings.ContainsRune("\"$%!`“”„", r) }

// windowsQuote uses double quotes, since cmd.exe passes single ones on. A flag with
// a dot needs them too: PowerShell would split it there.
func windowsQuote(s string) string {
	special := func(r rune) bool { return !isAlphanumeric(r) && !strings.ContainsRune("_-./", r) }
	if s != "" && !strings.ContainsFunc(s, special) && (s[0] != '-' || !strings.Contains(s, ".")) {
		return s
	}
	return `"` + Line(s) + `"`
}
