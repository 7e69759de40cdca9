package properties_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/election"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
	"pgregory.net/rapid"
)

// These tests are a report on the paper's elections: read them with go test -v.

const smallestRing, largestRing = 2, 8

// everyRing is a subtest that makes a check for each size of ring.
func everyRing(t *testing.T, name string, check func(t testing.TB, n int)) {
	t.Run(name, func(t *testing.T) {
		for n := smallestRing; n <= largestRing; n++ {
			check(briefly{t, fmt.Sprintf("ring of %d: ", n)}, n)
		}
	})
}

// briefly keeps only the first line of what a passing check logs.
type briefly struct {
	testing.TB
	prefix string
}

func (b briefly) Log(args ...any) {
	b.Helper()
	line, _, _ := strings.Cut(fmt.Sprint(args...), "\n")
	b.TB.Log(b.prefix + line)
}

// anyRing is an election among 2 to 8 nodes, so that a failure also shrinks the ring.
func anyRing[S, M any](node actor.Behavior[S, M]) func(*actor.Context) {
	return func(c *actor.Context) {
		election.AnyRing(node, smallestRing+c.Choose(largestRing-smallestRing+1))(c)
	}
}

// greatestWins breaks when a node other than the last of n wins.
func greatestWins(n int) sched.Property {
	return properties.Observer[struct{}, election.Won]{
		Name: "the greatest ID wins",
		On: func(none struct{}, from actor.ID, _ election.Won) (struct{}, error) {
			if from != actor.ID(n) {
				return none, fmt.Errorf("node %d won in a ring of %d", from, n)
			}
			return none, nil
		},
	}
}

func exactlyOneLeader(n int) []sched.Property {
	return []sched.Property{properties.UniqueLeader[election.Won](), properties.Emits[election.Won](), greatestWins(n)}
}

// hasty has a planted bug: it takes any nomination that it outranks for a win.
func hasty() actor.Behavior[election.Node, election.Message] {
	node := election.Basic()
	correct := node.Intent
	node.Intent = func(c *actor.Context, state election.Node, e actor.Envelope[election.Message]) election.Node {
		if m, ok := e.Message.(election.Nominate); ok && m.Nominee < c.Self() {
			c.Emit(election.Won{Leader: c.Self()})
			return state
		}
		return correct(c, state, e)
	}
	return node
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

func TestUniqueLeader(t *testing.T) {
	everyRing(t, "holds/basic", func(t testing.TB, n int) {
		sys := sched.System{Main: election.AnyRing(election.Basic(), n), Delivery: sched.Exceptions}
		properties.Check(t, sys, exactlyOneLeader(n)...)
	})
	everyRing(t, "holds/extended", func(t testing.TB, n int) {
		sys := sched.System{Main: election.AnyRing(election.Extended(), n), Delivery: sched.Exceptions}
		properties.Check(t, sys, append(exactlyOneLeader(n), properties.Emits[election.Confirmed]())...)
	})
	t.Run("holds/drawn", rapid.MakeCheck(electsOnADrawnRing))

	t.Run("breaks/planted_bug", func(t *testing.T) {
		sys := sched.System{Main: anyRing(hasty()), Delivery: sched.Exceptions}
		properties.Refute(t, sys, properties.UniqueLeader[election.Won]())
	})
	t.Run("breaks/lesser_winner", func(t *testing.T) {
		sys := sched.System{Main: election.AnyRing(hasty(), 3), Delivery: sched.Exceptions}
		properties.Refute(briefly{TB: t}, sys, greatestWins(3))
	})
	t.Run("breaks/no_leader_after_a_drop", func(t *testing.T) {
		sys := sched.System{Main: anyRing(election.Basic()), Delivery: sched.Channels, Faults: sched.Faults{Drops: 1}, AllowCrashes: true}
		properties.Refute(briefly{TB: t}, sys, properties.Emits[election.Won]())
	})
}

// electsOnADrawnRing leaves the ring and the delivery to rapid.
func electsOnADrawnRing(t *rapid.T) {
	n := rapid.IntRange(smallestRing, largestRing).Draw(t, "n")
	order := rapid.Permutation([]int{1, 2, 3, 4, 5, 6, 7, 8}[:n]).Draw(t, "order")
	delivery := rapid.SampledFrom([]sched.Delivery{sched.Exceptions, sched.Outbox, sched.Channels}).Draw(t, "delivery")
	sys := sched.System{Main: election.Ring(election.Extended(), order...), Delivery: delivery}
	properties.Run(t, sys, exactlyOneLeader(n)...)
}

func FuzzElection(f *testing.F) {
	for seed := range byte(4) {
		input := make([]byte, 512)
		for i := range input {
			input[i] = byte(i*i) + 61*seed
		}
		f.Add(input)
	}
	f.Fuzz(rapid.MakeFuzz(electsOnADrawnRing))
}

func TestTermination(t *testing.T) {
	everyRing(t, "holds/extended", func(t testing.TB, n int) {
		sys := sched.System{Main: election.AnyRing(election.Extended(), n), Delivery: sched.Exceptions}
		properties.Check(t, sys, properties.Termination())
	})
	t.Run("breaks/uninterruptible", func(t *testing.T) {
		sys := sched.System{Main: anyRing(uninterruptible(election.Basic())), Delivery: sched.Exceptions}
		properties.Refute(t, sys, properties.Termination())
	})
	t.Run("breaks/ring=1", func(t *testing.T) {
		sys := sched.System{Main: election.Ring(election.Basic(), 1), Delivery: sched.Exceptions}
		properties.Refute(t, sys, properties.Termination())
	})
}

func TestFIFO(t *testing.T) {
	// Outbox keeps messages in flight, as Forked does, so here order is earned.
	everyRing(t, "holds/outbox", func(t testing.TB, n int) {
		sys := sched.System{Main: election.AnyRing(election.Basic(), n), Delivery: sched.Outbox}
		properties.Check(t, sys, properties.FIFO())
	})
	t.Run("breaks/forked", func(t *testing.T) {
		sys := sched.System{Main: anyRing(election.Basic()), Delivery: sched.Forked, AllowCrashes: true}
		properties.Refute(t, sys, properties.FIFO())
	})
}

func TestDoubleSend(t *testing.T) {
	// The paper's nodes escape, because a send is the last thing that they do.
	everyRing(t, "holds/extended", func(t testing.TB, n int) {
		sys := sched.System{Main: election.AnyRing(election.Extended(), n), Delivery: sched.Exceptions}
		properties.Check(t, sys, properties.NoDoubleSend())
	})
	t.Run("breaks/retry", func(t *testing.T) {
		sys := sched.System{Main: anyRing(election.Basic()), Delivery: sched.Exceptions}
		properties.Refute(briefly{TB: t}, sys, properties.NoRetry())
	})
	t.Run("breaks/won_twice", func(t *testing.T) {
		sys := sched.System{Main: anyRing(election.Extended()), Delivery: sched.Exceptions}
		properties.Refute(briefly{TB: t}, sys, properties.NoDoubleEffect())
	})
	t.Run("breaks/logged", func(t *testing.T) {
		sys := sched.System{Main: anyRing(election.Logged()), Delivery: sched.Exceptions}
		properties.Refute(t, sys, properties.NoDoubleSend())
	})
}
