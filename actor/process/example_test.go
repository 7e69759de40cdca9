package process_test

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
	"github.com/doubletake-go/doubletake/sched"
)

// A test would give the system to properties.Check, which also shrinks and shows the run.
func ExampleSpawn() {
	sys := sched.System{Delivery: sched.Ordered, Clock: &sched.Clock{}, Faults: sched.Faults{Restarts: 1}}
	sys.Main = func(c *actor.Context) {
		var lockFile atomic.Bool // It is made in Main, so it survives a restart.
		process.Spawn(c, process.Program{Name: "backup", Main: func(*actor.Context) {
			if lockFile.Swap(true) {
				panic("another backup is running")
			}
			defer lockFile.Store(false) // A restart runs no deferred call.
			time.Sleep(time.Hour)
		}})
	}
	res, err := sched.Sample(context.Background(), sys, sched.Options{})
	fmt.Println(res.Verdict, res.Violation.Property, err)
	// Output: Violated crash <nil>
}

func ExampleReceive() {
	sys := sched.System{Delivery: sched.Ordered, Clock: &sched.Clock{}}
	sys.Main = func(c *actor.Context) {
		server := process.Spawn(c, process.Program{Name: "upper", Main: func(c *actor.Context) {
			for {
				request, caller := process.Receive(c), c.Caller()
				go func() { caller.Reply(c, strings.ToUpper(request.Message.(string))) }()
			}
		}})
		if reply, err := actor.Call[string](c, server, "hello", time.Second); reply != "HELLO" {
			panic(err)
		}
	}
	res, err := sched.Sample(context.Background(), sys, sched.Options{Runs: 100})
	fmt.Println(res.Verdict, res.Finished, err)
	// Output: Passed 100 <nil>
}
