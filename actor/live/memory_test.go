package live_test

import (
	"io"
	"log"
	"runtime"
	"strings"
	"testing"
	"time"
	"weak"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/live"
)

func liveBytes() int {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestFinishedActorsDoNotAddUp(t *testing.T) {
	const actors = 50_000
	var spawner actor.ID
	r := start(t, func(c *actor.Context) {
		spawner = actor.Spawn(c, on(func(c *actor.Context, left int) {
			if left == 0 {
				return
			}
			parent := c.Self()
			do(c, func(c *actor.Context) {
				c.Monitor(parent)
				c.Send(parent, left-1)
				if left%2 == 0 {
					c.Kill(c.Self())
				}
				c.Stop()
			})
		}))
	})
	heapAfter := func(n int) int {
		r.send(spawner, n)
		r.finishes()
		return liveBytes()
	}
	before := heapAfter(1000)
	// A pointer for each actor would be four times as much.
	if grown := heapAfter(actors) - before; grown > 2*actors {
		t.Errorf("%d finished actors keep %d bytes", actors, grown)
	}
}

func TestNothingHoldsAFinishedActor(t *testing.T) {
	type ballast = [1 << 10]byte
	for name, end := range map[string]func(c *actor.Context){
		"stop":  (*actor.Context).Stop,
		"kill":  func(c *actor.Context) { c.Kill(c.Self()) },
		"crash": func(*actor.Context) { panic("oops") },
	} {
		bubble(t, func(t *testing.T) {
			var state weak.Pointer[ballast]
			r := start(t, func(c *actor.Context) {
				server := actor.Spawn(c, doubler())
				c.Send(actor.Spawn(c, actor.Behavior[*ballast, any]{
					MayCrash: true,
					Init:     func(*actor.Context) *ballast { return new(ballast) },
					Intent: func(c *actor.Context, s *ballast, _ actor.Envelope[any]) *ballast {
						state = weak.Make(s)
						c.Monitor(server)
						c.After(time.Hour, s)
						ask(c, server, 1, time.Hour)
						end(c)
						return s
					},
				}), 0)
			})
			r.finishes(2)
			if runtime.GC(); state.Value() != nil {
				t.Errorf("after a %s, the state is still held", name)
			}
		})
	}
}

func TestALateMonitorLearnsHowAnActorEnded(t *testing.T) {
	const crashes = 1100
	var asker actor.ID
	r := start(t, func(c *actor.Context) {
		do(c, (*actor.Context).Stop)
		c.Kill(actor.Spawn(c, silent()))
		for range crashes {
			actor.Spawn(c, fragile(func(*actor.Context) { panic("oops") }))
		}
		asker = actor.Spawn(c, on(func(c *actor.Context, id actor.ID) {
			caller := c.Caller()
			b := on(func(c *actor.Context, down actor.Down) { caller.Reply(c, down.Reason) })
			b.Init = func(c *actor.Context) (s struct{}) { c.Monitor(id); return s }
			actor.Spawn(c, b)
		}))
	})
	log.SetOutput(io.Discard)
	for id := range actor.ID(crashes) {
		r.send(3+id, 0)
		r.finishes()
	}
	for id, want := range map[actor.ID]string{1: "stopped", 2: "killed", 3: "crashed: too long ago", 2 + crashes: "crashed: oops"} {
		if got, err := live.Call[string](t.Context(), r.System, asker, id); !strings.HasPrefix(got, want) {
			t.Errorf("actor %d: got %q, %v; want %q", id, got, err, want)
		}
	}
}
