package sched_test

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/election"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// scribe has twice as many states at each depth as at the one before.
func scribe() sched.System {
	b := actor.Behavior[int, string]{Name: "scribe", Intent: func(c *actor.Context, bits int, _ actor.Envelope[string]) int {
		bySend(c)
		return 2*bits + c.Choose(2)
	}}
	return sched.System{Main: alone(b, "go"), Delivery: sched.Ordered}
}

func TestExploreFigures(t *testing.T) {
	// The start, and then a world for each set of three messages that is handled.
	sys := sched.System{Main: alone(counter(), "a", "b", "c"), Delivery: sched.Unordered}
	res := explore(t, sys, sched.Options{NoReduction: true})
	if res.Verdict != sched.Proved || res.States != 1+8 || res.Transitions != 1+12 || res.Finished != 1 || res.Cut != 0 {
		t.Errorf("got %+v, want a proof with 9 states, 13 transitions and one end", res)
	}
	if res.Collision <= 0 || res.Collision > 1e-15 {
		t.Errorf("the chance of a collision is %g", res.Collision)
	}
}

func TestBounded(t *testing.T) {
	three := alone(counter(), "a", "b", "c")
	busy := alone(printer(), "a", "b", "c")
	discard := func(n int) sched.Property {
		return properties.Always("discard", func(w *sched.World) error {
			if someState(n)(w) {
				return sched.Discard
			}
			return nil
		})
	}
	neverEnds := properties.AtEnd("never ends", func(*sched.World) error { return errors.New("it ended") })
	for name, c := range map[string]struct {
		sys   sched.System
		props []sched.Property
		want  sched.Verdict
	}{
		"steps suffice":        {sched.System{Main: three, Delivery: sched.Ordered, Bounds: sched.Bounds{Steps: 4}}, nil, sched.Proved},
		"steps are cut":        {sched.System{Main: three, Delivery: sched.Ordered, Bounds: sched.Bounds{Steps: 3}}, []sched.Property{neverEnds}, sched.Bounded},
		"no steps":             {sched.System{Main: three, Delivery: sched.Ordered, Bounds: sched.Bounds{Steps: sched.None}}, []sched.Property{neverEnds}, sched.Bounded},
		"preemptions suffice":  {sched.System{Main: busy, Delivery: sched.Exceptions, Bounds: sched.Bounds{Preemptions: 2}}, nil, sched.Proved},
		"preemptions are cut":  {sched.System{Main: busy, Delivery: sched.Exceptions, Bounds: sched.Bounds{Preemptions: 1}}, nil, sched.Bounded},
		"no preemptions":       {sched.System{Main: busy, Delivery: sched.Exceptions, Bounds: sched.Bounds{Preemptions: sched.None}}, []sched.Property{properties.NoRetry()}, sched.Bounded},
		"a cut is no deadlock": {sched.System{Main: alone(ticker(), "a"), Delivery: sched.Exceptions, Bounds: sched.Bounds{Preemptions: 2}}, nil, sched.Bounded},
		"nothing is discarded": {sched.System{Main: three, Delivery: sched.Ordered}, []sched.Property{discard(4)}, sched.Proved},
		"a world is discarded": {sched.System{Main: three, Delivery: sched.Ordered}, []sched.Property{never("two", someState(2)), discard(2), neverEnds}, sched.Bounded},
	} {
		t.Run(name, func(t *testing.T) {
			verdict(t, "Sample", sample(t, c.sys, sched.Options{Runs: 100}, c.props...), sched.Passed)
			for _, o := range searches {
				res := explore(t, c.sys, o, c.props...)
				if verdict(t, searchName(o), res, c.want); (res.Cut > 0) != (c.want == sched.Bounded) {
					t.Errorf("%v with %d cut", res.Verdict, res.Cut)
				}
				if slices.Contains(c.props, neverEnds) && !slices.Equal(res.Unchecked, []string{"never ends"}) {
					t.Errorf("no run finished, yet the unchecked properties are %q", res.Unchecked)
				}
			}
		})
	}
}

func TestIncompleteSaysWhatGrew(t *testing.T) {
	flood := handler("flood", func(c *actor.Context, _ string) { bySend(c); bySend(c) })
	for name, c := range map[string]struct {
		sys     sched.System
		memory  int64
		phrases []string
	}{
		"an inbox":       {sched.System{Main: alone(flood, "go"), Delivery: sched.Channels}, 0, []string{"the inbox of flood#1 grew"}},
		"mail in flight": {sched.System{Main: alone(flood, "go"), Delivery: sched.Ordered}, 0, []string{"in flight to flood#1 grew"}},
		"memory":         {scribe(), 24 << 20, []string{"memory limit of 24 MiB", "Options.Memory", "scribe#1"}},
	} {
		t.Run(name, func(t *testing.T) {
			res := explore(t, c.sys, sched.Options{Memory: c.memory}, properties.Sometimes("not judged", someState("")))
			if verdict(t, "Explore", res, sched.Incomplete); res.States == 0 || res.Depth == 0 {
				t.Errorf("the figures so far are missing: %+v", res)
			}
			mentions(t, res.Reason, c.phrases...)
		})
	}
}

func TestCancelledSearchIsIncomplete(t *testing.T) {
	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(errors.New("out of time"))
	res, err := sched.Explore(ctx, sched.System{Main: alone(sink(), "a"), Delivery: sched.Ordered}, sched.Options{})
	if err != nil {
		t.Fatal(err)
	}
	verdict(t, "Explore", res, sched.Incomplete)
	mentions(t, res.Reason, "out of time")
}

func TestLongSearchReportsProgress(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var reports []sched.Progress
	res, err := sched.Explore(ctx, scribe(), sched.Options{Workers: 1, Progress: func(p sched.Progress) {
		if p.States > 0 { // On a slow machine the first report can come before the first state.
			reports = append(reports, p)
			cancel()
		}
	}})
	if err != nil || len(reports) == 0 {
		t.Fatalf("got %s, %v, and no report", summary(res), err)
	}
	verdict(t, "Explore", res, sched.Incomplete)
	mentions(t, res.Reason, "canceled", "scribe#1")
	if p := reports[0]; p.Depth == 0 || p.Elapsed == 0 || p.Memory == 0 || res.States < p.States {
		t.Errorf("the report is %+v, and the result has %d states", p, res.States)
	}
}

func TestResultIsTheSameAtAnyWorkerCount(t *testing.T) {
	t.Parallel()
	ring := func(d sched.Delivery) sched.System {
		return sched.System{Main: election.AnyRing(election.Extended(), 4), Delivery: d}
	}
	tickers := sched.System{Delivery: sched.Unordered, Main: func(c *actor.Context) {
		for range 4 {
			start(c, ticker(), "tick", "tock")
		}
	}}
	for name, c := range map[string]struct {
		sys      sched.System
		property sched.Property
		want     sched.Verdict
	}{
		"a deep violation": {ring(sched.Exceptions), properties.NoDoubleEffect(), sched.Violated},
		"many violations":  {ring(sched.Forked), properties.FIFO(), sched.Violated},
		"a cycle":          {tickers, properties.Termination(), sched.Violated},
		"a proof":          {ring(sched.Exceptions), properties.UniqueLeader[election.Won](), sched.Proved},
	} {
		t.Run(name, func(t *testing.T) {
			first := explore(t, c.sys, sched.Options{Workers: 1}, c.property)
			if first.Verdict != c.want {
				t.Fatalf("got %s, want %v", summary(first), c.want)
			}
			for _, workers := range []int{2, 7} {
				res := explore(t, c.sys, sched.Options{Workers: workers}, c.property)
				if summary(res) != summary(first) || c.want == sched.Proved && (res.States != first.States || res.Transitions != first.Transitions) {
					t.Errorf("%d workers: %s, %d states\n1 worker: %s, %d states", workers, summary(res), res.States, summary(first), first.States)
				}
			}
		})
	}
}

func TestAnEarlierSearchDoesNotRaiseTheMemoryLimit(t *testing.T) {
	garbage := make([]byte, 256<<20)
	runtime.GC()
	runtime.KeepAlive(garbage)
	res := explore(t, scribe(), sched.Options{Memory: 24 << 20})
	// A state of scribe's takes over 500 bytes, since no two share anything.
	if verdict(t, "Explore", res, sched.Incomplete); res.States > 100_000 {
		t.Errorf("%d states cannot have fitted in 24 MiB", res.States)
	}
}

func TestARetryLoopOnChooseIsNamedAtOnce(t *testing.T) {
	for name, again := range map[string]func(c *actor.Context) bool{
		"on the last answer": func(c *actor.Context) bool { return c.Choose(2) == 1 },
		"on most answers":    func(c *actor.Context) bool { return c.Choose(3) != 0 },
		"on two answers":     func(c *actor.Context) bool { return c.Choose(2) == 1 && c.Choose(3) == 2 },
	} {
		t.Run(name, func(t *testing.T) {
			res := explore(t, sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
				task(c, "retrier", func(c *actor.Context) {
					for again(c) {
					}
				})
			}}, sched.Options{})
			verdict(t, "Explore", res, sched.Incomplete)
			mentions(t, res.Reason, "retrier#1", "Choose")
		})
	}
}

func TestALongLoopOnChooseThatEndsIsSearched(t *testing.T) {
	retry := func(fatal int) sched.System {
		return sched.System{Delivery: sched.Ordered, Main: once(func(c *actor.Context) {
			for i := 0; i < 300 && c.Choose(2) == 1; i++ {
				if i == fatal {
					panic("the last try")
				}
			}
		})}
	}
	verdict(t, "Explore", explore(t, retry(-1), sched.Options{}), sched.Proved)
	if res := explore(t, retry(299), sched.Options{}); res.Verdict != sched.Violated {
		t.Errorf("got %s, want the crash", summary(res))
	}
}

func TestALoopThatStopsTheClockIsNotProved(t *testing.T) {
	system := func(clock sched.Clock, deadline, endless bool) sched.System {
		return sched.System{Delivery: sched.Unordered, Clock: &clock, Main: func(c *actor.Context) {
			alarm := handler("alarm", func(*actor.Context, string) { panic("it rang") })
			if deadline {
				alarm.Init = func(c *actor.Context) none { c.After(3*time.Second, "ring"); return none{} }
			}
			actor.Spawn(c, alarm)
			if endless {
				start(c, ticker(), "tick")
			} else { // It ticks until it gets a message that fairness owes it.
				start(c, handler("ticker", func(c *actor.Context, message string) {
					if message == "stop" {
						c.Stop()
					}
					c.Send(c.Self(), message)
				}), "tick", "stop")
			}
		}}
	}
	for _, o := range searches {
		_, err := sched.Explore(t.Context(), system(sched.Clock{}, true, true), o)
		if err == nil {
			t.Fatal("the alarm never rang, and there was no error")
		}
		mentions(t, err.Error(), "ticker#2", "time pass", "Clock.Latency")
	}
	verdict(t, "no deadline", explore(t, system(sched.Clock{}, false, true), sched.Options{}), sched.Proved)
	for name, sys := range map[string]sched.System{
		"latency":        system(sched.Clock{Tick: time.Second, Latency: time.Second}, true, true),
		"an unfair loop": system(sched.Clock{}, true, false),
	} {
		if res := explore(t, sys, sched.Options{}); res.Violation == nil || res.Violation.Property != "crash" {
			t.Errorf("%s: got %s, want the alarm", name, summary(res))
		}
	}
}
