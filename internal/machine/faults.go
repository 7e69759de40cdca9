package machine

import (
	"fmt"
	"slices"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// Budget holds a number for each kind of fault.
type Budget [schedule.Kinds]int

// Spent returns the faults that the steps spend.
func Spent(steps []schedule.Step) (b Budget) {
	for i := range steps {
		for _, fault := range steps[i].Faults() {
			b[fault]++
		}
	}
	return b
}

// Kinds is a set of kinds of strike.
type Kinds uint32

// Has reports whether k is in the set.
func (s Kinds) Has(k schedule.Kind) bool { return s&(1<<k) != 0 }

func init() {
	// A send that can go ahead is dropped or duplicated inside its own step, by
	// strikeSend. This move is for one that has to wait.
	moveKinds[schedule.Drop] = moveKind{
		strikes: func(m *Machine, a *actorData, t *thread) bool {
			return t.at.Op.Sends() && m.Delivery == exceptions && !a.paused
		},
		ready: func(w *World, mv Move) Readiness {
			a := w.read(mv.Actor)
			return enabledIf(w.readyToRun(a, mv.Index) != Enabled && w.life(a.threads[mv.Index].at.Target) == Alive)
		},
		play: func(w *World, mv Move) { w.run(w.edit(mv.Actor), mv.Index, mv.Kind) },
	}
	moveKinds[schedule.Redeliver] = moveKind{
		strikes: func(_ *Machine, a *actorData, _ *thread) bool {
			return !a.starting && !a.behavior.Reliable && !a.isProcess()
		},
		midStep: true, ready: always, play: redeliver,
	}
	moveKinds[schedule.Restart] = moveKind{strikes: unreliable, midStep: true, ready: always, play: restart}
	moveKinds[schedule.Kill] = moveKind{
		strikes: unreliable, midStep: true, ready: always,
		play: func(w *World, mv Move) {
			w.tracer.halt("killed", w.read(mv.Actor))
			w.die(mv.Actor, "killed")
		},
	}
}

func unreliable(_ *Machine, a *actorData, _ *thread) bool { return !a.behavior.Reliable }

func (w *World) affords(fault schedule.Kind) bool {
	return w.m.Faults[fault] > 0 && w.readSpent().faults[fault] < w.m.Faults[fault]
}

// offer lets the decider pick among the kinds that the budget still allows.
func (t *turn) offer(kinds Kinds) (schedule.Kind, bool) {
	for _, fault := range schedule.Faults {
		if kinds.Has(fault) && !t.w.affords(fault) {
			kinds &^= 1 << fault
		}
	}
	if kinds == 0 {
		return 0, false
	}
	return t.w.decider.Strike(t.done, kinds)
}

// interject offers the faults that fit between two operations of a step, and
// reports whether one ended it. The network matters only before a send that follows
// a send or a spawn: anywhere else a change in it could as well come before or
// after the step.
func (t *turn) interject(networkMatters bool) bool {
	var kinds Kinds
	for _, fault := range schedule.Faults {
		if k := &moveKinds[fault]; k.midStep && t.w.m.Faults[fault] > 0 && k.strikes(t.w.m, t.actor, t.thread()) {
			kinds |= 1 << fault
		}
	}
	fault, struck := t.offer(kinds)
	if struck {
		t.w.play(Move{Kind: fault, Actor: t.id, Index: t.index})
	} else if networkMatters && t.id != mainID {
		t.offerPartition()
	}
	return struck
}

// strikeSend returns what is left of a send's one letter after any drop or duplicate.
func (t *turn) strikeSend(copies []letter) []letter {
	w, fault := t.w, schedule.Drop
	if !t.dropped {
		var struck bool
		if fault, struck = t.offer(1<<schedule.Drop | 1<<schedule.Duplicate); !struck {
			return copies
		}
		w.editSpent().faults[fault]++
	}
	if fault == schedule.Drop {
		w.tracer.sent("drop", &copies[0], "")
		return nil
	}
	copies = append(copies, copies[0])
	copies[1].serial = w.tracer.newSerial()
	w.tracer.sent("duplicate", &copies[1], "")
	return copies
}

func redeliver(w *World, mv Move) {
	a := w.edit(mv.Actor)
	t := &a.threads[mv.Index]
	w.tracer.abandon("redeliver", a, t, int(t.envelope.from), false)
	w.abandon(a, t, t.at.Did, "a redelivery")
	if w.m.Delivery != unordered {
		w.begin(a, t)
		return
	}
	w.tracer.received("requeue", &t.envelope)
	t.envelope.left = w.m.latency()
	a.flight = slices.Insert(a.flight, 0, t.envelope)
	a.threads = slices.Delete(a.threads, mv.Index, mv.Index+1)
	w.beginNext(a)
}

func restart(w *World, mv Move) {
	a := w.edit(mv.Actor)
	if a.isProcess() {
		a.threads = a.threads[:0]
	}
	var inbox []letter // with the envelopes in hand put back
	for i := 0; i < len(a.threads) && !a.starting; i++ {
		if t := &a.threads[i]; a.behavior.DurableInbox {
			w.abandon(a, t, t.at.Did, "a restart")
		}
		inbox = append(inbox, a.threads[i].envelope)
	}
	kept, lost := append(inbox, a.inbox...), a.timers
	if !a.behavior.DurableInbox {
		kept, lost = nil, append(kept, lost...)
	}
	if w.tracer != nil {
		e := Event{Kind: "restart", Actor: actor.ID(mv.Actor), Detail: "it lost its state"}
		for i := range a.threads {
			t, doing := &a.threads[i], "its Init"
			if !a.starting {
				doing = fmt.Sprintf("its attempt on %v", t.envelope.message)
			}
			site, detail, _ := w.tracer.interruption(a, t, false)
			e.Site, e.Detail = site, fmt.Sprintf("%s and %s: %s", e.Detail, doing, detail)
		}
		w.tracer.add(e)
		for i := range lost {
			w.tracer.received("forget", &lost[i])
		}
	}
	if a.isProcess() {
		w.endProcess(mv.Actor, true)
	}
	a.inbox, a.timers, a.paused, a.pauseLeft, w.Visible = kept, a.timers[:0], false, 0, true
	w.beginInit(a, !a.behavior.Unmasked)
}
