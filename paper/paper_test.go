// Package paper tests what "An Exceptional Actor System" claims beyond its
// elections, on which the tests of package properties report. docs/paper.md gives
// the verdicts.
package paper

import (
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/election"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// hazard replays the entry of the corpus in which p breaks.
func hazard(t *testing.T, entry string, sys sched.System, p sched.Property) {
	t.Helper()
	properties.Golden(t, "../counterexamples/corpus/"+entry+".json", sys, p)
}

// proof is Prove, which must cut nothing.
func proof(t *testing.T, sys sched.System, props ...sched.Property) {
	t.Helper()
	if res := properties.Prove(t, sys, props...); res.Verdict != sched.Proved {
		t.Errorf("the verdict is %v, want Proved", res.Verdict)
	}
}

// underExceptions is a system with the paper's own delivery.
func underExceptions(main func(*actor.Context)) sched.System {
	return sched.System{Main: main, Delivery: sched.Exceptions}
}

// uninterruptible is the paper's uninterruptibleMask_ around a whole intent.
func uninterruptible[S, M any](b actor.Behavior[S, M]) actor.Behavior[S, M] {
	intent := b.Intent
	b.Intent = func(c *actor.Context, state S, e actor.Envelope[M]) S {
		c.Uninterruptible(func() { state = intent(c, state, e) })
		return state
	}
	return b
}

// Each repeated send can cause another, so only a bound lets a search finish.
func TestUnboundedDoubleSendIsIncomplete(t *testing.T) {
	sys := sched.System{Main: election.Ring(election.Logged(), 1, 2), Delivery: sched.Exceptions}
	res, err := sched.Explore(t.Context(), sys, sched.Options{Memory: 32 << 20}, properties.UniqueLeader[election.Won]())
	if err != nil || res.Verdict != sched.Incomplete || !strings.Contains(res.Reason, "the inbox of node#") {
		t.Errorf("got %v (%s), %v; want Incomplete, for an inbox that grew", res.Verdict, res.Reason, err)
	}
}
