package properties_test

import (
	"context"
	"fmt"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// door opens when pushed, and closes itself after three seconds if closes says so.
func door(closes func(pushes int) bool) sched.System {
	b := actor.Behavior[doorState, string]{Name: "door", Intent: func(c *actor.Context, s doorState, e actor.Envelope[string]) doorState {
		if s.Open = e.Message == "push"; s.Open {
			if s.Pushes++; closes(s.Pushes) {
				c.After(3*time.Second, "close")
			}
		} else if s.Pushes == 1 {
			c.After(time.Minute, "push")
		}
		return s
	}}
	return sched.System{Delivery: sched.Ordered, Clock: &sched.Clock{}, Main: func(c *actor.Context) { c.Send(actor.Spawn(c, b), "push") }}
}

type doorState struct {
	Open   bool
	Pushes int
}

func doorIs(open bool) func(*sched.World) bool {
	return func(w *sched.World) bool {
		for _, s := range sched.States[doorState](w) {
			return s.Open == open
		}
		return false
	}
}

func ExampleLeadsTo() {
	sticksTheSecondTime := door(func(pushes int) bool { return pushes == 1 })
	res, _ := sched.Explore(context.Background(), sticksTheSecondTime, sched.Options{}, properties.LeadsTo("it closes", doorIs(true), doorIs(false)))
	fmt.Println(res.Violation.Err)
	// Output: the run ended while it waited; it had waited since step 6
}

func ExampleLeadsToWithin() {
	sys := door(func(int) bool { return true })
	for _, d := range []time.Duration{3 * time.Second, 2 * time.Second} {
		res, _ := sched.Explore(context.Background(), sys, sched.Options{}, properties.LeadsToWithin("it closes", d, doorIs(true), doorIs(false)))
		fmt.Println(d, res.Verdict)
	}
	// Output:
	// 3s Proved
	// 2s Violated
}
