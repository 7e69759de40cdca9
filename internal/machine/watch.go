package machine

import (
	"errors"
	"slices"

	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

// A property must depend on its arguments alone. The runner checks that by making
// some of its calls again, and this file gives it those calls.

// watchRules asks the runner to watch each function that the user gave.
func (m *Machine) watchRules() {
	rules := slices.Clone(m.rules)
	for _, r := range m.progress {
		rules = append(rules, r.premise)
	}
	for _, r := range rules {
		if r.On != nil {
			r.watchOn = m.Runner.Watch(&r.subject, r.UserOn, nil)
		}
		if r.Check != nil || r.Holds != nil || r.End != nil {
			r.watch = m.Runner.Watch(&r.subject, r.UserJudge, func() script.Ruling { return r.rule(nil) })
		}
	}
}

// rule calls the function that looks at a world. The view is nil for a function
// that is known to ignore its arguments.
func (r *rule) rule(v *View) script.Ruling {
	switch {
	case r.Holds != nil:
		return script.Ruling{Holds: r.Holds(v)}
	case r.Check != nil:
		return ruling(nil, r.Check(v))
	case v == nil:
		return ruling(nil, r.End(nil, nil))
	}
	return ruling(nil, r.End(v.w.peekObserver(r.observer).Copy(), v))
}

func ruling(state *value.Value, err error) script.Ruling {
	return script.Ruling{State: state, Err: err, Discards: err != nil && errors.Is(err, ErrDiscard)}
}

// ask returns the rule's ruling on the world in view.
func (v *View) ask(r *rule) (first script.Ruling) {
	w := v.w
	w.m.call(r, func() { first = r.rule(v) })
	if r.watch.Wants() {
		if key, units := w.appearance(r); r.watch.Lacks(key) {
			still, owner := &View{w: w.still()}, v.rule
			r.watch.Keep(key, units, first, func() script.Ruling { return r.rule(still.of(owner)) })
		}
	}
	return first
}

// keepFold offers the runner one step of an observer.
func (m *Machine) keepFold(r *rule, f fold, next folded) {
	if r.watchOn.Wants() {
		units := 2 + f.state.Units() + f.event.Units() + next.state.Units()
		r.watchOn.Keep(f.hash(), units, ruling(next.state, next.err), func() script.Ruling {
			state, err := r.On(f.state.Copy(), publicID(f.from), f.event.Copy())
			return ruling(m.observerState(r, state), err)
		})
	}
}

// appearance hashes what the rule can see of the world, and measures the work of
// showing it. Two worlds with one hash need not both be kept.
func (w *World) appearance(r *rule) (hash uint64, units int) {
	for _, a := range w.peekActors() {
		hash, units = value.Mix(hash+uint64(a.life), a.state.Hash()^a.last.Hash()), units+a.state.Units()
	}
	for _, c := range w.peekCells() {
		if c.value != nil {
			hash, units = value.Mix(hash, c.value.Hash), units+1+c.value.Units()
		}
	}
	if r.End != nil {
		state := w.peekObserver(r.observer)
		hash, units = value.Mix(hash, state.Hash), units+state.Units()
	}
	return hash, units
}

// still returns a copy of the world that later steps leave alone, as far as a
// property can see. It shares their queues, so it cannot take a step itself.
func (w *World) still() *World {
	s := w.store
	s.footprint, s.Stirred = nil, nil
	s.observers, s.cells, s.actors = slices.Clone(s.observers), slices.Clone(s.cells), slices.Clone(s.actors)
	copies := make([]actorData, len(s.actors))
	for id, a := range s.actors {
		copies[id] = *a
		s.actors[id] = &copies[id]
	}
	return &World{store: s, m: w.m}
}
