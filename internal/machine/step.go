package machine

import (
	"fmt"

	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
)

// Decider settles what is open inside a step.
type Decider interface {
	// Choose answers an actor's Choose(n).
	Choose(actor, n int) int
	// Foresee guesses what Choose will answer after skip more calls for this
	// actor. A good guess saves running user code again.
	Foresee(actor, skip, n int) int
	// Offset picks how far ahead an actor's clock is, in n steps from none to all the skew.
	Offset(actor, n int) int
	// Strike picks one of the kinds offered after the step's first at operations.
	Strike(at int, offered Kinds) (schedule.Kind, bool)
	// Split picks the far side of a partition: some of living[1:], in order.
	Split(living []int) []int
}

// Harmless is the Decider that always chooses 0 and never strikes.
type Harmless struct{}

func (Harmless) Choose(_, _ int) int                     { return 0 }
func (Harmless) Foresee(_, _, _ int) int                 { return 0 }
func (Harmless) Offset(_, _ int) int                     { return 0 }
func (Harmless) Strike(int, Kinds) (schedule.Kind, bool) { return 0, false }
func (Harmless) Split(living []int) []int                { return living[1:] }

// maxStepOps stops a step that never reaches a stop.
const maxStepOps = 1 << 20

// Step makes a move that is Enabled, and leaves its Outcome in the world.
func (w *World) Step(mv Move, d Decider) {
	if w.beginStep(d); mv.Kind == schedule.Run { // By far the commonest kind is spared the table.
		w.run(w.edit(mv.Actor), mv.Index, mv.Kind)
	} else {
		w.play(mv)
	}
	if w.m.log != nil {
		w.m.log.flush()
	}
	if w.spending {
		w.spending = false
		w.m.coverage.sawSpending(&w.readSpent().faults)
	}
}

func (w *World) beginStep(d Decider) {
	w.Outcome, w.decider = Outcome{}, d
	w.Stirred, w.AlsoServed = w.Stirred[:0], w.AlsoServed[:0]
	if w.tracer != nil {
		w.tracer.step, w.tracer.running = w.tracer.step+1, nil
	}
}

// play makes a move, as a step of its own or as a strike inside one.
func (w *World) play(mv Move) {
	if mv.Kind.IsFault() {
		w.editSpent().faults[mv.Kind.Account()]++
	}
	moveKinds[mv.Kind].play(w, mv)
}

func init() {
	moveKinds[schedule.Run] = moveKind{
		ready: func(w *World, mv Move) Readiness { return w.readyToRun(w.read(mv.Actor), mv.Index) },
		play:  func(w *World, mv Move) { w.run(w.edit(mv.Actor), mv.Index, mv.Kind) },
	}
}

func (w *World) readyToRun(a *actorData, index int) Readiness {
	t := &a.threads[index]
	if ready := operations[t.at.Op].ready; ready != nil {
		return ready(w, a, t)
	}
	return Enabled
}

// run plays a thread's operations up to its next stop. The cause is the kind of
// the step.
func (w *World) run(a *actorData, index int, cause schedule.Kind) {
	t := &w.turn
	t.w, t.actor, t.id, t.index, t.dropped = w, a, a.id(), index, cause == schedule.Drop
	if w.tracer != nil {
		w.tracer.handle(t.thread())
		w.tracer.enter(t.thread().goroutine)
	}
	networked := false // The step has sent or spawned.
	for t.done = 0; w.Err == nil; t.done, t.dropped = t.done+1, false {
		n := t.thread().at
		t.node = n
		switch {
		case t.done > 0 && w.m.stops[n.Op]:
			return
		case t.done == 0 && cause == schedule.Arrive && w.readyToRun(a, index) != Enabled:
			return // It has taken the message, and waits for what its spawner has yet to make.
		case t.done == maxStepOps:
			w.Runaway = fmt.Sprintf("%v performed %d operations in one step and did not return; the last was %v at %v", a.behavior, t.done, &n.Operation, n.Site)
			return
		}
		// A fault before a step's first operation is a step of its own, so it is not offered here, unless
		// this step began by taking a message: no step ends between that and the first operation.
		if w.m.faulty && (t.done > 0 || cause == schedule.Arrive) && !operations[n.Op].indivisible && t.interject(networked && n.Op.Sends()) {
			return
		}
		if n.Op.Returns() {
			w.end(a, index)
			return
		}
		if !t.perform() {
			return
		}
		networked = networked || n.Op.Sends() || n.Op == script.Spawn
	}
}

// perform plays one operation, and reports whether the thread goes on.
func (t *turn) perform() bool {
	w, a, th, n, op := t.w, t.actor, t.thread(), t.node, &operations[t.node.Op]
	if op.misuse != nil {
		if cause := op.misuse(t); cause != nil {
			w.Err = fmt.Errorf("%s misused %v at %v: %w", w.Name(t.id), n.Op, n.Site, cause)
			return false
		}
	}
	if t.answer = (script.Answer{}); op.answer != nil || th.plan != nil {
		if t.answer = t.decide(); w.Err != nil {
			return false
		}
	}
	if a.probation.open || w.m.log != nil {
		w.noteAct(a, th)
	}
	if th.envelope.did != 0 {
		t.checkRepeat()
	}
	if n.Value != nil && len(n.Value.Timers) > 0 {
		a.retireTimers(n.Value.Timers)
	}
	if t.answer.Value != nil && th.plan != nil {
		callsIn(t.answer.Value, w.retireCall) // A child that is spawned already may have captured the variable.
	}
	if w.tracer != nil {
		w.tracer.operation(t, op.event(t))
	}
	if !op.play(t) || a.life != Alive {
		return false
	}
	if th := t.thread(); th.plan != nil {
		w.reach(a, th, th.plan.After(n))
	} else {
		w.reach(a, th, w.m.Runner.Next(n, t.answer, w.foresee(a, th)))
	}
	return true
}

// reach moves a thread to a node.
func (w *World) reach(a *actorData, t *thread, n *script.Node) {
	if t.at = n; n.Op == script.Hang {
		w.tracer.hang(a, t)
	}
}

// checkRepeat judges an operation in an attempt that is not the envelope's first.
func (t *turn) checkRepeat() {
	w, n, envelope := t.w, t.node, &t.thread().envelope
	repeated := envelope.did & n.Op.Deeds()
	for _, r := range w.m.rules {
		switch {
		case r.Kind == NoDoubleSend && repeated&script.DidSend != 0:
			w.violate(r.breach(fmt.Errorf("%s sent %v to %s while handling %v again, after an abandoned attempt had already sent",
				w.Name(t.id), n.Value, w.Name(n.Target), envelope.message)))
		case r.Kind == NoDoubleEffect && repeated&script.DidEffect != 0:
			w.violate(r.breach(fmt.Errorf("%s performed %v while handling %v again, after an abandoned attempt had already had an effect",
				w.Name(t.id), &n.Operation, envelope.message)))
		}
	}
}
