package search

import (
	"iter"
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/search/cycles"
	"github.com/doubletake-go/doubletake/internal/search/reduce"
)

// walk visits, depth first, the states of a finished sweep that follow accepts. The
// sweep kept no edges, so they are worked out again.
type walk struct {
	sweep *sweep
	*expander
	// follow is asked about the state just expanded.
	follow  func(*expander, state) bool
	numbers map[uint64]int32
	states  []state // nil once the state's component is complete
}

func (w *walk) add(hash uint64, st state) int32 {
	w.numbers[hash], w.states = int32(len(w.states)), append(w.states, st)
	return w.numbers[hash]
}

// steps yields the outcomes to follow from the state just expanded.
func (w *walk) steps(yield func(*node, *outcome) bool) {
	for _, leaf := range w.chosen {
		for i := range leaf.outcomes {
			if !yield(leaf, &leaf.outcomes[i]) {
				return
			}
		}
	}
}

func (w *walk) successors(to []int32, v int32) []int32 {
	st := w.states[v]
	if v%256 == 0 && w.sweep.s.interrupted() || w.sweep.s.monitor.stopped.Load() != nil {
		return to
	}
	if w.expand(st); !w.follow(w.expander, st) {
		return to
	}
	for _, out := range w.steps {
		hash := w.hashAfter(st, out)
		next, known := w.numbers[hash]
		if !known {
			if !w.sweep.visited.Has(hash) {
				continue // beyond a bound or a limit
			}
			after := make(state, len(st))
			w.memo.apply(after, st, out, w.met)
			next = w.add(hash, after)
		}
		to = append(to, next)
	}
	return to
}

// components yields the members of each component that has a cycle, among the states
// that a walk comes to from the roots, which are laid end to end.
func (sw *sweep) components(roots []uint32, follow func(*expander, state) bool) iter.Seq2[*walk, []int32] {
	return func(yield func(*walk, []int32) bool) {
		w := &walk{sweep: sw, expander: newExpander(sw.s.memo, sw.reduce), follow: follow, numbers: map[uint64]int32{}}
		c := cycles.Components{Successors: w.successors, Found: func(members []int32, cyclic bool) bool {
			more := !cyclic || yield(w, members)
			for _, v := range members {
				w.states[v] = nil
			}
			return more
		}}
		for root := range slices.Chunk(roots, w.memo.width) {
			hash := w.memo.fingerprint(root)
			if _, known := w.numbers[hash]; !known && !c.From(w.add(hash, root)) {
				return
			}
		}
	}
}

// looping returns the processes that move in a cycle of narrowed states. Round such
// a cycle, the moves of the others may have been put off for ever.
func (sw *sweep) looping() (looping reduce.Processes) {
	for w, members := range sw.components(sw.suspects, func(x *expander, _ state) bool { return x.narrowed }) {
		for _, v := range members {
			w.expand(w.states[v])
			for _, leaf := range w.chosen {
				looping |= 1 << leaf.owner
			}
		}
	}
	return looping
}

// waits reports whether a run that stayed in the state just expanded for ever
// would break a property.
func (x *expander) waits(st state) bool {
	m := x.memo.s.m
	pieces := *x.memo.pieces.Load()
	return m.Watches(machine.Termination) || m.EventuallyGoals&^x.met != 0 ||
		slices.ContainsFunc(st[:len(x.memo.parts)], func(number uint32) bool { return pieces[number].waiting })
}

// waitingCycles gives found each component in which a property waits, until it returns
// false. The goal is that of the LeadsTo which waits, or else 0.
func (sw *sweep) waitingCycles(found func(w *walk, members []int32, goal machine.Goals) bool) {
	// Any other property that has stopped waiting never starts again, so the first state is the only root.
	for w, members := range sw.components(sw.root, (*expander).waits) {
		if !found(w, members, 0) {
			return
		}
	}
	for bit, starts := range sw.waitStarts() {
		goal := machine.Goals(1) << bit
		for w, members := range sw.components(starts, func(x *expander, _ state) bool { return x.met&goal != 0 }) {
			if !found(w, members, goal) {
				return
			}
		}
	}
}

// fairState is a state on a fair cycle, and the goal that waitingCycles gave for it.
type fairState struct {
	*cycles.Vertex
	goal machine.Goals
}

// fairStates returns, by fingerprint, the states that lie on a fair cycle in
// which a property waits. The sweep must not have been reduced.
func (sw *sweep) fairStates() map[uint64]fairState {
	fair := map[uint64]fairState{}
	sw.waitingCycles(func(w *walk, members []int32, goal machine.Goals) bool {
		for _, v := range cycles.Fair(w.component(members), sw.s.interrupted) {
			if fair[v.Hash].Vertex == nil { // A replay too names the first property that breaks.
				fair[v.Hash] = fairState{v, goal}
			}
		}
		return true
	})
	return fair
}

// component returns the graph of a component, with the tasks of its states and steps.
func (w *walk) component(members []int32) []*cycles.Vertex {
	vertices, byHash := make([]*cycles.Vertex, len(members)), make(map[uint64]*cycles.Vertex, len(members))
	for i, v := range members {
		vertices[i] = &cycles.Vertex{Hash: w.memo.fingerprint(w.states[v])}
		byHash[vertices[i].Hash] = vertices[i]
	}
	for i, v := range vertices {
		if i%256 == 255 && w.sweep.s.interrupted() {
			break
		}
		st := w.states[members[i]]
		w.expand(st)
		// A step that a bound cut could happen in the real system, so a cycle that
		// starves it is no evidence.
		for _, leaf := range slices.Concat(w.enabled, w.cut) {
			if !leaf.fault {
				v.Enabled = append(v.Enabled, leaf.task)
			}
		}
		for leaf, out := range w.steps {
			if to := byHash[w.hashAfter(st, out)]; to != nil {
				v.Arcs = append(v.Arcs, cycles.Arc{To: to, Served: append([]uint64{leaf.task}, out.record.alsoServed...), Step: &out.record.step})
			}
		}
	}
	return vertices
}
