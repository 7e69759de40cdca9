package pretty

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

const contextLines = 3

// DiffLines returns the stretch in which two lists of lines differ, with "- "
// before those of a, "+ " before those of b, and a few common lines on either
// side. It returns "" if the lists are equal.
func DiffLines(a, b []string) string {
	if slices.Equal(a, b) {
		return ""
	}
	head, tail := commonEnds(len(a), len(b), func(i, j int) bool { return a[i] == b[j] })
	var out []string
	add := func(mark string, lines []string, limit int) {
		for _, line := range lines[:min(len(lines), limit)] {
			out = append(out, mark+line)
		}
		if len(lines) > limit {
			out = append(out, fmt.Sprintf("%s… and %d more", mark, len(lines)-limit))
		}
	}
	skipped := max(0, head-contextLines)
	if skipped > 0 {
		out = append(out, fmt.Sprintf("  … %d the same", skipped))
	}
	add("  ", a[skipped:head], contextLines)
	add("- ", a[head:len(a)-tail], diffLimit/2)
	add("+ ", b[head:len(b)-tail], diffLimit/2)
	add("  ", a[len(a)-tail:], contextLines)
	return strings.Join(out, "\n")
}

// commonEnds counts the items that two lists of these lengths begin with alike, and of the rest end with.
func commonEnds(a, b int, alike func(i, j int) bool) (head, tail int) {
	for head < min(a, b) && alike(head, head) {
		head++
	}
	for head+tail < min(a, b) && alike(a-1-tail, b-1-tail) {
		tail++
	}
	return head, tail
}

// fromDifference drops most of what two long texts start with.
func fromDifference(a, b string) (string, string) {
	const lead = 20 // bytes
	i, _ := commonEnds(len(a), len(b), func(i, j int) bool { return a[i] == b[j] })
	if i <= lead {
		return a, b
	}
	for i -= lead; i > 0 && !utf8.RuneStart(a[i]); {
		i--
	}
	return "…" + a[i:], "…" + b[i:]
}
