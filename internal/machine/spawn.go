package machine

import (
	"fmt"
	"slices"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/script"
)

// A plan stops short in an attempt that seems to loop, and is extended later.
const (
	maxPlanOps   = 1 << 19
	maxPlanReads = 256
)

func init() {
	operations[script.Spawn] = operation{
		stop: stop,
		answer: func(f *forecast, _ *script.Operation) (script.Answer, bool) {
			f.ahead.actors++
			return script.Answer{Number: f.counts().actors + f.ahead.actors}, true
		},
		event: func(t *turn) Event {
			return Event{Kind: "spawn", Peer: actor.ID(t.answer.Number), PeerName: t.child().String()}
		},
		play: spawn,
	}
}

func (t *turn) child() *script.Behavior { return t.thread().plan.Children[t.node.Depth] }

func spawn(t *turn) bool {
	w, b, id := t.w, t.child(), t.answer.Number
	w.editCensus().actors++
	child := w.edit(id)
	child.life, child.behavior, w.Visible = Alive, b, true
	if t.id == mainID {
		w.Workload++
	}
	if apart := w.split(); apart.has(t.id) {
		w.setPartition(append(slices.Clip(apart), id))
	}
	w.beginInit(child, !b.Unmasked)
	t.actor.retireCapturable(t.thread())
	t.thread().calls(w.retireCall)
	return true
}

// plan fixes the rest of an attempt that spawns. A child may have captured any
// of the attempt's variables, so who the child is depends on answers not given
// yet. Choices are made now, for good. IDs and cell values are forecast, and if
// another actor gets in between, the attempt is planned again.
func (w *World) plan(a *actorData, t *thread) {
	from, guesser := t.at, *w.foresee(a, t)
	decided := guesser
	decided.binding, decided.ahead = true, decided.start
	n := from
	for !n.Ends() && n.Depth-from.Depth < maxPlanOps && n.Reads-from.Reads < maxPlanReads {
		answer, ok := decided.Guess(&n.Operation)
		if !ok {
			break
		}
		guesser.start = decided.ahead
		n = w.m.Runner.Next(n, answer, &guesser)
	}
	old := t.plan
	t.plan = n.Plan()
	if old == nil {
		return
	}
	for _, b := range t.plan.Children[:from.Depth] {
		if b != nil && w.read(b.Subject.Actor).life == Alive {
			w.rebind(b)
		}
	}
}

// rebind gives a child the closure of its spawner's new plan. What the child has
// only run ahead, it runs again. It is too late if the child has built on an
// Init that read a wrong forecast, which in plain Go is a data race.
func (w *World) rebind(b *script.Behavior) {
	a := w.edit(b.Subject.Actor)
	old := a.behavior
	a.behavior = b
	untouched := !slices.ContainsFunc(a.threads, func(t thread) bool { return t.at.Depth > 0 })
	if a.starting {
		if untouched {
			w.beginInit(a, !b.Unmasked)
		}
		return
	}
	before := w.m.Runner.Init(old, w.foresee(a, &thread{}))
	after := w.m.Runner.Init(b, w.foresee(a, &thread{}))
	if before.Op == script.Commit && after.Op == script.Commit {
		if untouched && a.state.Hash() == before.Result().Hash() {
			a.state, w.Visible = after.Result(), true
		} else if before.Value != after.Value {
			w.Err = fmt.Errorf("the Init of %v read a variable that its spawner had not set yet, and it has acted on that; "+
				"read the variable in the intent, or send the value in a message", b)
		}
	}
	for i := range a.threads {
		if t := &a.threads[i]; t.at.Depth == 0 && !b.Concurrent {
			w.begin(a, t)
		}
	}
}
