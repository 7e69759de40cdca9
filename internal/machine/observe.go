package machine

import (
	"errors"
	"fmt"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/pretty"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

// fold is one step of an observer, which is run once and remembered.
type fold struct {
	state, event   *value.Value
	observer, from int
}

func (f fold) hash() uint64 {
	return value.Mix(value.Mix(f.state.Hash, f.event.Hash), uint64(f.from)) | 1
}

type folded struct {
	state *value.Value
	err   error
}

func (m *Machine) startObservers() {
	m.folds, m.zeros = map[fold]folded{}, make([]*value.Value, len(m.observers))
	for i, r := range m.observers {
		m.zeros[i] = m.observerState(r, r.Zero)
	}
}

func (m *Machine) observerState(r *rule, state any) *value.Value {
	v, err := m.Runner.Values.Intern(state)
	if err != nil {
		m.Guard.Fail(fmt.Errorf("the state of %v cannot be checked: %w", &r.subject, err))
		return m.zeros[r.observer]
	}
	return v
}

// observe shows an event to the observers of its type.
func (w *World) observe(from int, event *value.Value) {
	for i, r := range w.m.observers {
		if !r.Accepts(event.Peek()) {
			w.m.coverage.sawType(ObserverPart, event.Type())
			continue
		}
		r.asks[0].matched = true
		state := w.editObserver(i)
		key := fold{*state, event, i, from}
		explains := w.tracer != nil && r.Explain != nil
		if explains {
			w.tracer.emitted = append(w.tracer.emitted, key)
		}
		next, known := w.m.folds[key]
		if !known || w.procs != nil { // With processes, On may read an object that they share.
			next = w.m.fold(r, key)
			w.m.folds[key] = next
		}
		switch {
		case next.err == nil:
			*state = next.state
		case errors.Is(next.err, ErrDiscard):
			w.Discarded = w.Breach == nil
		case w.Breach == nil:
			if explains {
				next.err = w.explain(r, next.err)
			}
			w.violate(&Breach{Property: r.Name, Err: next.err, Observer: *state})
		}
	}
}

// Emission is an event, and the actor that emitted it.
type Emission struct {
	From  actor.ID
	Event any
}

// explain returns the rule's full account of an error. That depends on the whole
// run, so it must not be remembered with the fold.
func (w *World) explain(r *rule, err error) error {
	var events []Emission
	for _, f := range w.tracer.emitted {
		if f.observer == r.observer {
			events = append(events, Emission{publicID(f.from), f.event.Copy()})
		}
	}
	w.m.call(r, func() { err = r.Explain(events) })
	return err
}

func (m *Machine) fold(r *rule, f fold) (next folded) {
	if r.Kind == Emits {
		return folded{state: m.observerState(r, true)}
	}
	if m.Guard.Watch.Traps(f.hash) {
		return folded{f.state, guard.ErrTrapped}
	}
	if m.Guard.Watch.Forbids(f.hash) {
		return folded{f.state, ErrDiscard}
	}
	once := func() folded {
		var state any
		var err error
		m.call(r, func() {
			defer m.Guard.Watch.Note(f.hash)
			state, err = r.On(f.state.Copy(), publicID(f.from), f.event.Copy())
		})
		return folded{m.observerState(r, state), err}
	}
	m.Runner.Values.Settle(false, func() { next = once() })
	m.Runner.Nodes++
	m.keepFold(r, f, next)
	// The result is cached, so it is held to the same standard as an intent.
	if len(m.folds) < comparedFolds {
		if again := once(); !again.state.Like(next.state) || (again.err == nil) != (next.err == nil) {
			m.Guard.Fail(script.Nondeterministic(&r.subject, fmt.Sprintf("two runs of On for %v in the same state differ", f.event),
				pretty.DiffLines([]string{fmt.Sprint(next.state, ", ", next.err)}, []string{fmt.Sprint(again.state, ", ", again.err)})))
		}
	}
	return next
}

const comparedFolds = 1000

// emitted reports whether the i-th observer has left its first state.
func (w *World) emitted(i int) bool { return w.peekObserver(i) != w.m.zeros[i] }
