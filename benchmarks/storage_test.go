// Replicating storage (Azure vNext): a late report from a failed node makes the manager
// believe in three replicas for ever, so it never repairs.
// Source: github.com/microsoft/coyote, Tests/Tests.Actors.BugFinding/Integration/
// ReplicatingStorageTests.cs; Deligiannis and others, FAST 2016.
// Published: a liveness violation, which Coyote's test finds in one run on a fixed seed.
//
// As in the source, nodes report on every tick. With "acked" a node waits for its last
// report to be acknowledged, which makes the state space finite.

package benchmarks

import (
	"maps"
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

type (
	stTick    struct{}
	stStore   struct{}
	stFail    struct{}
	stAck     struct{}
	stReport  struct{ Has bool }
	stFailed  struct{ Node actor.ID }
	stNode    struct{ Has bool }
	stManager struct {
		Nodes    []actor.ID
		Reported map[actor.ID]bool
		Repaired bool
		Syncing  map[actor.ID]bool
	}
)

func storage(replicas int, fixed, acked bool) model {
	const managerID = 1
	node := actor.Behavior[stNode, any]{
		Name: "node",
		Init: func(c *actor.Context) stNode { c.After(time.Second, stTick{}); return stNode{} },
		Intent: func(c *actor.Context, s stNode, e actor.Envelope[any]) stNode {
			switch e.Message.(type) {
			case stStore:
				s.Has = true
			case stFail:
				c.Stop()
			case stTick:
				if c.Send(managerID, stReport(s)); !acked {
					c.After(time.Second, stTick{})
				}
			case stAck:
				c.After(time.Second, stTick{})
			}
			return s
		},
	}
	manager := actor.Behavior[stManager, any]{
		Name: "manager",
		Init: func(c *actor.Context) stManager {
			s := stManager{Reported: map[actor.ID]bool{}, Syncing: map[actor.ID]bool{}}
			for range replicas {
				s.Nodes = append(s.Nodes, actor.Spawn(c, node))
			}
			actor.Spawn(c, actor.Behavior[struct{}, stTick]{
				Name: "environment",
				Init: func(c *actor.Context) (none struct{}) { c.After(time.Second, stTick{}); return none },
				Intent: func(c *actor.Context, none struct{}, _ actor.Envelope[stTick]) struct{} {
					victim := actor.ID(2 + c.Choose(replicas))
					c.Send(victim, stFail{})
					c.Send(managerID, stFailed{victim})
					return none
				},
			})
			c.After(time.Second, stTick{})
			return s
		},
		Intent: func(c *actor.Context, s stManager, e actor.Envelope[any]) stManager {
			switch m := e.Message.(type) {
			case stStore:
				for _, id := range s.Nodes {
					c.Send(id, stStore{})
				}
			case stReport:
				if !fixed || slices.Contains(s.Nodes, e.Sender) {
					s.Reported[e.Sender] = m.Has
				}
				if acked {
					c.Send(e.Sender, stAck{})
				}
			case stFailed:
				delete(s.Reported, m.Node)
				s.Nodes = append(slices.DeleteFunc(s.Nodes, func(id actor.ID) bool { return id == m.Node }), actor.Spawn(c, node))
				s.Repaired = true
			case stTick:
				copies := 0
				for _, has := range s.Reported {
					if has {
						copies++
					}
				}
				for _, id := range slices.Sorted(maps.Keys(s.Reported)) {
					if !s.Reported[id] && copies > 0 && copies < replicas {
						if copies++; !s.Syncing[id] {
							c.Send(id, stStore{})
						}
						if acked {
							s.Syncing[id] = true
						}
					}
				}
				c.After(time.Second, stTick{})
			}
			return s
		},
	}
	return with(sched.System{Delivery: sched.Channels, Main: func(c *actor.Context) {
		c.Send(actor.Spawn(c, manager), stStore{})
	}}, properties.Eventually("repaired", func(w *sched.World) bool {
		for _, m := range sched.States[stManager](w) {
			copies := 0
			for id, s := range sched.States[stNode](w) {
				if s.Has && slices.Contains(m.Nodes, id) {
					copies++
				}
			}
			return m.Repaired && copies == replicas
		}
		return false
	}))
}
