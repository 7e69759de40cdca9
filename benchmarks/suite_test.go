package benchmarks

import (
	"fmt"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/sched"
)

// A model is a system and what to check of it.
type model struct {
	sys   sched.System
	props []sched.Property
}

func with(sys sched.System, props ...sched.Property) model { return model{sys, props} }

// models is the suite. The file of each model gives its source and its published result.
var models = map[string]func(size int) model{
	// The size is the number of nodes or participants.
	"election": worstElection,
	"commit":   twoPhaseCommit,

	// The size is the number of clients.
	"paxos":         func(n int) model { return paxos(n, false, false) },
	"paxos-putback": func(n int) model { return paxos(n, true, false) },
	"paxos-bug":     func(n int) model { return paxos(n, false, true) },
	"single1":       func(n int) model { return singleCopy(1, n) },
	"single2":       func(n int) model { return singleCopy(2, n) },

	// The size is the number of workers or threads.
	"workers":       func(n int) model { return workers(1, n, sched.Faults{}) },
	"pairs":         func(n int) model { return workers(n, 1, sched.Faults{}) },
	"pairs-drop":    func(n int) model { return workers(n, 1, sched.Faults{Drops: 1}) },
	"pairs-restart": func(n int) model { return workers(n, 1, sched.Faults{Restarts: 1}) },
	"reorder":       reorder,
	"twostage":      twostage,

	// The size is the highest term.
	"raft":              func(n int) model { return raft(raftConfig{nodes: 3, terms: n}) },
	"raft5":             func(n int) model { return raft(raftConfig{nodes: 5, terms: n}) },
	"raft-figure8":      func(n int) model { return raft(raftConfig{nodes: 3, terms: n, oldCommit: true}) },
	"raft5-figure8":     func(n int) model { return raft(raftConfig{nodes: 5, terms: n, oldCommit: true}) },
	"raft-member":       func(n int) model { return raft(raftConfig{nodes: 4, terms: n, reconfigure: true, earlyChange: true}) },
	"raft-member-fixed": func(n int) model { return raft(raftConfig{nodes: 4, terms: n, reconfigure: true}) },
	"raft-dupvote":      func(n int) model { return raft(raftConfig{nodes: 5, terms: n, countDups: true}) },

	// The size is the number of replicas.
	"storage":             func(n int) model { return storage(n, false, false) },
	"storage-fixed":       func(n int) model { return storage(n, true, false) },
	"storage-acked":       func(n int) model { return storage(n, false, true) },
	"storage-acked-fixed": func(n int) model { return storage(n, true, true) },
}

// proves fails the test unless Explore breaks the named property or, for "", proves them all.
func proves(t *testing.T, m model, broken string) sched.Result {
	t.Helper()
	res, err := sched.Explore(t.Context(), m.sys, sched.Options{}, m.props...)
	switch {
	case err != nil:
		t.Fatal(err)
	case res.Violation != nil && res.Violation.Property != broken:
		t.Errorf("%s is violated: %v", res.Violation.Property, res.Violation.Err)
	case res.Violation == nil && (broken != "" || res.Verdict != sched.Proved):
		t.Errorf("got %v %s; want the broken property %q", res.Verdict, res.Reason, broken)
	}
	return res
}

func TestVerdictsAtSmallSizes(t *testing.T) {
	for _, c := range []struct {
		model  string
		size   int
		broken string
	}{
		{"paxos", 2, ""},
		{"paxos-bug", 2, "linearizable"},
		{"single1", 2, ""},
		{"single2", 2, "linearizable"},
		{"workers", 4, ""},
		{"pairs-drop", 4, ""},
		{"pairs-restart", 3, ""},
		{"reorder", 6, "crash"},
		{"twostage", 6, "crash"},
		{"raft", 1, ""},
		{"storage-acked", 2, "repaired"},
		{"storage-acked-fixed", 2, ""},
	} {
		t.Run(fmt.Sprint(c.model, "/", c.size), func(t *testing.T) { proves(t, models[c.model](c.size), c.broken) })
	}
}

func TestReductionsKeepProofsSmall(t *testing.T) {
	for _, c := range []struct {
		model      string
		size, most int
	}{{"paxos", 2, 35_000}, {"raft", 2, 35_000}, {"commit", 5, 10_000}, {"pairs-drop", 8, 1000}, {"pairs-restart", 8, 2000}} {
		if res := proves(t, models[c.model](c.size), ""); res.States > c.most {
			t.Errorf("%s %d has %d states, want at most %d", c.model, c.size, res.States, c.most)
		}
	}
}

func TestRaftsDeepBugsAreInTheModel(t *testing.T) {
	proves(t, guided(models["raft-figure8"](4), []actor.ID{1, 3, 1, 3}, []uint8{1<<2 | 1<<3, 1 << 2, 1 << 2, 1 << 2}), "raft safety")
	proves(t, guided(models["raft-member"](3), []actor.ID{1, 2, 1}, []uint8{1<<2 | 1<<3, 1<<3 | 1<<4, 1 << 3}), "raft safety")
}
