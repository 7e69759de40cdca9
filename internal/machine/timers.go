package machine

import (
	"errors"
	"fmt"
	"slices"

	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

func init() {
	operations[script.After] = operation{
		stop: noStop,
		misuse: func(t *turn) error {
			switch d := t.node.Note.Duration; {
			case t.w.m.Clock == nil || d > 0:
				return nil
			case d < 0:
				return errors.New("the duration " + d.String() + " is negative; use max(d, 0) if it can have passed already")
			}
			return t.w.countInstant()
		},
		answer: func(f *forecast, _ *script.Operation) (script.Answer, bool) {
			f.ahead.lastTimer = f.actor.nextTimer(f.ahead.lastTimer)
			return script.Answer{Number: f.ahead.lastTimer}, true
		},
		event: func(t *turn) Event {
			return Event{Kind: "after", Message: int(t.w.tracer.newSerial()), Detail: t.node.Note.Text}
		},
		phrase: func(_ *World, n *script.Node) string { return fmt.Sprintf("set a timer for %v", n.Value) },
		play:   setTimer,
	}
	operations[script.Cancel] = operation{
		stop: noStop,
		event: func(t *turn) Event {
			e, owner := Event{Kind: "cancel"}, t.w.peek(max(t.node.Target, mainID))
			if i := owner.timerIndex(t.node.Note.Number); i >= 0 {
				e.Message, e.Value = int(owner.timers[i].serial), owner.timers[i].message.String()
			}
			return e
		},
		play: cancelTimer,
	}
	moveKinds[schedule.Fire] = moveKind{
		ready: func(w *World, mv Move) Readiness {
			a := w.read(mv.Actor)
			return w.withinBound(a, a.timers[mv.Index].message)
		},
		play: func(w *World, mv Move) {
			a := w.edit(mv.Actor)
			l := a.timers[mv.Index]
			a.timers, l.timer = slices.Delete(a.timers, mv.Index, mv.Index+1), 0
			w.take(a, l)
		},
	}
}

func setTimer(t *turn) bool {
	a, th, number := t.actor, t.thread(), t.answer.Number
	th.lastTimer = int32(number)
	if a.behavior.Opaque || a.behavior.Concurrent || th.plan != nil {
		a.timerFloor = max(a.timerFloor, number) // The handle may go where it cannot be seen.
	}
	l := letter{message: t.node.Value, from: int32(t.id), to: int32(t.id), timer: int32(number), flags: fromTimer, serial: t.w.tracer.lastSerial()}
	if l.left = t.w.m.span(t.node.Note.Duration); t.id == mainID {
		t.w.tracer.sent("discard", &l, "main has no inbox")
	} else {
		a.timers = append(a.timers, l)
	}
	return true
}

func cancelTimer(t *turn) bool {
	w, owner := t.w, t.node.Target
	if owner < 1 {
		return true
	}
	if i := w.read(owner).timerIndex(t.node.Note.Number); i >= 0 {
		w.AlsoServed = append(w.AlsoServed, w.Task(Move{Kind: schedule.Fire, Actor: owner, Index: i}))
		a := w.edit(owner)
		a.timers = slices.Delete(a.timers, i, i+1)
	}
	return true
}

// nextTimer returns the least number above after that no handle can still name.
// Reusing numbers is what gives a system with a heartbeat finitely many states.
func (a *actorData) nextTimer(after int) int {
	var held []value.Handle
	if a.state.Value != nil {
		held = a.state.Value.Timers
	}
	first := max(after, a.timerFloor) + 1
	taken := make([]bool, len(held)+len(a.timers)+1) // from first on; one must be free
	take := func(number int) {
		if i := number - first; i >= 0 && i < len(taken) {
			taken[i] = true
		}
	}
	for _, t := range held {
		if t.Owner == a.id() {
			take(t.Number)
		}
	}
	for i := range a.timers {
		take(int(a.timers[i].timer))
	}
	return first + slices.Index(taken, false)
}

func (a *actorData) timerIndex(number int) int {
	return slices.IndexFunc(a.timers, func(l letter) bool { return int(l.timer) == number })
}

// retireTimers stops the reuse of numbers whose handles leave the actor's state.
func (a *actorData) retireTimers(handles []value.Handle) {
	for _, t := range handles {
		if t.Owner == a.id() {
			a.timerFloor = max(a.timerFloor, t.Number)
		}
	}
}

// retireCapturable retires every handle that a closure made now could capture.
func (a *actorData) retireCapturable(t *thread) {
	a.timerFloor = max(a.timerFloor, int(t.lastTimer))
	if a.state.Value != nil {
		a.retireTimers(a.state.Value.Timers)
	}
}
