// Two shapes on which a reduction should win. They have no outside source.
//
// "workers" is N identical workers that each ask one server twice: symmetry would leave
// C(N+4, 4) of its 5^N states. "pairs" is N such pairs that share nothing but, in
// "pairs-drop" and "pairs-restart", a budget of one fault.

package benchmarks

import (
	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/sched"
)

func workers(servers, each int, faults sched.Faults) model {
	return with(sched.System{Delivery: sched.Unordered, Faults: faults, Main: func(c *actor.Context) {
		for range servers {
			server := actor.Spawn(c, actor.Behavior[int, string]{Name: "server", Intent: func(c *actor.Context, served int, e actor.Envelope[string]) int {
				c.Send(e.Sender, "reply")
				return served + 1
			}})
			for range each {
				actor.Spawn(c, actor.Behavior[int, string]{
					Name: "worker",
					Init: func(c *actor.Context) int { c.Send(server, "request"); return 0 },
					Intent: func(c *actor.Context, replies int, _ actor.Envelope[string]) int {
						if replies == 0 {
							c.Send(server, "request")
						}
						return replies + 1
					},
				})
			}
		}
	}})
}
