package search

import (
	"fmt"
	"strings"
)

// Limits stop a model that grows for ever. Bounds.Steps lifts the first three.
const (
	maxQueue    = 1000
	maxReads    = 1000 // of cells, the clock and replies, in one attempt
	maxDepth    = 200_000
	maxParts    = 4096 // actors, or cells
	maxVariants = 1 << 19
	// maxDecisions bounds the choices in one variant of a step. A loop that makes
	// so many has as many variants, and their lengths add up to the square of that.
	maxDecisions = 1 << 15
)

// growth says which parts of the model account for its size.
func (m *memo) growth() string {
	situations := make([]int, len(m.parts))
	states := make([]map[uint64]bool, len(m.parts))
	names := make([]string, len(m.parts))
	var top, longest, reads int
	var queue, reader string
	for i := range m.cold {
		p := &m.cold[i].Content
		owner, place := m.s.m.Describe(p)
		if owner == "" {
			continue
		}
		at, _ := m.slotOf(p.Part)
		slot, traits := int(at), m.s.m.Traits(p)
		if states[slot] == nil {
			states[slot], names[slot] = map[uint64]bool{}, owner
		}
		if traits.State != 0 {
			states[slot][traits.State] = true
		}
		if situations[slot]++; situations[slot] > situations[top] {
			top = slot
		}
		if traits.Queue > longest {
			longest, queue = traits.Queue, place
		}
		if traits.Reads > reads {
			reads, reader = traits.Reads, owner
		}
	}
	var facts []string
	if m.unfinished != "" {
		facts = append(facts, m.unfinished)
	}
	if reads > maxReads {
		facts = append(facts, fmt.Sprintf("one attempt of %s read a cell, the clock or a reply %d times, so it may be spinning", reader, reads))
	}
	if longest > 1 {
		facts = append(facts, fmt.Sprintf("%s grew to %d messages", queue, longest))
	}
	if n := len(states[top]); n > 0 {
		facts = append(facts, fmt.Sprintf("%s varied most, with %d states in %d situations", names[top], n, situations[top]))
	} else if names[top] != "" {
		facts = append(facts, fmt.Sprintf("%s varied most, with %d values", names[top], situations[top]))
	}
	return strings.Join(facts, "; ")
}
