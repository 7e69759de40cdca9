package properties

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/pretty"
	"github.com/doubletake-go/doubletake/internal/value"
	"github.com/doubletake-go/doubletake/sched"
)

// This file turns a t.Error or a t.Fatal in user code into a violation with a trace.
// See guard.Watch for why that takes two searches.

// watching calls search, and if user code fails the test, again to find the run.
func (c *check) watching(t interface{ Failed() bool }, search func() (finding, error)) (finding, error) {
	var culprit machine.Rule // set by one that fails the test while it looks at a world
	watch := new(guard.Watch)
	if isPassing(t) {
		watch.Failed = t.Failed
		_, watch.Genuine = t.(*testing.T)
	}
	if c.exploring {
		watch.Safe = map[uint64]bool{}
	}
	for _, p := range c.props {
		c.judges = append(c.judges, noting(p, watch, &culprit))
	}
	c.judges = append(c.judges, attach(watch))
	f, err := search()
	a, asserted := errors.AsType[*guard.Assertion](err)
	if !asserted {
		return f, err
	}

	// If the second search has to call the code that asserted, it must keep to what the
	// first has tried: a sample to the same runs, and a full search to the safe inputs.
	c.asserted, c.retracing = true, culprit.Name == "" || culprit.On != nil
	trap, name := &guard.Watch{Trap: a.Input}, a.Who.Name
	if c.retracing && c.exploring {
		trap.Safe, c.sys.AllowDeadlock = watch.Safe, true
	}
	c.judges = append(goroutinesEnd(c.props), attach(trap))
	switch {
	case a.Who.Actor != 0:
		name = "crash"
	case culprit.Name != "":
		c.judges = append(c.judges, standIn(culprit, a.Input))
	default:
		for _, p := range c.props {
			if observer := property(p.Rule()); observer.Name == name && observer.On != nil {
				observer.End, observer.Explain = nil, nil
				c.judges = append(c.judges, &observer)
			}
		}
	}
	canRetrace := !c.retracing || c.exploring || c.options.Draw == nil
	if a.Input != 0 && canRetrace {
		if f, again := search(); again == nil && f.Violation != nil && f.Violation.Property == name && isTrapped(f.Violation) {
			return f, nil
		}
	}
	return f, fmt.Errorf("%w\nTo see the run, return an error from a property and panic in an actor", err)
}

// isTrapped reports whether the violation stands for the assertion, in a run where
// the trap has hung no actor on the way.
func isTrapped(v *sched.Violation) bool {
	return strings.Contains(v.Err.Error(), guard.ErrTrapped.Error()) &&
		!slices.ContainsFunc(v.Trace, func(e sched.Event) bool { return e.Kind == sched.EventHang && e.Site == "" })
}

// isPassing is false too for a stand-in for a test that cannot say.
func isPassing(t interface{ Failed() bool }) bool {
	defer func() { _ = recover() }()
	return !t.Failed()
}

// noting returns p, made to tell the watch what it was looking at if it fails the test.
func noting(p sched.Property, watch *guard.Watch, culprit *machine.Rule) sched.Property {
	if p == nil {
		return nil
	}
	r := p.Rule()
	note := func(input func() uint64) {
		if watch.Failed != nil && watch.Failed() {
			watch.Note(func() uint64 { *culprit = r; return input() })
		}
	}
	noted := property(r)
	noted.Check, noted.Holds, noted.Premise = notingWorld(r.Check, note), notingWorld(r.Holds, note), notingWorld(r.Premise, note)
	if r.End != nil {
		noted.End = func(state any, v *machine.View) error {
			defer note(func() uint64 { return hashWorld(v, state) })
			return r.End(state, v)
		}
	}
	return &noted
}

func notingWorld[T any](judge func(*machine.View) T, note func(input func() uint64)) func(*machine.View) T {
	if judge == nil {
		return nil
	}
	return func(v *machine.View) T {
		defer note(func() uint64 { return hashWorld(v) })
		return judge(v)
	}
}

// standIn returns a property that breaks in the world where r failed the test.
func standIn(r machine.Rule, input uint64) sched.Property {
	check := func(v *machine.View, state ...any) error {
		if input == anyWorld || hashWorld(v, state...) == input {
			return guard.ErrTrapped
		}
		return nil
	}
	if r.End != nil {
		r.End = func(state any, v *machine.View) error { return check(v, state) }
		return (*property)(&r)
	}
	if r.Kind != machine.AtEnd {
		r.Kind = machine.Always
	}
	return &property{Kind: r.Kind, Name: r.Name, Check: func(v *machine.View) error { return check(v) }}
}

// anyWorld is the input of a function that ignores its arguments, when it is called without them.
const anyWorld = 2

// hashWorld hashes all that a property can see, and what else it has seen.
func hashWorld(v *machine.View, seen ...any) (hash uint64) {
	if v == nil {
		return anyWorld
	}
	w := (*sched.World)(v)
	for id := range w.Actors() {
		seen = append(seen, w.Name(id), w.Alive(id))
	}
	for id, state := range sched.States[any](w) {
		seen = append(seen, id, state)
	}
	for name, content := range sched.Cells[any](w) {
		seen = append(seen, name, content)
	}
	table := value.NewTable()
	for _, v := range seen {
		if interned, err := table.Intern(v); err == nil {
			hash = value.Mix(hash, interned.Hash)
		} else {
			hash = value.Mix(hash, value.HashString(pretty.Format(v))) // An Opaque state.
		}
	}
	return hash ^ v.Moment() | 1
}
