package machine

import (
	"fmt"
	"slices"

	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

func init() {
	operations[script.Call] = sendOperation("call", func(t *turn) bool {
		th, l := t.thread(), t.w.newLetter(t.id, t.node)
		l.call = int32(t.w.freeCall(t.id))
		th.call, th.left = l.call, t.w.m.span(t.node.Note.Duration)
		return t.send(l)
	})
	operations[script.Reply] = sendOperation("reply", func(t *turn) bool {
		l := t.w.newLetter(t.id, t.node)
		l.call, l.flags = int32(t.node.Note.Number), isReply
		return t.send(l)
	})
	operations[script.Await] = operation{
		stop:        stop,
		indivisible: true, // A fault here would be the same as one before the reply.
		ready:       func(_ *World, a *actorData, t *thread) Readiness { return enabledIf(t.call == 0) },
		waits: func(w *World, n *script.Node) string {
			return fmt.Sprintf("waits for %s to reply to %v", w.Name(n.Target), n.Value)
		},
		answer: func(f *forecast, o *script.Operation) (script.Answer, bool) {
			return script.Answer{Value: f.thread.reply}, f.thread.at != nil && o == &f.thread.at.Operation
		},
		event: func(t *turn) Event {
			if t.answer.Value != nil {
				return Event{}
			}
			return Event{Kind: "timeout", Peer: publicID(t.node.Target), Detail: t.node.Note.Text}
		},
		phrase: func(w *World, n *script.Node) string { return "get the reply of " + w.Name(n.Target) },
		play:   func(t *turn) bool { t.thread().reply = nil; return true },
	}
	moveKinds[schedule.Timeout] = moveKind{
		ready: always,
		play: func(w *World, mv Move) {
			a := w.edit(mv.Actor)
			a.threads[mv.Index].call = 0
			w.run(a, mv.Index, mv.Kind)
		},
	}
}

// timesOut reports whether the thread waits for a call whose timeout can come now.
func (t *thread) timesOut() bool { return t.call != 0 && t.left == 0 && t.at.Note.Duration > 0 }

// calling reports whether the actor as a whole waits for a reply.
func (a *actorData) calling() bool {
	return len(a.threads) > 0 && a.threads[0].call != 0 && (a.starting || !a.behavior.Concurrent)
}

// answer gives a reply to the thread that waits for it, and returns that thread's
// index. If none does, the reply vanishes and the index is -1.
func (w *World) answer(a *actorData, l *letter) int {
	i := slices.IndexFunc(a.threads, func(t thread) bool { return t.call == l.call })
	if i < 0 {
		w.tracer.sent("discard", l, "nobody waits for this reply any more")
		return i
	}
	w.tracer.received("answer", l)
	t := &a.threads[i]
	if t.timesOut() {
		w.AlsoServed = append(w.AlsoServed, w.Task(Move{Kind: schedule.Timeout, Actor: a.id(), Index: i}))
	}
	t.call, t.left, t.reply = 0, 0, l.message
	return i
}

// answerOrHold delivers the copies of a reply straight from a send or an outbox. If the caller is
// paused they are put in flight instead, so its timeout can still come before them.
func (w *World) answerOrHold(a *actorData, copies []letter) {
	if a.paused {
		a.flight = append(a.flight, copies...)
		return
	}
	for i := range copies {
		w.answer(a, &copies[i])
	}
}

// freeCall returns the least number for a call of the owner that nothing in the
// world refers to. An old reply then never fits a new call, and yet a system that
// calls for ever has finitely many states.
func (w *World) freeCall(owner int) int {
	if w.procs != nil { // A goroutine can keep a number where it cannot be seen.
		a := w.edit(owner)
		a.callFloor++
		return a.callFloor
	}
	taken := w.taken[:0]
	take := func(h value.Handle) {
		if max(h.Owner, mainID) == owner {
			taken = append(taken, h.Number)
		}
	}
	counts := w.readCensus()
	for id := 0; id <= counts.actors; id++ {
		a := w.read(id)
		callsIn(a.state.Value, take)
		for i := range a.threads {
			take(value.Handle{Owner: id, Number: int(a.threads[i].call)})
			a.threads[i].calls(take)
		}
		for _, letters := range [][]letter{a.inbox, a.flight, a.timers, a.outbox} {
			for i := range letters {
				letters[i].calls(take)
			}
		}
	}
	for number := 1; number <= counts.cells; number++ {
		callsIn(w.readCell(number).value, take)
	}
	for i := range w.m.observers {
		callsIn(w.readObserver(i), take)
	}
	slices.Sort(taken)
	free := w.read(owner).callFloor + 1
	for _, number := range taken {
		if number == free {
			free++
		}
	}
	w.taken = taken
	return free
}

func callsIn(v *value.Value, visit func(value.Handle)) {
	if v != nil {
		for _, h := range v.Callers {
			visit(h)
		}
	}
}

func (l *letter) calls(visit func(value.Handle)) {
	if callsIn(l.message, visit); l.flags&isReply != 0 {
		visit(value.Handle{Owner: int(l.to), Number: int(l.call)})
	} else if l.call != 0 {
		visit(value.Handle{Owner: int(l.from), Number: int(l.call)})
	}
}

// calls visits every call that the attempt could reply to.
func (t *thread) calls(visit func(value.Handle)) {
	t.envelope.calls(visit)
	callsIn(t.reply, visit)
	callsIn(t.at.Attempt.State.Value, visit)
	for n := t.at; n != nil && n.Did&script.DidReadCaller != 0; n = n.Parent {
		callsIn(n.Given.Value, visit)
	}
}

// retireCall stops the reuse of a number that goes where freeCall cannot see it:
// into a closure or an opaque state.
func (w *World) retireCall(h value.Handle) {
	if owner := max(h.Owner, mainID); w.life(owner) == Alive && w.read(owner).callFloor < h.Number {
		w.edit(owner).callFloor = h.Number
	}
}
