package machine

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
)

// An actor ignores a letter if its intent performs no operation and returns the state
// that it was given. Delivering such a letter only takes it out of flight, so a search
// can leave it there for as long as it stays ignored.

// Ignored returns the tasks of the letters in flight to an actor that it would ignore
// if it took them next. For an actor in an attempt it lists none, unless lookAhead
// lets it suppose that the attempt will commit undisturbed. It loads the content.
func (w *World) Ignored(c *Content, lookAhead bool) (tasks []uint64) {
	a, ok := c.data.(*actorData)
	switch {
	case !ok || !w.m.Delivery.takes() || !w.m.Reorderable():
		return nil
	case a.life != Alive || len(a.flight) == 0 || len(a.inbox) > 0 || len(a.threads) > 0 && !lookAhead:
		return nil
	case a.behavior.Concurrent || a.behavior.Opaque || a.probation.open: // Every letter leaves a mark on these.
		return nil
	}
	w.Load(c)
	w.decider = Harmless{}
	state, known := w.nextState(a)
	for i := 0; known && i < len(a.flight); i++ {
		l := &a.flight[i]
		// A letter that refers to a call keeps the call's number from being used again.
		if l.call != 0 || len(l.message.Callers) > 0 || !a.behavior.Accepts(l.message.Peek()) {
			continue
		}
		n := w.m.Runner.Begin(a.behavior, state, l.sender(), l.message, w.foresee(a, &noThread))
		if n.Op == script.Commit && n.Did&script.DidStop == 0 && n.Result() == state {
			tasks = append(tasks, w.Task(Move{Kind: schedule.Arrive, Actor: c.Index, Index: i}))
		}
	}
	return tasks
}

// noThread stands for an attempt that has not begun.
var noThread thread

// maxLookAhead gives up on an attempt that may never end.
const maxLookAhead = 256

// nextState returns the state in which an actor will take its next letter, unless
// that depends on an answer.
func (w *World) nextState(a *actorData) (state script.State, known bool) {
	if len(a.threads) == 0 {
		return a.state, true
	}
	n := a.threads[0].at
	for i := 0; i < maxLookAhead && !n.Ends() && operations[n.Op].answer == nil; i++ {
		n = w.m.Runner.Next(n, script.Answer{}, w.foresee(a, &noThread))
	}
	if n.Op != script.Commit || n.Did&(script.DidStop|script.DidSpawn) != 0 {
		return state, false
	}
	return n.Result(), true
}

// HoldsUpMail reports whether the letter that an Arrive delivers has later ones of
// its sender's behind it, where their order matters.
func (w *World) HoldsUpMail(mv Move) bool {
	flight := w.read(mv.Actor).flight
	return w.m.keepsOrder && slices.ContainsFunc(flight[mv.Index+1:], func(l letter) bool { return l.from == flight[mv.Index].from })
}
