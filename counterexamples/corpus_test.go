package counterexamples_test

import (
	"path/filepath"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/election"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// TestCorpus replays the findings about the elections. The rest of the corpus is
// replayed beside the claims that it refutes, in the tests of package paper.
func TestCorpus(t *testing.T) {
	masked := election.Basic()
	masked.Intent = func(c *actor.Context, node election.Node, e actor.Envelope[election.Message]) election.Node {
		c.Uninterruptible(func() { node = election.Basic().Intent(c, node, e) })
		return node
	}
	for _, entry := range []struct {
		name   string
		sys    sched.System
		broken sched.Property
	}{
		{"double-send", sched.System{Main: election.Ring(election.Logged(), 1, 2), Delivery: sched.Exceptions}, properties.NoDoubleSend()},
		{"won-twice", sched.System{Main: election.Ring(election.Extended(), 2, 1), Delivery: sched.Exceptions}, properties.NoDoubleEffect()},
		{"fifo-break", sched.System{Main: election.Ring(election.Basic(), 1, 2), Delivery: sched.Forked, AllowCrashes: true}, properties.FIFO()},
		{"init-race", sched.System{Main: election.Ring(election.Basic(), 1, 2), Delivery: sched.Ordered}, properties.NoCrash()},
		{"uninterruptible-deadlock", sched.System{Main: election.Ring(masked, 1, 2), Delivery: sched.Exceptions}, properties.NoDeadlock()},
		{"ring-of-one", sched.System{Main: election.Ring(election.Basic(), 1), Delivery: sched.Exceptions}, properties.Termination()},
	} {
		t.Run(entry.name, func(t *testing.T) {
			properties.Golden(t, filepath.Join("corpus", entry.name+".json"), entry.sys, entry.broken)
		})
	}
}
