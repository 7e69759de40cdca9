package sched_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// These tests sample systems that tick for ever, as most real ones do.

// ticking is an actor that does something at every tick. Its state is the number of
// ticks if it counts them, and so never repeats.
func ticking(name string, counts bool, do func(c *actor.Context, ticks int)) actor.Behavior[int, string] {
	return actor.Behavior[int, string]{
		Name: name,
		Init: func(c *actor.Context) int { byTimer(c); return 0 },
		Intent: func(c *actor.Context, ticks int, _ actor.Envelope[string]) int {
			do(c, ticks)
			if byTimer(c); counts {
				ticks++
			}
			return ticks
		},
	}
}

// outboxRelay publishes one row among idle pollers. It deletes the row first, and its
// message is neither acknowledged nor de-duplicated, so every kind of fault can
// make the consumer's total other than 1.
func outboxRelay(counts bool) func(*actor.Context) {
	return func(c *actor.Context) {
		pending, total := actor.NewCell(c, "pending", true), actor.NewCell(c, "total", 0)
		consumer := actor.Spawn(c, reliable(handler("consumer", func(c *actor.Context, message string) {
			if message == "row" && total.Update(c, increment) > 1 {
				panic("published twice")
			}
		})))
		for range 3 {
			actor.Spawn(c, ticking("heartbeat", counts, func(c *actor.Context, _ int) { c.Send(consumer, "alive") }))
		}
		actor.Spawn(c, ticking("relay", counts, func(c *actor.Context, _ int) {
			if pending.Load(c) {
				pending.Store(c, false)
				c.Send(consumer, "row")
			}
		}))
	}
}

func TestSampleSpendsFaultsWhereSomethingNewHappens(t *testing.T) {
	t.Parallel()
	published := properties.Eventually("published", someCell(1))
	for kind, faults := range map[sched.EventKind]sched.Faults{
		sched.EventDrop: {Drops: 1}, sched.EventDuplicate: {Duplicates: 1}, sched.EventRedeliver: {Redeliveries: 1},
		sched.EventRestart: {Restarts: 1}, sched.EventPartition: {Partitions: 1},
	} {
		for _, steps := range []int{0, 300} {
			t.Run(fmt.Sprintf("%s/%d steps", kind, steps), func(t *testing.T) {
				sys := sched.System{Main: outboxRelay(false), Delivery: sched.Ordered, Faults: faults, Bounds: sched.Bounds{Steps: steps}}
				res := sample(t, sys, sched.Options{Seed: 1}, published)
				if res.Violation == nil || len(ofKind(res.Violation.Trace, kind)) != 1 {
					t.Fatalf("got %s, want a violation with one %s", summary(res), kind)
				}
				t.Logf("found by run %d", res.Runs)
			})
		}
	}
}

// halfStuck is done at once in half its runs. In the others its pollers go on for ever.
func halfStuck(counts bool, steps int) sched.System {
	return sched.System{Delivery: sched.Unordered, Bounds: sched.Bounds{Steps: steps}, Main: func(c *actor.Context) {
		if c.Choose(2) == 0 {
			start(c, counter(), "go")
			c.Emit("done")
			return
		}
		for range 6 {
			actor.Spawn(c, ticking("poller", counts, func(c *actor.Context, _ int) { c.Yield(); c.Yield() }))
		}
	}}
}

func TestSampleFindsALivelockInACutRun(t *testing.T) {
	t.Parallel()
	done := func(w *sched.World) bool { return w.Name(1) == "counter" }
	for name, p := range map[string]sched.Property{
		"Emits": properties.Emits[string](), "Termination": properties.Termination(), "done": properties.Eventually("done", done),
	} {
		for _, steps := range []int{0, 100} {
			t.Run(fmt.Sprintf("%s/%d steps", name, steps), func(t *testing.T) {
				sys := halfStuck(false, steps)
				v := violation(t, "Sample", sample(t, sys, sched.Options{Runs: 20}, p), name)
				if _, ok := v.Schedule.Loop(); !ok || v.Schedule.Len() > 100 {
					t.Errorf("got %d steps (%v), want a short cycle", v.Schedule.Len(), v.Err)
				}
				replays(t, sys, v, p)

				// With counters there is no cycle. Only the step limit is evidence.
				if steps == 0 && name == "done" {
					return // TestEndlessRunShrinksToAShortStart has this case.
				}
				res := sample(t, halfStuck(true, steps), sched.Options{Runs: 4}, p)
				if steps == 0 && name != "Emits" {
					mentions(t, violation(t, "Sample", res, name).Err.Error(), "step limit", "evidence, not proof")
				} else if res.Verdict != sched.Passed || res.Unmet == 0 || res.Unmet != res.Runs-res.Finished {
					t.Errorf("got %+v, want a pass that counts every unfinished run as unmet", res)
				}
			})
		}
	}
}

// Taking turns, with Choose at 0, would leave this loop at once.
func TestSampleFindsACycleThatNeedsTheRunsOwnChoices(t *testing.T) {
	sys := sched.System{Delivery: sched.Ordered, Bounds: sched.Bounds{Steps: 8}, Main: alone(poller(func(c *actor.Context) {
		if c.Choose(2) == 1 {
			bySend(c)
		}
	}), "poll")}
	v := violation(t, "Sample", sample(t, sys, sched.Options{}, properties.Termination()), "Termination")
	mentions(t, shrink(t, sys, v, properties.Termination()).Err.Error(), "fair cycle")
}

// Priorities starve the worker in many runs, which then repeat their states.
func TestSampleDoesNotTakeStarvationForALivelock(t *testing.T) {
	sys := sched.System{Delivery: sched.Channels, Bounds: sched.Bounds{Steps: 60}, Main: func(c *actor.Context) {
		start(c, poller(bySend), "poll")
		task(c, "worker", func(c *actor.Context) { c.Yield(); c.Emit("done") })
	}}
	res := sample(t, sys, sched.Options{Runs: 100}, properties.Emits[string]())
	if res.Verdict != sched.Passed || res.Unmet == 0 || res.Unmet == res.Cut {
		t.Errorf("got %+v, want a pass with some of the cut runs unmet", res)
	}
}

// Under uniform choice the server falls ever further behind, and the last of its
// replies would take millions of steps.
func TestSampleDoesNotTakeAFloodForALivelock(t *testing.T) {
	t.Parallel()
	for _, d := range []sched.Delivery{sched.Channels, sched.Ordered, sched.Unordered} {
		for _, again := range []func(*actor.Context){byTimer, bySend} {
			sys := sched.System{Delivery: d, Main: func(c *actor.Context) {
				server := actor.Spawn(c, handler("server", func(c *actor.Context, message string) {
					if c.Yield(); message == "request" {
						c.Yield()
						c.Send(2, "reply")
					}
				}))
				start(c, actor.Behavior[int, string]{Name: "client", Intent: func(c *actor.Context, replies int, _ actor.Envelope[string]) int {
					if replies < 10 {
						c.Send(server, "request")
					}
					return replies + 1
				}}, "begin")
				for range 20 {
					start(c, poller(func(c *actor.Context) { c.Send(server, "report"); again(c) }), "poll")
				}
			}}
			if res := sample(t, sys, sched.Options{Runs: 3}, properties.Eventually("served", someState(11))); res.Verdict != sched.Passed || res.Unmet != 0 {
				t.Errorf("under %v: got %s with %d unmet", d, summary(res), res.Unmet)
			}
		}
	}
}

func TestSampleFindsALivelockUnderAClock(t *testing.T) {
	sys := halfStuck(false, 100)
	sys.Clock = &sched.Clock{Latency: time.Millisecond}
	v := violation(t, "Sample", sample(t, sys, sched.Options{Runs: 20}, properties.Termination()), "Termination")
	mentions(t, v.Err.Error(), "fair cycle")
	replays(t, sys, v, properties.Termination())
}

// With counters the run stays as long as the step limit, but all that matters of it
// moves to its start.
func TestEndlessRunShrinksToAShortStart(t *testing.T) {
	t.Parallel()
	sys := sched.System{Main: outboxRelay(true), Delivery: sched.Ordered, Faults: sched.Faults{Drops: 2}}
	published := properties.Eventually("published", someCell(1))
	small := shrink(t, sys, violation(t, "Sample", sample(t, sys, sched.Options{Seed: 1}, published), "published"), published)
	drops := ofKind(small.Trace, sched.EventDrop)
	if !small.Schedule.Endless() || len(drops) != 1 || drops[0].Step > 12 || len(small.Schedule.String()) > 200 {
		t.Errorf("got the drops %+v and a seed of %d characters, want one early drop and a short seed", drops, len(small.Schedule.String()))
	}
}

// A fair cycle in which the server answers breaks nothing. One in which it has
// stopped listening does.
func TestSampleFindsALivelockOfALeadsTo(t *testing.T) {
	answered := properties.LeadsTo("answered", someCell(true), someCell(false))
	for _, quota := range []int{3, 4} {
		sys := sched.System{Delivery: sched.Ordered, Bounds: sched.Bounds{Steps: 100}, Main: func(c *actor.Context) {
			asking := actor.NewCell(c, "asking", false)
			actor.Spawn(c, ticking("client", false, func(c *actor.Context, _ int) { asking.Store(c, true) }))
			start(c, actor.Behavior[int, string]{Name: "server", Intent: func(c *actor.Context, served int, _ actor.Envelope[string]) int {
				if byTimer(c); served < quota {
					asking.Store(c, false)
				}
				return min(served+1, 3)
			}}, "poll")
		}}
		if res := sample(t, sys, sched.Options{Runs: 50}, answered); (res.Violation != nil) != (quota == 3) {
			t.Errorf("with quota %d: %s", quota, summary(res))
		}
	}
}
