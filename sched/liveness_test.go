package sched_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// lasso checks that every search finds a cycle, which replays and shrinks to one.
func lasso(t *testing.T, sys sched.System, property string, p sched.Property) *sched.Violation {
	t.Helper()
	v := refuted(t, sys, property, p)
	small := shrink(t, sys, v, p)
	replays(t, sys, small, p)
	for _, s := range []sched.Schedule{v.Schedule, small.Schedule} {
		if start, ok := s.Loop(); !ok || start >= s.Len() {
			t.Fatalf("%v has no loop: %v", s, v.Err)
		}
	}
	return v
}

// poller goes round until it is told to stop, and then has the state true.
func poller(again func(c *actor.Context)) actor.Behavior[bool, string] {
	return actor.Behavior[bool, string]{Name: "poller", Intent: func(c *actor.Context, stopped bool, e actor.Envelope[string]) bool {
		if stopped = stopped || e.Message == "stop"; !stopped {
			again(c)
		}
		return stopped
	}}
}

func bySend(c *actor.Context)  { c.Send(c.Self(), "poll") }
func byTimer(c *actor.Context) { c.After(time.Second, "poll") }

func TestFairCycleBreaksLiveness(t *testing.T) {
	t.Parallel()
	for _, d := range every {
		t.Run(d.String(), func(t *testing.T) {
			sys := sched.System{Main: alone(poller(byTimer), "poll"), Delivery: d}
			mentions(t, lasso(t, sys, "Termination", properties.Termination()).Err.Error(), "fair cycle")
			lasso(t, sys, "stops", properties.Eventually("stops", someState(true)))
			lasso(t, sys, "Emits", properties.Emits[string]())
			proved(t, sys, properties.Eventually("starts", someState(false)), never("stops", someState(true)))
		})
	}
}

// Each of these systems has a cycle, which only an unfair scheduler could keep to.
func TestUnfairCycleIsNoViolation(t *testing.T) {
	t.Parallel()
	for name, main := range map[string]func(*actor.Context){
		"a message waits": alone(poller(bySend), "poll", "stop"),
		"an actor waits": func(c *actor.Context) {
			id := start(c, poller(byTimer), "poll")
			task(c, "stopper", func(c *actor.Context) { c.Yield(); c.Send(id, "stop") })
		},
		"a timer waits": func(c *actor.Context) {
			b := poller(bySend)
			b.Init = func(c *actor.Context) bool { c.After(time.Hour, "stop"); return false }
			start(c, b, "poll")
		},
		"a message can arrive only now and then": alone(poller(func(c *actor.Context) { c.Yield(); c.Yield(); bySend(c) }), "poll", "stop"),
	} {
		for _, d := range patient {
			t.Run(fmt.Sprintf("%s/%v", name, d), func(t *testing.T) {
				holds(t, sched.System{Main: main, Delivery: d}, properties.Termination(), properties.Eventually("stops", someState(true)))
			})
		}
	}

	t.Run("a blocked send can arrive only now and then", func(t *testing.T) {
		masked := poller(func(c *actor.Context) { c.Uninterruptible(c.Yield); byTimer(c) })
		holds(t, sched.System{Main: alone(masked, "poll", "stop"), Delivery: sched.Exceptions}, properties.Termination())
	})
	t.Run("a partition waits to heal", func(t *testing.T) {
		main := func(c *actor.Context) {
			inbox := actor.NewCell(c, "heard", false)
			server := actor.Spawn(c, handler("server", func(c *actor.Context, _ string) { inbox.Store(c, true) }))
			start(c, handler("client", func(c *actor.Context, _ string) {
				if !inbox.Load(c) {
					c.Send(server, "hello")
					c.Send(server, "hello") // This one waits until the first has been handled.
					byTimer(c)
				}
			}), "poll")
		}
		holds(t, sched.System{Main: main, Delivery: sched.Exceptions, Faults: sched.Faults{Partitions: 1}}, properties.Termination())
	})
}

func TestFairnessIsJudgedOnWholeComponents(t *testing.T) {
	// Each ticker's own loop starves the other. Only the two together are fair.
	two := func(c *actor.Context) { start(c, ticker(), "tick"); start(c, ticker(), "tick") }
	v := lasso(t, sched.System{Main: two, Delivery: sched.Ordered}, "Termination", properties.Termination())
	loop, _ := v.Schedule.Loop()
	moved := map[actor.ID]bool{}
	for _, e := range ofKind(v.Trace, sched.EventCommit) {
		moved[e.Actor] = moved[e.Actor] || e.Step > loop
	}
	if !moved[1] || !moved[2] {
		t.Errorf("the loop is unfair: it moves %v", moved)
	}
}

func TestPathsThatJoinAreNoCycle(t *testing.T) {
	main := diamond(0, func(c *actor.Context, long bool) {
		if long {
			c.Yield()
			c.Yield()
		}
	}, func(c *actor.Context, _ string) { c.Yield() })
	holds(t, sched.System{Main: main, Delivery: sched.Ordered}, properties.Termination())
}

// One path to the cycle satisfies the property and another does not.
func TestCycleReachedTwoWays(t *testing.T) {
	for bad := range 2 {
		main := func(c *actor.Context) {
			cell := actor.NewCell(c, "cell", false)
			diamond(bad, func(c *actor.Context, bad bool) { cell.Store(c, !bad); cell.Store(c, false) },
				func(c *actor.Context, message string) { c.Send(c.Self(), message) })(c)
		}
		lasso(t, sched.System{Main: main, Delivery: sched.Ordered}, "set", properties.Eventually("set", someCell(true)))
	}
}

func TestNothingIsOwedToChoicesOrFaults(t *testing.T) {
	lucky := poller(func(c *actor.Context) {
		if c.Choose(2) == 1 {
			bySend(c)
		}
	})
	lasso(t, sched.System{Main: alone(lucky, "poll"), Delivery: sched.Ordered}, "Termination", properties.Termination())

	// A drop or a restart would end the run, but neither has to happen.
	sys := sched.System{Main: alone(ticker(), "tick"), Delivery: sched.Channels, Faults: sched.Faults{Drops: 1, Restarts: 1}}
	lasso(t, sys, "Termination", properties.Termination())

	// Here the cycle takes a fault to reach.
	sys = sched.System{Main: alone(poller(bySend), "poll", "stop"), Delivery: sched.Ordered, Faults: sched.Faults{Drops: 1}}
	if v := lasso(t, sys, "Termination", properties.Termination()); len(ofKind(v.Trace, sched.EventDrop)) != 1 {
		t.Errorf("the trace has no drop: %+v", v.Trace)
	}
}

func TestCancelledTimerIsOwedNothing(t *testing.T) {
	watchdog := actor.Behavior[actor.Timer, string]{Intent: func(c *actor.Context, timeout actor.Timer, e actor.Envelope[string]) actor.Timer {
		if c.Cancel(timeout); e.Message == "timeout" {
			c.Stop()
		}
		bySend(c)
		return c.After(time.Hour, "timeout")
	}}
	lasso(t, sched.System{Main: alone(watchdog, "poll"), Delivery: sched.Ordered}, "Termination", properties.Termination())
}

func TestBoundDoesNotMakeACycleFair(t *testing.T) {
	sys := sched.System{Main: alone(poller(bySend), "poll", "stop"), Delivery: sched.Ordered}
	stopCut := properties.Always("cut", func(w *sched.World) error {
		if someState(true)(w) {
			return sched.Discard
		}
		return nil
	})
	for _, o := range searches {
		verdict(t, searchName(o), explore(t, sys, o, stopCut, properties.Termination()), sched.Bounded)
		for steps := 1; steps < 5; steps++ {
			bounded := sys
			bounded.Bounds.Steps = steps
			if res := explore(t, bounded, o, properties.Termination()); res.Violation != nil {
				t.Errorf("within %d steps: %s", steps, summary(res))
			}
		}
	}
}

func TestSampledRunThatNeverEnds(t *testing.T) {
	t.Parallel()
	sys := sched.System{Main: alone(ticker(), "tick"), Delivery: sched.Ordered}
	v := violation(t, "Sample", sample(t, sys, sched.Options{}, properties.Termination()), "Termination")
	mentions(t, v.Err.Error(), "fair cycle")
	small := shrink(t, sys, v, properties.Termination())
	if _, ok := small.Schedule.Loop(); !ok || small.Schedule.Len() != 3 {
		t.Errorf("it shrinks to %d steps (%v), want a cycle of Main and two ticks", small.Schedule.Len(), small.Err)
	}

	// For other properties the run is only cut, and the result says what that leaves open.
	res := sample(t, sys, sched.Options{Runs: 2}, output("at the end", func(string) bool { return false }))
	if verdict(t, "Sample", res, sched.Passed); res.Cut != 2 || res.Finished != 0 || fmt.Sprint(res.Unchecked) != "[at the end]" {
		t.Errorf("got %+v, want two cut runs and the property unchecked", res)
	}
}

func TestSometimes(t *testing.T) {
	sys := sched.System{Main: alone(counter(), "a"), Delivery: sched.Unordered, Faults: sched.Faults{Duplicates: 1}}
	reached, unreached := properties.Sometimes("two", someState(2)), properties.Sometimes("three", someState(3))
	holds(t, sys, reached)

	results := []sched.Result{sample(t, sys, sched.Options{}, reached, unreached)}
	for _, o := range searches {
		results = append(results, explore(t, sys, o, reached, unreached))
	}
	for _, res := range results {
		if v := violation(t, "the check", res, "three"); v.Schedule != (sched.Schedule{}) || v.Trace != nil {
			t.Errorf("no one run breaks a Sometimes, but it has the schedule %v", v.Schedule)
		}
	}

	verdict(t, "a sample of one run", sample(t, sys, sched.Options{Runs: 1}, unreached), sched.Passed)
	res, err := sched.Replay(sys, refuted(t, sys, "two", never("two", someState(2))).Schedule, unreached)
	if err != nil {
		t.Fatal(err)
	}
	verdict(t, "Replay", res, sched.Passed)

	// A world that is discarded counts for nothing.
	cut := properties.Always("cut", func(w *sched.World) error {
		if someState(2)(w) {
			return sched.Discard
		}
		return nil
	})
	violation(t, "Explore", explore(t, sys, sched.Options{}, reached, cut), "two")
	violation(t, "Sample", sample(t, sys, sched.Options{}, reached, cut), "two")
}

// The component as a whole is unfair, since "stop" could arrive at the Yield. The
// cycle that never yields is fair: in it the message can never arrive.
func TestFairCycleInsideAnUnfairComponent(t *testing.T) {
	t.Parallel()
	system := func(yields func(c *actor.Context) bool) sched.System {
		return sched.System{Delivery: sched.Exceptions, Main: func(c *actor.Context) {
			refill := actor.NewCell(c, "refill", false)
			id := start(c, poller(func(c *actor.Context) {
				if refill.Update(c, func(b bool) bool { return !b }) {
					c.Uninterruptible(func() { bySend(c) }) // It preempts this attempt.
				} else if yields(c) {
					c.Yield()
				}
			}), "poll")
			c.Send(id, "stop")
		}}
	}
	lasso(t, system(func(c *actor.Context) bool { return c.Choose(2) == 1 }), "Termination", properties.Termination())
	proved(t, system(func(*actor.Context) bool { return true }), properties.Termination())
}

// The visited set tells only its first 254 levels apart by their tags.
func TestCycleFarFromTheStart(t *testing.T) {
	t.Parallel()
	b := actor.Behavior[int, string]{Name: "climber", Intent: func(c *actor.Context, n int, _ actor.Envelope[string]) int {
		bySend(c)
		return min(n+1, 300)
	}}
	lasso(t, sched.System{Main: alone(b, "go"), Delivery: sched.Ordered}, "Termination", properties.Termination())
}
