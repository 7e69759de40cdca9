package sched_test

import (
	"os"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/counterexamples"
	"github.com/doubletake-go/doubletake/sched"
)

// The seed and the file here are of format version 2, and are never regenerated: if
// one stops replaying, so have users' files. They hold every kind of step
// that time and calls brought.
const frozenSeedV2 = "dt2-006hw2m0jknxr0y1040000801c58157bvg1sy084hg0zw081040g43810400n04cxt4hm3g05vvzqe8"

// frozenClock may not change either.
func frozenClock() sched.System {
	return sched.System{
		Delivery: sched.Ordered,
		Faults:   sched.Faults{Pauses: 1, Kills: 1},
		Clock:    &sched.Clock{Tick: second, Latency: second, Skew: second, Pause: 5 * second},
		Main: func(c *actor.Context) {
			server := actor.Spawn(c, actor.Behavior[none, string]{Name: "server", Intent: func(c *actor.Context, _ none, _ actor.Envelope[string]) none {
				c.Reply(c.Now().Second())
				return none{}
			}})
			var outcomes []any
			for range 2 {
				told, err := actor.Call[int](c, server, "the time?", 7*second)
				outcomes = append(outcomes, told, err)
			}
			if outcomes[0] == 7 && outcomes[3] == actor.ErrTimeout {
				panic("late, and then silent")
			}
		},
	}
}

func TestFrozenVersion2(t *testing.T) {
	const file = "testdata/frozen-v2.json"
	saved, err := counterexamples.Load(file)
	if text, _ := os.ReadFile(file); err != nil || !strings.Contains(string(text), `"version": 2`) {
		t.Fatalf("%s is not of version 2, or does not load: %v", file, err)
	}
	res, err := sched.Replay(frozenClock(), parse(t, frozenSeedV2))
	if err != nil {
		t.Fatal(err)
	}
	v := violation(t, "Replay", res, "crash")
	if where := saved.Diverges(v.Trace); where != "" || v.Schedule.String() != frozenSeedV2 || saved.Seed != frozenSeedV2 {
		t.Fatalf("the replay is %v:\n%s", v.Schedule, where)
	}
	for _, kind := range []sched.EventKind{sched.EventWait, sched.EventPause, sched.EventResume, sched.EventKilled, sched.EventTimeout, sched.EventNow, sched.EventAnswer} {
		if len(ofKind(v.Trace, kind)) == 0 {
			t.Errorf("the run has no %s", kind)
		}
	}
}
