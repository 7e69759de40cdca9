package machine

import (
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
	w.m.coverage.sawSpawn(b)
	t.beginProbation(child)
	if !t.holdBack(child) {
		w.beginInit(child, !b.Unmasked)
	}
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
	if old != nil {
		w.rebindChildren(old, t.plan, from.Depth, n.Ends())
	}
}
