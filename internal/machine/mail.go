package machine

import (
	"fmt"
	"slices"

	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

// carry makes a zero packet what a Send puts on its way.
func (p *packet) carry(from int, send *script.Node) {
	p.message, p.from, p.to = send.Value, int32(from), int32(max(send.Target, mainID))
	if send.Anonymous {
		p.flags = anonymous
	}
}

// send plays a Send, and reports whether the attempt survives it.
func (w *World) send(id, index, at int, dropped bool) bool {
	a := w.actors[id]
	n := a.threads[index].at
	if w.footprint != nil && w.footprint.HandedOver {
		return true
	}
	var room [2]packet // for a duplicate too
	copies, p := room[:1], &room[0]
	p.carry(id, n)
	to := int(p.to)
	if w.tracer != nil {
		w.traceNew("send", p, n)
	}
	switch {
	case to == mainID:
		w.traceDiscard(p, "main has no inbox")
		return true
	case w.life(to) == Dead:
		w.traceDiscard(p, "the recipient is dead")
		return true
	case w.m.faulty && w.severed(id, to):
		w.traceDiscard(p, "the partition is in the way")
		return true
	}

	if w.m.faulty {
		fault, struck := schedule.Drop, dropped
		if !dropped {
			fault, struck = w.offer(at, kindsOf(schedule.Drop, schedule.Duplicate))
		}
		if struck {
			w.spend(fault)
			if fault == schedule.Drop {
				w.tracePacket("drop", p, "")
				return true
			}
			copies = append(copies, *p)
			w.traceNew("duplicate", &copies[1], nil)
		}
	}

	switch {
	case w.m.Delivery == outbox:
		a.outbox = append(a.outbox, copies...)
	case !w.m.Delivery.Immediate():
		for _, p := range copies {
			w.post(p)
		}
	default:
		preemptsSelf := to == id && w.preempts(a, p.message)
		w.arrive(copies...)
		return !preemptsSelf
	}
	return true
}

// arrive puts copies of one message in the inbox of a living actor.
func (w *World) arrive(copies ...packet) {
	p := &copies[0]
	id := int(p.to)
	a := w.edit(id)
	for i := 0; w.tracer != nil && i < len(copies); i++ {
		w.traceInbox("arrive", &copies[i])
	}
	switch {
	case a.starting && a.behavior.Unmasked && w.m.Delivery.interrupts():
		w.crash(id, fmt.Sprintf("%v arrived before the Init of this unmasked actor had ended", p.message), nil)
		return
	case a.refuses(p.message):
		w.crash(id, a.behavior.TypeError(p.message), nil)
		return
	}
	if a.inbox = append(a.inbox, *p); len(copies) > 1 { // One is cheaper to append than a slice of one.
		a.inbox = append(a.inbox, copies[1:]...)
	}
	if w.preempts(a, p.message) {
		w.preempt(id, p)
	} else {
		w.beginNext(id)
	}
}

func (w *World) preempt(id int, by *packet) {
	t := &w.actors[id].threads[0]
	did := t.at.Did
	// A send to oneself has taken effect by the time it interrupts.
	bySelf := w.m.Delivery == exceptions && int(by.from) == id && by.flags&fromTimer == 0
	if bySelf {
		did |= script.Send.Deeds()
	}
	w.Preempted = true
	if w.m.Preemptions != 0 {
		w.note(Part{Kind: SpendingPart}, true)
		w.spent.preemptions++
	}
	w.traceAbandon(id, t, by, bySelf)
	w.abandon(id, t, did, "an arrival")
	w.begin(id, t)
}

// checkFIFO judges the arrival of the index-th packet in flight.
func (w *World) checkFIFO(a *process, index int) {
	p := &a.flight[index]
	if !w.m.watches(FIFO) || p.flags&fromTimer != 0 {
		return
	}
	for _, earlier := range a.flight[:index] {
		if earlier.from == p.from && earlier.flags&fromTimer == 0 && earlier.message != p.message {
			w.violate(w.m.byKind[FIFO][0].breach(fmt.Errorf("%v reached %v ahead of %v, which %s had sent it earlier",
				p.message, a.behavior, earlier.message, w.Name(int(p.from)))))
			return
		}
	}
}

func (w *World) monitor(id, target int) {
	switch {
	case id == mainID:
	case w.read(target).life == Dead:
		w.postDown(target, id)
	default:
		a := w.edit(target)
		i, _ := slices.BinarySearch(a.watchers, id)
		a.watchers = slices.Insert(a.watchers, i, id)
	}
}

func (w *World) postDown(dead, watcher int) {
	if w.life(watcher) == Alive {
		p := packet{message: w.actors[dead].down, from: int32(dead), to: int32(watcher), flags: isDown}
		w.traceNew("down", &p, nil)
		w.post(p)
	}
}

// reject throws a type error at the sender of a message.
func (w *World) reject(id int, n *script.Node) {
	if n.Target > 0 && w.life(n.Target) == Alive {
		w.crash(n.Target, n.Note.Text, nil)
		return
	}
	w.violateCrash(fmt.Errorf("%s returned a message that has no living sender to take it: %s", w.Name(id), n.Note.Text))
}

// crash ends an actor. The node is its panic, if it panicked.
func (w *World) crash(id int, reason string, panicked *script.Node) {
	where := ""
	if panicked != nil && (w.m.watches(NoCrash) || !w.m.AllowCrashes) {
		where = " at " + panicked.Note.Stack.Top()
	}
	w.violateCrash(fmt.Errorf("%s crashed%s: %s", w.Name(id), where, reason))
	w.traceCrash(id, reason, panicked)
	w.die(id, crashed+reason)
}

const crashed = "crashed: "

func (w *World) violateCrash(err error) {
	switch {
	case w.m.watches(NoCrash):
		w.violate(w.m.byKind[NoCrash][0].breach(err))
	case !w.m.AllowCrashes:
		w.violate(&Breach{"crash", err})
	}
}

// nextTimer returns the least number above after that no handle can still name.
// Reusing numbers is what gives a system with a heartbeat finitely many states.
func (a *process) nextTimer(id, after int) int {
	var held []value.Handle
	if a.state.Value != nil {
		held = a.state.Value.Timers
	}
	first := max(after, a.timerFloor) + 1
	taken := make([]bool, len(held)+len(a.flight)+1) // from first on; one must be free
	take := func(number int) {
		if i := number - first; i >= 0 && i < len(taken) {
			taken[i] = true
		}
	}
	for _, t := range held {
		if t.Owner == id {
			take(t.Number)
		}
	}
	for i := range a.flight {
		take(int(a.flight[i].timer))
	}
	return first + slices.Index(taken, false)
}

func (a *process) timerIndex(number int) int {
	return slices.IndexFunc(a.flight, func(p packet) bool { return int(p.timer) == number })
}

// leakTimers retires the numbers of handles that leave the actor's state.
func (a *process) leakTimers(id int, timers []value.Handle) {
	for _, t := range timers {
		if t.Owner == id {
			a.timerFloor = max(a.timerFloor, t.Number)
		}
	}
}

// leakAllTimers retires every handle that a closure made now could capture.
func (a *process) leakAllTimers(id int, t *thread) {
	a.timerFloor = max(a.timerFloor, int(t.lastTimer))
	if a.state.Value != nil {
		a.leakTimers(id, a.state.Value.Timers)
	}
}

func (w *World) setTimer(id int, t *thread, number int) {
	a := w.actors[id]
	t.lastTimer = int32(number)
	if a.behavior.Opaque || a.behavior.Concurrent || t.plan != nil {
		a.timerFloor = max(a.timerFloor, number) // The handle may go where it cannot be seen.
	}
	p := packet{message: t.at.Value, from: int32(id), to: int32(id), timer: int32(number), flags: fromTimer}
	w.traceNew("after", &p, t.at)
	if id == mainID {
		w.traceDiscard(&p, "main has no inbox")
		return
	}
	a.flight = append(a.flight, p)
}

func (w *World) cancelTimer(id int, n *script.Node) {
	owner := n.Target
	if owner < 1 || w.read(owner).timerIndex(n.Note.Number) < 0 {
		w.traceCancel(id, n, nil)
		return
	}
	a := w.edit(owner)
	i := a.timerIndex(n.Note.Number)
	w.traceCancel(id, n, &a.flight[i])
	w.Cancelled = append(w.Cancelled, w.Task(Move{schedule.Fire, owner, i}))
	a.flight = slices.Delete(a.flight, i, i+1)
}
