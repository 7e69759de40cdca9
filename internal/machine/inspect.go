package machine

import (
	"reflect"
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
)

// This file tells a sampler what moves are about. It changes nothing, and no
// step depends on it, so it leaves no footprint.

// Place is where in the program a move is, whatever the actor and the data.
type Place struct {
	// Site is the operation that a thread will perform next or, if Past, the last
	// one that it had to perform. It is 0 for a message that has not arrived.
	Site guard.Site
	Past bool
	// Message is the type of the message that is handled or delivered, if any.
	Message reflect.Type
}

// subject returns the thread that a move runs, or the message that it delivers.
// Both are nil if there is no such thing.
func (w *World) subject(mv Move) (*thread, *letter) {
	switch a := w.peek(mv.Actor); {
	case mv.Kind.Subject() == schedule.AThread && mv.Index < len(a.threads):
		return &a.threads[mv.Index], nil
	case mv.Kind == schedule.Arrive, mv.Kind == schedule.Fire:
		return nil, &a.letters(mv.Kind)[mv.Index]
	case mv.Kind == schedule.Dispatch:
		return nil, &a.outbox[0]
	}
	return nil, nil
}

// Place returns the place of a move. A Run may name a thread that has ended.
func (w *World) Place(mv Move) (place Place) {
	t, p := w.subject(mv)
	if t != nil {
		if place.Site, p = t.at.Site, &t.envelope; place.Site == 0 && t.at.Parent != nil {
			place.Site, place.Past = t.at.Parent.Site, true
		}
	}
	if p != nil && p.message != nil {
		place.Message = p.message.Type()
	}
	return place
}

// Situation hashes the thread that a move runs or the message that it delivers,
// data included. Moves in the same situation have the same Place.
func (w *World) Situation(mv Move) uint64 {
	switch t, p := w.subject(mv); {
	case t != nil:
		return t.at.Hash
	case p != nil:
		return value.Mix(p.message.Hash, uint64(p.from)<<32|uint64(p.to))
	}
	return 0
}

// StateHash identifies an actor's committed state, and is 0 if it has none.
func (w *World) StateHash(id int) uint64 { return w.peek(id).state.Hash() }

// Backlog counts the messages that an actor has yet to handle or to dispatch,
// its timers and those in hand included.
func (w *World) Backlog(id int) int {
	a := w.peek(id)
	return len(a.threads) + len(a.inbox) + len(a.flight) + len(a.timers) + len(a.outbox)
}

// LastDeadline returns the time to the furthest deadline, or 0 if there is none.
func (w *World) LastDeadline() (most time.Duration) {
	for _, a := range w.peekActors() {
		for left := range a.deadlines {
			most = max(most, *left)
		}
	}
	return most
}

// MayWait reports whether the run is Waiting, or can come to be.
func (r *Run) MayWait() bool { return r.m.ProgressGoals != 0 || r.Waiting() }

// Waiting reports whether a property would break if the run went on for ever as
// it is: there is a Termination, or an Eventually, a LeadsTo or an Emits that is
// not met.
func (r *Run) Waiting() bool {
	return r.Hopes() || r.Judgement.Met&r.m.ProgressGoals != 0 ||
		slices.ContainsFunc(r.m.byKind[Emits], func(e *rule) bool { return !r.emitted(e.observer) })
}
