package machine

import (
	"fmt"
	"slices"

	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

func init() {
	operations[script.Send] = sendOperation("send", func(t *turn) bool { return t.send(t.w.newLetter(t.id, t.node)) })
	moveKinds[schedule.Arrive] = moveKind{
		ready: func(w *World, mv Move) Readiness {
			a := w.read(mv.Actor)
			l := &a.flight[mv.Index]
			if l.flags&isDown != 0 && w.m.Delivery == outbox && len(w.read(int(l.from)).outbox) > 0 {
				return Blocked
			}
			if l.flags&isReply != 0 {
				return Enabled
			}
			return w.withinBound(a, l.message)
		},
		play: func(w *World, mv Move) {
			a := w.edit(mv.Actor)
			l := a.flight[mv.Index]
			if w.checkFIFO(a, mv.Index); w.m.isDue(&l) {
				w.AlsoServed = append(w.AlsoServed, ^w.Task(mv)) // That was its task until it fell due.
			}
			a.flight = slices.Delete(a.flight, mv.Index, mv.Index+1)
			w.land(&l)
			w.take(a, l)
		},
	}
	moveKinds[schedule.Dispatch] = moveKind{
		ready: func(w *World, mv Move) Readiness {
			l := &w.read(mv.Actor).outbox[0]
			if l.flags&isReply != 0 {
				return Enabled
			}
			return w.readyToReceive(w.read(int(l.to)), l.message)
		},
		play: func(w *World, mv Move) {
			a := w.edit(mv.Actor)
			l := a.outbox[0]
			w.land(&l)
			if a.outbox = withoutFirst(a.outbox); w.life(int(l.to)) == Dead {
				w.tracer.sent("discard", &l, "the recipient is dead")
			} else {
				w.arrive(l)
			}
		},
	}
}

// sendOperation defines a way to send, which the trace calls kind.
func sendOperation(kind string, play func(*turn) bool) operation {
	return operation{
		stop:  sendStop,
		ready: readyToSend,
		waits: func(w *World, n *script.Node) string {
			return fmt.Sprintf("waits to send %v to %s", n.Value, w.Name(n.Target))
		},
		misuse: func(t *turn) error {
			if m := t.w.m; m.Clock != nil && m.Clock.Latency > 0 && m.Delivery.Immediate() {
				return fmt.Errorf("under %v a message arrives at its send, so Clock.Latency would go unchecked; use Ordered or Unordered, or no latency", m.Delivery)
			}
			return unknownTarget(t)
		},
		event: func(t *turn) Event {
			e := Event{Kind: kind, Peer: publicID(max(t.node.Target, mainID)), Message: int(t.w.tracer.newSerial())}
			if n := t.node; n.Anonymous {
				e.Detail = "anonymously"
			} else if n.Op == script.Call && n.Note.Duration > 0 {
				e.Detail = n.Note.Text
			}
			return e
		},
		phrase: func(w *World, n *script.Node) string {
			return "send " + w.tracer.text(n.Value) + " to " + w.Name(n.Target)
		},
		play: play,
	}
}

// newLetter returns what an operation that sends puts on its way.
func (w *World) newLetter(from int, send *script.Node) letter {
	l := letter{message: send.Value, from: int32(from), to: int32(max(send.Target, mainID))}
	if w.m.Clock != nil {
		l.left = w.m.latency()
	}
	if send.Anonymous {
		l.flags = anonymous
	}
	return l
}

// promised reports whether an actor that does not exist yet is one that the
// attempt which spawned a goes on to spawn: a may have captured its ID.
func (a *actorData) promised(unborn int) bool { return unborn <= a.behavior.LastActor }

func unknownTarget(t *turn) error {
	if to := t.node.Target; to > 0 && t.w.life(to) == Unborn && !t.actor.promised(to) {
		return script.NeverSpawned(to)
	}
	return nil
}

func readyToSend(w *World, a *actorData, t *thread) Readiness {
	n := t.at
	if n.Target < 1 || n.Op == script.Reply || !w.m.Delivery.Immediate() {
		return Enabled
	}
	switch to := w.find(n.Target); {
	case to.life == Unborn:
		return enabledIf(!a.promised(n.Target)) // Anything else is misuse, which the step reports.
	case to.life == Dead || !w.m.Delivery.interrupts():
		return Enabled
	case to == a:
		return w.withinBound(a, n.Value)
	case w.m.faulty && w.severed(a.id(), n.Target):
		return Enabled
	default:
		return w.readyToReceive(to, n.Value)
	}
}

func (w *World) readyToReceive(a *actorData, message *value.Value) Readiness {
	switch {
	case a.life == Dead:
		return Enabled
	case a.life == Unborn || !w.m.interruptible(a):
		return Blocked
	}
	return w.withinBound(a, message)
}

func (w *World) withinBound(a *actorData, message *value.Value) Readiness {
	if w.m.Preemptions != 0 && w.m.preempts(a, message) && w.readSpent().preemptions >= w.m.Preemptions {
		return Cut
	}
	return Enabled
}

// listens reports whether mail in flight can reach the actor now.
func (m *Machine) listens(a *actorData) bool {
	switch {
	case a.life != Alive || a.paused:
		return false
	case a.calling():
		return true
	case m.Delivery.takes():
		return !a.starting && (a.behavior.Concurrent || len(a.threads) == 0)
	}
	return !m.Delivery.interrupts() || m.interruptible(a)
}

func (m *Machine) interruptible(a *actorData) bool {
	switch {
	case a.paused:
		return false
	case len(a.threads) == 0 || a.behavior.Concurrent || a.calling():
		return true
	case a.starting:
		return a.behavior.Unmasked
	}
	at := a.threads[0].at
	return m.interruptibleAt[at.Op] && !at.Masked
}

// preempts reports whether the message's arrival would abandon an attempt.
func (m *Machine) preempts(a *actorData, message *value.Value) bool {
	return m.Delivery.interrupts() && len(a.threads) > 0 && !a.starting && !a.behavior.Concurrent && !a.calling() && !a.refuses(message)
}

// refuses reports whether the message crashes a static actor.
func (a *actorData) refuses(message *value.Value) bool {
	return a.behavior.Static && !a.behavior.Accepts(message.Peek())
}

// send puts a letter on its way, and reports whether the attempt survives that.
func (t *turn) send(l letter) bool {
	w, to := t.w, int(l.to)
	if t.id == mainID {
		w.Workload++
	}
	if w.footprint != nil && w.footprint.HandedOver {
		return true
	}
	l.serial = w.tracer.lastSerial()
	lost := ""
	switch {
	case to == mainID && l.flags&isReply == 0:
		lost = "main has no inbox"
	case w.life(to) == Dead:
		lost = "the recipient is dead"
	case w.m.faulty && w.severed(t.id, to):
		lost = "the partition is in the way"
	}
	if lost != "" {
		w.tracer.sent("discard", &l, lost)
		return true
	}
	var room [2]letter // for a duplicate too
	copies := append(room[:0], l)
	if w.m.faulty {
		if copies = t.strikeSend(copies); len(copies) == 0 {
			return true
		}
	}
	if w.m.Mail != 0 && t.mailFor(to)+len(copies) > w.m.Mail && w.Breach == nil {
		w.Discarded = true
	}
	switch {
	case w.m.Delivery == outbox:
		t.actor.outbox = append(t.actor.outbox, copies...)
	case !w.m.Delivery.Immediate():
		for _, l := range copies {
			w.post(l)
		}
	default:
		preemptsSelf := to == t.id && l.flags&isReply == 0 && w.m.preempts(t.actor, l.message)
		w.arrive(copies...)
		return !preemptsSelf
	}
	return true
}

// mailFor counts what Bounds.Mail limits.
func (t *turn) mailFor(to int) int {
	a := t.w.read(to)
	count := len(a.flight) + len(a.inbox)
	for i := range t.actor.outbox {
		count += bit(int(t.actor.outbox[i].to) == to)
	}
	return count
}

// take lets a letter from flight, or a timer, arrive. Where mail waits for an idle
// actor, the thread that it gives work to runs in the same step.
func (w *World) take(a *actorData, l letter) {
	thread := -1
	if l.flags&isReply != 0 {
		thread = w.answer(a, &l)
	} else if w.arrive(l); a.life == Alive && !a.behavior.Concurrent && !a.calling() {
		thread = 0
	}
	if thread >= 0 && w.m.Delivery.takes() {
		w.run(a, thread, schedule.Arrive)
	}
}

// arrive puts copies of one message in the inbox of a living actor.
func (w *World) arrive(copies ...letter) {
	l := &copies[0]
	id := int(l.to)
	a := w.edit(id)
	if l.flags&isReply != 0 {
		w.answerOrHold(a, copies)
		return
	}
	for i := 0; w.tracer != nil && i < len(copies); i++ {
		w.tracer.received("arrive", &copies[i])
	}
	switch {
	case a.starting && a.behavior.Unmasked && w.m.Delivery.interrupts():
		w.crash(id, fmt.Sprintf("%v arrived before the Init of this unmasked actor had ended", l.message), nil)
		return
	case a.refuses(l.message):
		w.crash(id, a.behavior.TypeError(l.message), nil)
		return
	}
	if a.inbox = append(a.inbox, *l); len(copies) > 1 { // Appending one letter is faster than a slice.
		a.inbox = append(a.inbox, copies[1:]...)
	}
	if w.m.preempts(a, l.message) {
		w.preempt(a, l)
	} else {
		w.beginNext(a)
	}
}

func (w *World) preempt(a *actorData, by *letter) {
	t := &a.threads[0]
	did := t.at.Did
	// A send to oneself has taken effect by the time it interrupts.
	bySelf := w.m.Delivery == exceptions && by.from == by.to && by.flags&fromTimer == 0
	if bySelf {
		did |= script.Send.Deeds()
	}
	if w.Preempted = true; w.m.Preemptions != 0 {
		w.editSpent().preemptions++
	}
	w.tracer.abandon("preempt", a, t, int(by.from), bySelf)
	w.abandon(a, t, did, "an arrival")
	w.begin(a, t)
}

// checkFIFO judges the arrival of the index-th letter in flight.
func (w *World) checkFIFO(a *actorData, index int) {
	l := &a.flight[index]
	if !w.m.Watches(FIFO) || l.flags&fromTimer != 0 {
		return
	}
	for _, earlier := range a.flight[:index] {
		if earlier.from == l.from && earlier.flags&fromTimer == 0 && earlier.message != l.message {
			w.violate(w.m.byKind[FIFO][0].breach(fmt.Errorf("%v reached %v ahead of %v, which %s had sent it earlier",
				l.message, a.behavior, earlier.message, w.Name(int(l.from)))))
			return
		}
	}
}
