package overlay

import (
	"fmt"
	"regexp"
	"strings"
)

// An edit changes one file of the standard library. It never adds a line, so
// that stack traces and debuggers agree with the source in GOROOT.
type edit struct {
	files   []string // below GOROOT/src; the first in which the pattern occurs is changed
	pattern string
	with    string // as for Regexp.Expand
	many    bool   // the pattern may occur more than once
}

// replace changes text that occurs exactly once.
func replace(file, text, with string) edit {
	return edit{files: []string{file}, pattern: regexp.QuoteMeta(text), with: with}
}

// before puts a statement in front of text that occurs exactly once.
func before(file, text, statement string) edit { return replace(file, text, statement+"; ${0}") }

// after puts a statement behind text that occurs exactly once.
func after(file, text, statement string) edit { return replace(file, text, "${0}; "+statement) }

// atStart makes a statement the first of a function, given as "name" or "(r *T) name".
func atStart(file, function, statement string) edit {
	return atStartOfMatch(file, regexp.QuoteMeta(function), statement)
}

func atStartOfMatch(file, pattern, statement string) edit {
	return edit{files: []string{file}, pattern: `(?m)^func ` + pattern + `\(.*? \{`, with: "${0} " + statement + ";"}
}

// expect changes nothing, but refuses a Go in which a pattern does not occur.
func expect(file, pattern string) edit {
	return edit{files: []string{file}, pattern: pattern, with: "${0}"}
}

// everywhere lets e apply to each of several places.
func (e edit) everywhere() edit {
	e.many = true
	return e
}

// orIn names the file that holds the place in another version of Go.
func (e edit) orIn(file string) edit {
	e.files = append(e.files, file)
	return e
}

// apply makes the edit in sources, which read fills on demand.
func (e edit) apply(sources map[string]string, read func(file string) (string, error)) error {
	pattern, found := regexp.MustCompile(e.pattern), 0
	for _, file := range e.files {
		text, edited := sources[file]
		if !edited {
			var err error
			if text, err = read(file); err != nil {
				continue
			}
		}
		if found = len(pattern.FindAllStringIndex(text, 2)); found == 1 || found > 1 && e.many {
			sources[file] = pattern.ReplaceAllString(text, e.with)
			return nil
		}
	}
	problem := "no place"
	if found > 1 {
		problem = "more than one place"
	}
	return fmt.Errorf("%s has %s that matches %#q", strings.Join(e.files, " or "), problem, e.pattern)
}

var packageClause = regexp.MustCompile(`(?m)^package \w+`)

// importRuntime lets the edits of a file outside package runtime call it, as simrt.
func importRuntime(text string) string {
	if !strings.Contains(text, "simrt.") {
		return text
	}
	end := packageClause.FindStringIndex(text)[1]
	return text[:end] + `; import simrt "runtime"` + text[end:]
}
