// Package repeat finds where a trace repeats itself, which lets a file store a
// period once and a rendering fold it.
package repeat

import "github.com/doubletake-go/doubletake/sched"

// Prefix finds the longest prefix of items that goes through one period at
// least twice, and the shortest such period. Both are 0 if there is none. repeats
// says whether items[i] repeats items[i-period].
func Prefix[T any](items []T, maxPeriod int, repeats func(items []T, i, period int) bool) (period, length int) {
	for p := 1; p <= maxPeriod && 2*p <= len(items); p++ {
		if p+period <= length {
			continue // Two periods that fit in one prefix break at the same place (Fine and Wilf).
		}
		end := p
		for end < len(items) && repeats(items, end, p) {
			end++
		}
		if end >= 2*p && end > length {
			period, length = p, end
		}
	}
	return period, length
}

// Alike reports whether two events differ only in their step and message numbers.
func Alike(a, b *sched.Event) bool {
	if a.Actor != b.Actor || a.Kind != b.Kind {
		return false // Most pairs end here, uncopied.
	}
	renumbered := *a
	renumbered.Step, renumbered.Message = b.Step, b.Message
	return renumbered == *b
}
