package machine

import (
	"fmt"
	"slices"

	"github.com/doubletake-go/doubletake/internal/script"
)

// beginNext starts an attempt on each envelope that the actor is free to handle.
func (w *World) beginNext(a *actorData) {
	if a.behavior.Program != nil {
		w.handOut(a)
		return
	}
	for len(a.inbox) > 0 && !a.starting && (len(a.threads) == 0 || a.behavior.Concurrent) {
		a.threads = append(a.threads, thread{})
		t := &a.threads[len(a.threads)-1]
		t.envelope = a.inbox[0]
		a.inbox = withoutFirst(a.inbox)
		w.begin(a, t)
	}
}

// begin starts the thread afresh on its envelope.
func (w *World) begin(a *actorData, t *thread) {
	if w.m.coverage.idle > 0 {
		w.m.coverage.sawAttempt(a.behavior)
	}
	t.plan, t.lastTimer, t.announced, t.call, t.left, t.reply = nil, 0, false, 0, 0, nil
	w.reach(a, t, w.m.Runner.Begin(a.behavior, a.state, t.envelope.sender(), t.envelope.message, w.foresee(a, t)))
}

// beginInit starts Init. One with no operations ends at once, if instant.
func (w *World) beginInit(a *actorData, instant bool) {
	if a.behavior.Program != nil {
		w.startProcess(a)
		return
	}
	a.starting, a.state, a.threads = true, script.State{}, append(a.threads[:0], thread{})
	t := &a.threads[0]
	if w.reach(a, t, w.m.Runner.Init(a.behavior, w.foresee(a, t))); instant && t.at.Op.Returns() {
		w.end(a, 0)
	}
}

// end plays the last node of a thread.
func (w *World) end(a *actorData, index int) {
	t := &a.threads[index]
	if a.probation.open || w.m.log != nil {
		w.noteAct(a, t)
	}
	n := t.at
	switch n.Op {
	case script.Misuse:
		w.Err = n.Note.Err
		return
	case script.Crash:
		w.crash(a.id(), n.Note.Text, func() (site, stack string) { return n.Note.Stack.Top(), n.Note.Stack.String() })
		return
	}
	if t.goroutine != nil {
		w.endOperation(a, index)
		return
	}
	state := n.Result()
	if w.tracer != nil {
		w.tracer.commit(a, t, state)
	}
	if a.behavior.Opaque {
		t.calls(w.retireCall)
	}
	if state != a.state {
		if w.Visible = true; w.m.readsWorlds && state.Type() != a.behavior.State {
			w.m.coverage.sawType(ActorPart, state.Type())
		}
	}
	a.state, a.starting = state, false
	if len(a.threads) == 1 {
		a.threads = a.threads[:0]
	} else {
		a.threads = slices.Delete(a.threads, index, index+1)
	}
	if a.id() == mainID || n.Did&script.DidStop != 0 {
		w.die(a.id(), "stopped")
	} else if len(a.inbox) > 0 {
		w.beginNext(a)
	}
}

// abandon gives up an attempt that has done did, and marks its envelope.
func (w *World) abandon(a *actorData, t *thread, did script.Deeds, by string) {
	if w.m.Watches(NoRetry) {
		w.violate(w.m.byKind[NoRetry][0].breach(fmt.Errorf("the attempt of %v on %v was abandoned by %s", a.behavior, t.envelope.message, by)))
	}
	if w.m.Watches(NoDoubleEffect) {
		t.envelope.did |= did & script.DidEffect
	}
	if w.m.Watches(NoDoubleSend) {
		t.envelope.did |= did & script.DidSend
	}
}
