package hashiraft

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/hashicorp/raft"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/properties/linearizable"
	"github.com/doubletake-go/doubletake/sched"
)

var members = []raft.Server{
	{ID: "ann", Address: "ann:7000"}, {ID: "bob", Address: "bob:7000"}, {ID: "cy", Address: "cy:7000"},
}

// cluster is three servers and two clients. A drop resets a connection, or loses a
// client's request or its answer.
func cluster(o Options) sched.System {
	return sched.System{
		Main: func(c *actor.Context) {
			tally := actor.NewCell(c, "tally", Tally{})
			var servers []actor.ID
			for _, self := range members {
				servers = append(servers, process.Spawn(c, NewServer(self, raft.Configuration{Servers: members}, o, tally)))
			}
			process.Spawn(c, client(servers, 100))
			process.Spawn(c, client(servers, 200))
		},
		Delivery: sched.Unordered,
		Clock:    &sched.Clock{Latency: 50 * time.Millisecond, Pause: 4 * time.Second, Until: 12 * time.Second},
		Faults:   sched.Faults{Restarts: 2, Partitions: 2, Pauses: 2, Drops: 2},
	}
}

// client reads and writes for ever, on one key so that the two clients meet. It begins
// each request at a random server, as a load balancer would.
func client(servers []actor.ID, value int) process.Program {
	return process.Program{Name: "client", Reliable: true, Main: func(c *actor.Context) {
		for time.Sleep(2 * time.Second); ; time.Sleep(rand.N(400 * time.Millisecond).Round(time.Millisecond)) {
			var request Request = Get{"x"}
			if rand.N(2) == 0 {
				value++
				request = Put{"x", value}
			}
			c.Emit(linearizable.Call[Request]{Input: request})
			for at := rand.N(len(servers)); ; at = (at + 1) % len(servers) {
				answer, err := actor.Call[any](c, servers[at], request, 500*time.Millisecond)
				if err == nil && answer != (Refused{}) {
					c.Emit(linearizable.Return[int]{Output: answer.(int)})
				}
				if answer != (Refused{}) {
					break // After a timeout the outcome is unknown, so the call stays open.
				}
				time.Sleep(10 * time.Millisecond)
			}
		}
	}}
}

var oneLeaderPerTerm = properties.UniqueLeaderPer(func(e Elected) uint64 { return e.Term })

var serversAgree = properties.Observer[map[uint64]Applied, Applied]{
	Name: "servers agree",
	On: func(next map[uint64]Applied, _ actor.ID, a Applied) (map[uint64]Applied, error) {
		if first, ok := next[a.After]; ok && first != a {
			return next, fmt.Errorf("after index %d one server applied %+v at %d, and another %+v at %d", a.After, first.Put, first.Index, a.Put, a.Index)
		}
		if next == nil {
			next = map[uint64]Applied{}
		}
		next[a.After] = a
		return next, nil
	},
}

var actsLikeAMap = linearizable.Model[int, Request, int]{
	Key: Request.key,
	Step: func(value int, request Request) (int, int) {
		if put, ok := request.(Put); ok {
			value = put.Value
		}
		return value, value
	},
}

var safety = []sched.Property{oneLeaderPerTerm, serversAgree, actsLikeAMap}

// progress shows that the runs got far enough for safety to mean something.
var progress = []sched.Property{
	sometimes("the leader changes", func(t Tally) bool { return t.Changes > 0 }),
	sometimes("a server loads a snapshot", func(t Tally) bool { return t.Restores > 0 }),
}

func sometimes(name string, holds func(Tally) bool) sched.Property {
	return properties.Sometimes(name, func(w *sched.World) bool {
		for _, tally := range sched.Cells[Tally](w) {
			return holds(tally)
		}
		return false
	})
}
