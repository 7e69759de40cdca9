package sched_test

import (
	"context"
	"fmt"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

func ExampleLastStates() {
	spender := actor.Behavior[int, int]{Intent: func(c *actor.Context, balance int, e actor.Envelope[int]) int {
		c.Stop()
		return balance - e.Message
	}}
	sys := sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) { c.Send(actor.Spawn(c, spender), 5) }}
	solvent := properties.Always("solvent", func(w *sched.World) error {
		for id, balance := range sched.LastStates[int](w) { // States would not show the balance that it stops with.
			if balance < 0 {
				return fmt.Errorf("actor %d has %d", id, balance)
			}
		}
		return nil
	})
	res, _ := sched.Explore(context.Background(), sys, sched.Options{}, solvent)
	fmt.Println(res.Verdict, res.Violation.Err)
	// Output: Violated actor 1 has -5
}
