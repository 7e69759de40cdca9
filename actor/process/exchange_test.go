package process_test

import (
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
	"github.com/doubletake-go/doubletake/sched"
)

// A latency may be 0, but not so often that a client without a pause stops the clock.
func TestAnEndlessExchangeLetsTimePass(t *testing.T) {
	sys := system(func(c *actor.Context) {
		server := process.Spawn(c, process.Program{Name: "echo", Main: echo})
		for start := time.Now(); time.Since(start) < 10*time.Millisecond; {
			if _, err := actor.Call[string](c, server, "again", 0); err != nil {
				panic(err)
			}
		}
	})
	sys.Clock.Latency = time.Millisecond
	if res, err := sched.Sample(t.Context(), sys, sched.Options{Runs: 20}); err != nil || res.Finished != 20 {
		t.Fatalf("%d of 20 runs finished: %v", res.Finished, err)
	}
}
