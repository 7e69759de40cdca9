// The twins of the Promela files in testdata, as ordinary actor programs.

package benchmarks

import (
	"errors"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/election"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// worstElection has its ring in falling order, which takes the most messages.
func worstElection(n int) model {
	order := make([]int, n)
	for i := range order {
		order[i] = n - i
	}
	nothingUnexpected := properties.Observer[struct{}, election.Unexpected]{
		Name: "the winner is the greatest seen",
		On: func(none struct{}, _ actor.ID, _ election.Unexpected) (struct{}, error) {
			return none, errors.New("a node was told of another winner")
		},
	}
	return with(sched.System{Main: election.Ring(election.Extended(), order...), Delivery: sched.Exceptions},
		properties.UniqueLeader[election.Won](), nothingUnexpected)
}

type message int

const (
	prepare message = iota
	yes
	timeout
	commit
	abort
)

type phase int

const (
	working phase = iota
	prepared
	committed
	aborted
)

type tally struct {
	decided bool
	outcome message
	votes   map[actor.ID]bool
}

func twoPhaseCommit(n int) model {
	participant := actor.Behavior[phase, message]{
		Name: "participant",
		Intent: func(c *actor.Context, p phase, e actor.Envelope[message]) phase {
			switch {
			case e.Message == commit:
				return committed
			case e.Message == abort:
				return aborted
			case p == working:
				c.Send(e.Sender, yes)
				return prepared
			}
			return p
		},
	}
	main := func(c *actor.Context) {
		participants := make([]actor.ID, n)
		for i := range participants {
			participants[i] = actor.Spawn(c, participant)
		}
		actor.Spawn(c, coordinator(participants))
	}
	agreement := properties.Always("agreement", func(w *sched.World) error {
		seen := map[phase]bool{}
		for _, p := range sched.States[phase](w) {
			seen[p] = true
		}
		if seen[committed] && seen[aborted] {
			return errors.New("one participant committed and another aborted")
		}
		return nil
	})
	return with(sched.System{Main: main, Delivery: sched.Unordered}, agreement)
}

func coordinator(participants []actor.ID) actor.Behavior[tally, message] {
	tell := func(c *actor.Context, m message) {
		for _, id := range participants {
			c.Send(id, m)
		}
	}
	return actor.Behavior[tally, message]{
		Name: "coordinator",
		Init: func(c *actor.Context) tally {
			tell(c, prepare)
			c.After(0, timeout)
			return tally{votes: map[actor.ID]bool{}}
		},
		Intent: func(c *actor.Context, t tally, e actor.Envelope[message]) tally {
			switch {
			case t.decided:
				return t
			case e.Message == timeout:
				t.outcome = abort
			default:
				if t.votes[e.Sender] = true; len(t.votes) < len(participants) {
					return t
				}
				t.outcome = commit
			}
			t.decided = true
			tell(c, t.outcome)
			return t
		},
	}
}

// SPIN starts with everything in place. Here Main takes a step for each actor,
// and the coordinator one for its Init.
func TestCommitHasSPINsStates(t *testing.T) {
	for i, spin := range []int{546, 4192, 33042, 262936} {
		n := 3 + i
		m := twoPhaseCommit(n)
		res := properties.With(sched.Options{NoReduction: true}).Prove(t, m.sys, m.props...)
		if want := spin + n + 2; res.States != want || res.Verdict != sched.Proved {
			t.Errorf("%d participants: %v with %d states, want Proved with %d", n, res.Verdict, res.States, want)
		}
	}
}

func TestWorstElectionIsProved(t *testing.T) {
	m := worstElection(5)
	if res := properties.Prove(t, m.sys, m.props...); res.Verdict != sched.Proved || res.Finished == 0 {
		t.Errorf("%v with %d finished worlds, want Proved with some", res.Verdict, res.Finished)
	}
}
