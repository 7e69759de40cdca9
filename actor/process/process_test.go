package process_test

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
	"github.com/doubletake-go/doubletake/counterexamples"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

func TestMain(m *testing.M) { properties.Main(m) }

func system(main func(*actor.Context)) sched.System {
	return sched.System{Delivery: sched.Ordered, Clock: &sched.Clock{}, Main: main}
}

// program is a system of one process.
func program(main func(*actor.Context)) sched.System {
	return system(func(c *actor.Context) { process.Spawn(c, process.Program{Name: "app", Main: main}) })
}

func passes(t *testing.T, sys sched.System, props ...sched.Property) sched.Result {
	t.Helper()
	res, err := sched.Sample(t.Context(), sys, sched.Options{Runs: 200}, props...)
	if err != nil {
		t.Fatal(err)
	}
	if res.Violation != nil {
		t.Fatal(counterexamples.New("", res.Violation).Text())
	}
	if res.Verdict != sched.Passed || len(res.Unchecked) > 0 {
		t.Fatalf("%v, with %q unchecked", res.Verdict, res.Unchecked)
	}
	return res
}

// breaks returns the shrunk violation, once its seed has replayed it.
func breaks(t *testing.T, sys sched.System, property string, props ...sched.Property) *sched.Violation {
	t.Helper()
	res, err := sched.Sample(t.Context(), sys, sched.Options{}, props...)
	if err == nil && res.Violation != nil {
		res, err = sched.Shrink(sys, res.Violation.Schedule, props...)
	}
	if err != nil || res.Violation == nil || res.Violation.Property != property {
		t.Fatalf("want a violation of %s, got %+v and %v", property, res.Violation, err)
	}
	v := res.Violation
	seed, err := sched.ParseSchedule(v.Schedule.String())
	if err == nil {
		res, err = sched.Replay(sys, seed, props...)
	}
	if err != nil || res.Violation == nil || !slices.Equal(res.Violation.Trace, v.Trace) {
		t.Fatalf("%v does not replay: %v", v.Schedule, err)
	}
	t.Log(v.Schedule, "\n", counterexamples.New("", v).Text())
	return v
}

func mentions(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("%q is missing from: %v", word, err)
		}
	}
}

func count(trace []sched.Event, kind sched.EventKind) (n int) {
	for _, e := range trace {
		if e.Kind == kind {
			n++
		}
	}
	return n
}

func twoDeposits(deposit func(*atomic.Int64)) sched.System {
	return program(func(*actor.Context) {
		var balance atomic.Int64
		var wg sync.WaitGroup
		for range 2 {
			wg.Go(func() { deposit(&balance) })
		}
		if wg.Wait(); balance.Load() != 2 {
			panic("a deposit is lost")
		}
	})
}

func TestALostUpdateShrinksToOnePreemption(t *testing.T) {
	passes(t, twoDeposits(func(n *atomic.Int64) { n.Add(1) }))
	v := breaks(t, twoDeposits(func(n *atomic.Int64) { n.Store(n.Load() + 1) }), "crash")
	if n := count(v.Trace, sched.EventSwitch); n != 1 {
		t.Errorf("%d preemptions", n)
	}
}

func lockBoth(reversed bool) func(*actor.Context) {
	return func(*actor.Context) {
		var a, b sync.Mutex
		both := func(first, second *sync.Mutex) {
			first.Lock()
			defer first.Unlock()
			second.Lock()
			defer second.Unlock()
		}
		go both(&a, &b)
		if reversed {
			both(&b, &a)
		} else {
			both(&a, &b)
		}
	}
}

func TestADeadlockSaysWhoHoldsWhat(t *testing.T) {
	passes(t, program(lockBoth(false)))
	mentions(t, breaks(t, program(lockBoth(true)), "deadlock").Err, "Lock #", "held by app#1 g2", "process_test.go")

	ticking := program(func(c *actor.Context) {
		go func() {
			for range time.Tick(time.Second) {
			}
		}()
		lockBoth(true)(c)
	})
	ticking.Clock.Until = 3 * time.Second
	breaks(t, ticking, "deadlock")
}

func echo(c *actor.Context) {
	for {
		c.Reply(process.Receive(c).Message)
	}
}

func TestProcessesAndActorsShareASystem(t *testing.T) {
	for d := sched.Exceptions; d <= sched.Unordered; d++ {
		sys := system(func(c *actor.Context) {
			var server actor.ID // set after the actor that uses it is spawned
			relay := actor.Spawn(c, actor.Behavior[int, string]{Intent: func(c *actor.Context, n int, e actor.Envelope[string]) int {
				reply, _ := actor.Call[string](c, server, e.Message, 0)
				c.Reply(reply + "!")
				return n + 1
			}})
			server = process.Spawn(c, process.Program{Name: "echo", Main: echo})
			if reply, err := actor.Call[string](c, relay, "hello", time.Second); err != nil || reply != "hello!" {
				panic(reply)
			}
		})
		sys.Delivery = d
		if res := passes(t, sys); res.Finished != res.Runs {
			t.Errorf("under %v only %d runs finished", d, res.Finished)
		}
	}
}

func TestARestartRunsNoDeferredCallAndKeepsTheDisk(t *testing.T) {
	sys := system(func(c *actor.Context) {
		var open bool
		process.Spawn(c, process.Program{Name: "app", Main: func(*actor.Context) {
			if open {
				panic("the file was left open")
			}
			open = true
			defer func() { open = false }()
			time.Sleep(time.Second)
		}})
	})
	passes(t, sys)
	sys.Faults.Restarts = 1
	if v := breaks(t, sys, "crash"); count(v.Trace, sched.EventRestart) != 1 {
		t.Error("the trace has no restart")
	}
}

func TestAPauseCanHoldOneGoroutine(t *testing.T) {
	sys := program(func(*actor.Context) {
		done := make(chan bool, 1)
		timeout := time.After(2 * time.Second)
		go func() { done <- true }()
		select {
		case <-done:
		case <-timeout:
			if len(done) == 0 {
				panic("too slow")
			}
		}
	})
	sys.Faults.Pauses, sys.Clock.Pause = 1, time.Second
	passes(t, sys)
	sys.Clock.Pause = 3 * time.Second
	breaks(t, sys, "crash")
}

func TestUpdateSeesTheSimulatedClock(t *testing.T) {
	passes(t, program(func(c *actor.Context) {
		time.Sleep(time.Hour)
		stamp := actor.NewCell(c, "stamp", time.Time{})
		if at := stamp.Update(c, func(time.Time) time.Time { return time.Now() }); at.Year() != 2000 || !at.Equal(c.Now()) {
			panic(at)
		}
	}))
}

func TestASpinnerDoesNotHoldTheClock(t *testing.T) {
	res, err := sched.Sample(t.Context(), program(func(*actor.Context) {
		var done atomic.Bool
		time.AfterFunc(time.Minute, func() { done.Store(true) })
		for !done.Load() {
		}
	}), sched.Options{Runs: 3})
	if err != nil || res.Finished != 3 {
		t.Fatalf("%+v, %v", res, err)
	}
}

func TestARunThatDoesNotRepeatIsNoVerdict(t *testing.T) {
	runs := 0
	_, err := sched.Sample(t.Context(), program(func(c *actor.Context) { runs++; c.Emit(runs) }), sched.Options{})
	mentions(t, err, "two different runs", "emit", "process_test.go")
}

func TestMisuse(t *testing.T) {
	_, err := sched.Explore(t.Context(), program(echo), sched.Options{})
	mentions(t, err, "process", "use Check")
	for _, c := range []struct {
		sys   sched.System
		words []string
	}{
		{sched.System{Delivery: sched.Ordered, Main: program(echo).Main}, []string{"System.Clock"}},
		{program(nil), []string{"nil Main"}},
		{system(echo), []string{"Receive is for a process"}},
		{program(func(c *actor.Context) { c.Reply(1) }), []string{"received no envelope"}},
		{program(func(c *actor.Context) { c.Emit(errors.New) }), []string{"Emit", "process_test.go", "func"}},
		{system(func(outer *actor.Context) {
			process.Spawn(outer, process.Program{Main: func(*actor.Context) { outer.Emit(1) }})
		}), []string{"context of main was used outside"}},
	} {
		_, err := sched.Sample(t.Context(), c.sys, sched.Options{})
		mentions(t, err, c.words...)
	}
}

func TestCheckGoroutines(t *testing.T) {
	properties.CheckGoroutines(t, func(t testing.TB) {
		done := make(chan bool)
		go func() { <-t.Context().Done(); close(done) }()
		t.Cleanup(func() { <-done })
		time.Sleep(time.Hour)
	})
}
