package search

import (
	"fmt"
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/search/cycles"
)

// Time passes only when no actor can step. So actors that keep each other busy for
// ever stop the clock, and a proof would say nothing about any later deadline.

// stalls reports whether, in the state just expanded, time cannot pass though something
// may be waiting for it: a deadline, or code that reads the clock. There must be a clock.
func (x *expander) stalls(st state) bool {
	m := x.memo
	if len(x.enabled) == 0 {
		return false
	}
	pieces := *m.pieces.Load()
	wait := &pieces[st[m.clock]].moves[0]
	return m.resolve(wait, st, int32(m.clock), pieces).ready == machine.Blocked &&
		(m.readsNow || slices.ContainsFunc(st[:len(m.parts)], func(number uint32) bool { return pieces[number].timed }))
}

// stalledClock returns an error if the sweep has a fair cycle that stalls all the way round.
func (sw *sweep) stalledClock() error {
	if sw.s.memo.clock < 0 {
		return nil
	}
	// The least actor is named, since the order of the suspects is up to the workers.
	var name string
	var least int
	for w, members := range sw.components(sw.suspects, (*expander).stalls) {
		vertices := w.component(members)
		fair := map[*cycles.Vertex]bool{}
		for _, v := range cycles.Fair(vertices, sw.s.interrupted) {
			fair[v] = true
		}
		for i, v := range vertices {
			for _, arc := range v.Arcs {
				if id := arc.Step.Actor; fair[v] && fair[arc.To] && (name == "" || id <= least) {
					if other := w.memo.load(w.states[members[i]]).Name(id); name == "" || id < least || other < name {
						name, least = other, id
					}
				}
			}
		}
	}
	if name == "" {
		return nil
	}
	return fmt.Errorf("%s can go on for ever without letting time pass, so no later time would ever be checked; "+
		"set Clock.Latency, or make the loop wait for a timer", name)
}
