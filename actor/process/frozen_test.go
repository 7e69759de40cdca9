package process_test

import (
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// Users keep sparse seeds and their files. Never edit, rename or regenerate the system,
// this file or the saved run: if the test fails, the change has broken theirs. All the
// scheduling points here are in this file, so no version of Go moves them.

func frozenCounter(c *actor.Context) {
	var total atomic.Int64
	var mu sync.Mutex
	for {
		process.Receive(c)
		done := make(chan bool)
		for range 2 {
			go func() {
				mu.Lock()
				n := total.Load()
				mu.Unlock()
				total.Store(n + 1)
				done <- true
			}()
		}
		<-done
		<-done
		c.Reply(total.Load())
	}
}

func frozenSystem() sched.System {
	return sched.System{
		Delivery: sched.Unordered,
		Clock:    &sched.Clock{Latency: 10 * time.Millisecond, Pause: time.Second},
		Faults:   sched.Faults{Restarts: 1, Pauses: 1, Partitions: 1},
		Main: func(c *actor.Context) {
			counter := process.Spawn(c, process.Program{Name: "counter", Main: frozenCounter})
			process.Spawn(c, process.Program{Name: "client", Reliable: true, Main: func(c *actor.Context) {
				for round := range 3 {
					time.Sleep(time.Duration(1+c.Choose(3)) * time.Second)
					if total, _ := actor.Call[int64](c, counter, round, 2*time.Second); round == 2 {
						c.Emit(total)
					}
				}
			}})
		},
	}
}

var frozenEven = properties.Observer[bool, int64]{Name: "even", On: func(_ bool, _ actor.ID, total int64) (bool, error) {
	if total%2 == 1 {
		return false, errors.New("the total is odd")
	}
	return false, nil
}}

func TestFrozenSparseSeedAndFile(t *testing.T) {
	spyOn(t, false, func(t testing.TB) {
		if v := properties.Golden(t, "testdata/frozen-sparse.json", frozenSystem(), frozenEven); v.Schedule.String() != frozenSeed {
			t.Fatal("it was played as ", v.Schedule)
		}
	}, "doubletake.update", "false")
}

const frozenSeed = "dt2-0h0cfgm23r3mj007r2vwbfr40400j082jc0g3sy41c18g0c0qk0sc2r7028g21c0spxyp782g2aeqq03jc0gdsy41c18y083g35cnrsc0w08y083g35cnrsc1c0ccs7mhm"
