package sched

import (
	"iter"
	"reflect"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/seam"
)

// Property is something that should be true of a system. Package properties
// makes them; users cannot implement the interface.
type Property interface {
	// Rule is for Doubletake's own use, and may change.
	Rule() machine.Rule
}

// Discard, returned by a property, cuts the run there: it is neither a pass nor
// a violation. Use it to keep a search within the part of a model that matters.
var Discard = errDiscard

var errDiscard = machine.ErrDiscard

// World is what a property sees between two steps: committed states, cells and
// who is alive. It is valid only until the property returns.
type World view

// view keeps the internal name out of the documentation.
type view = machine.View

func (w *World) view() *machine.View { return (*machine.View)(w) }

// States yields the living, initialised actors whose state is an S, by ID. Each
// state is a copy, except that of an Opaque actor, which must not be changed.
func States[S any](w *World) iter.Seq2[actor.ID, S] { return states[S](w, false) }

// LastStates is [States] with the dead included: for an actor that has stopped,
// crashed or been killed, it yields the state that the actor last committed. One that
// died before its Init ended has none.
func LastStates[S any](w *World) iter.Seq2[actor.ID, S] { return states[S](w, true) }

func states[S any](w *World, dead bool) iter.Seq2[actor.ID, S] {
	return func(yield func(actor.ID, S) bool) {
		w.view().States(reflect.TypeFor[S](), dead, func(id actor.ID, v any) bool { return yield(id, seam.As[S](v)) })
	}
}

// Cells yields the name and a copy of the value of each cell that holds a T, in
// the order made.
func Cells[T any](w *World) iter.Seq2[string, T] {
	return func(yield func(string, T) bool) {
		w.view().Cells(reflect.TypeFor[T](), func(name string, v any) bool { return yield(name, seam.As[T](v)) })
	}
}

// Actors yields every actor spawned so far, living or dead, by ID.
func (w *World) Actors() iter.Seq[actor.ID] {
	return func(yield func(actor.ID) bool) {
		for id := actor.ID(1); ; id++ {
			if life, _ := w.view().Actor(id); life == machine.Unborn || !yield(id) {
				return
			}
		}
	}
}

// Alive reports whether an actor has been spawned and has not died.
func (w *World) Alive(id actor.ID) bool {
	life, _ := w.view().Actor(id)
	return life == machine.Alive
}

// Name returns the Name of an actor's behaviour.
func (w *World) Name(id actor.ID) string {
	_, name := w.view().Actor(id)
	return name
}
