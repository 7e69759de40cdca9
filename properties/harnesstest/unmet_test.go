package harnesstest

import (
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

func TestPassSaysHowManyRunsWereCutWithAGoalUnmet(t *testing.T) {
	climber := actor.Behavior[int, int]{Intent: func(c *actor.Context, n int, e actor.Envelope[int]) int {
		if e.Message > 0 {
			c.Send(c.Self(), e.Message)
		}
		return n + 1
	}}
	sys := sched.System{Delivery: sched.Ordered, Bounds: sched.Bounds{Steps: 20}, Main: func(c *actor.Context) {
		c.Send(actor.Spawn(c, climber), c.Choose(2))
	}}
	spyOn(t, "TestClimb", func(s *spy) {
		properties.With(sched.Options{Seed: 1, Runs: 20}).Check(s, sys, properties.Termination())
	}).mustPass("cut with a goal unmet and no fair cycle found")
}
