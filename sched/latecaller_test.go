package sched_test

import (
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/sched"
)

// The Caller reaches the helper's closure after the Spawn, and is then nowhere else.
func TestACallerThatIsCapturedLateNeverFitsALaterCall(t *testing.T) {
	holds(t, sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
		kept := actor.NewCell(c, "kept", actor.Caller{})
		server := actor.Spawn(c, actor.Behavior[actor.ID, string]{Intent: func(c *actor.Context, helper actor.ID, e actor.Envelope[string]) actor.ID {
			switch e.Message {
			case "a":
				kept.Store(c, c.Caller())
			case "hand over":
				var caller actor.Caller
				helper = actor.Spawn(c, handler("helper", func(c *actor.Context, _ string) { caller.Reply(c, "a") }))
				caller = kept.Load(c)
				kept.Store(c, actor.Caller{})
			case "b":
				c.Send(helper, "now")
			}
			return helper
		}})
		ask(c, server, "a", second)
		c.Send(server, "hand over")
		c.Yield()
		ask(c, server, "b", second)
	}}, outputIs("timeout timeout"))
}
