package sched_test

import (
	"fmt"
	"maps"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// Two actors share nothing, so their steps commute. Yet a property can see which
// went first, and each order must be tried.
func TestReductionKeepsWhatPropertiesSee(t *testing.T) {
	t.Parallel()
	for _, d := range []sched.Delivery{sched.Exceptions, sched.Outbox, sched.Unordered} {
		for ahead := actor.ID(1); ahead <= 2; ahead++ {
			behind := 3 - ahead
			t.Run(fmt.Sprintf("%v/%d first", d, ahead), func(t *testing.T) {
				b := counter()
				b.Init = func(c *actor.Context) int { c.Send(c.Self(), "a"); c.Send(c.Self(), "b"); return 0 }
				commits := func(c *actor.Context) { actor.Spawn(c, b); actor.Spawn(c, b) }
				breaks(t, sched.System{Main: commits, Delivery: d}, "commits", never("commits", func(w *sched.World) bool {
					counts := maps.Collect(sched.States[int](w))
					return len(counts) == 2 && counts[ahead] == 2 && counts[behind] == 0
				}))

				writes := func(c *actor.Context) {
					for _, cell := range []actor.Cell[int]{actor.NewCell(c, "1", 0), actor.NewCell(c, "2", 0)} {
						task(c, "writer", func(c *actor.Context) { cell.Store(c, 1); cell.Store(c, 0) })
					}
				}
				breaks(t, sched.System{Main: writes, Delivery: d}, "writes", never("writes", func(w *sched.World) bool {
					cells := maps.Collect(sched.Cells[int](w))
					return cells["1"] == 1 && cells["2"] == 1
				}))

				deaths := func(c *actor.Context) { task(c, "a", (*actor.Context).Stop); task(c, "b", (*actor.Context).Stop) }
				breaks(t, sched.System{Main: deaths, Delivery: d}, "deaths", never("deaths", func(w *sched.World) bool {
					return w.Name(2) != "" && !w.Alive(ahead) && w.Alive(behind)
				}))
			})
		}
	}
}

// The property looks at the cells only late in a run, after the search may have
// concluded that nobody does.
func TestReductionWithAPropertyThatLooksLate(t *testing.T) {
	main := func(c *actor.Context) {
		for _, cell := range []actor.Cell[int]{actor.NewCell(c, "a", 0), actor.NewCell(c, "b", 0)} {
			task(c, "writer", func(c *actor.Context) { cell.Store(c, 1); cell.Store(c, 0) })
		}
		start(c, counter(), "1", "2", "3", "4", "5", "6", "7", "8")
	}
	refuted(t, sched.System{Main: main, Delivery: sched.Ordered}, "late", never("late", func(w *sched.World) bool {
		if !someState(8)(w) {
			return false
		}
		cells := maps.Collect(sched.Cells[int](w))
		return cells["a"] == 1 && cells["b"] == 1
	}))
}

// ticker sends to itself for ever, and so has a cycle of invisible steps.
func ticker() actor.Behavior[none, string] {
	return handler("ticker", func(c *actor.Context, message string) { c.Send(c.Self(), message) })
}

func TestSpinnerDoesNotStarveTheSearch(t *testing.T) {
	t.Parallel()
	doomed := func(c *actor.Context) {
		for range 3 {
			c.Yield()
		}
		panic("at last")
	}
	growing := handler("flood", func(c *actor.Context, _ string) { bySend(c); bySend(c) })
	for name, spinner := range map[string]func(*actor.Context){"cycle": alone(ticker(), "tick"), "growth": alone(growing, "go")} {
		t.Run(name, func(t *testing.T) {
			refuted(t, sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) { spinner(c); task(c, "doomed", doomed) }}, "crash")
			refuted(t, sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) { task(c, "doomed", doomed); spinner(c) }}, "crash")
		})
	}
}

// pairs is a Main of n pairs that each play a rally, and never meet the others.
func pairs(n int) func(*actor.Context) {
	player := actor.Behavior[int, int]{Name: "player", Intent: func(c *actor.Context, hits int, e actor.Envelope[int]) int {
		if e.Message > 0 {
			c.Send(e.Sender, e.Message-1)
		}
		return hits + 1
	}}
	return func(c *actor.Context) {
		for range n {
			receiver, server := actor.Spawn(c, player), player
			server.Init = func(c *actor.Context) int { c.Send(receiver, 2); c.Send(receiver, 2); return 0 }
			actor.Spawn(c, server)
		}
	}
}

func TestIndependentPairsCostTheirSum(t *testing.T) {
	allHit := properties.AtEnd("all hit", func(w *sched.World) error {
		for id, hits := range sched.States[int](w) {
			if want := 2 + 2*int(id%2); hits != want {
				return fmt.Errorf("player %d hit %d times, want %d", id, hits, want)
			}
		}
		return nil
	})
	for _, d := range every[1:] {
		t.Run(d.String(), func(t *testing.T) {
			one := explore(t, sched.System{Main: pairs(1), Delivery: d}, sched.Options{NoReduction: true}, allHit)
			ten := explore(t, sched.System{Main: pairs(10), Delivery: d}, sched.Options{Memory: 64 << 20}, allHit)
			verdict(t, "Explore", ten, sched.Proved)
			t.Logf("one pair has %d states without reduction, and ten have %d with it", one.States, ten.States)
			if ten.States > 15*one.States || ten.Finished != 1 {
				t.Errorf("%d states, %d finished; want about %d, and 1", ten.States, ten.Finished, 10*one.States)
			}
		})
	}
}

// The two share a cell only at the end of a way that no random walk takes, and by
// then a reduced search has let the reader go first.
func TestReductionWithAConflictThatShowsLate(t *testing.T) {
	t.Parallel()
	sys := sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
		flag := actor.NewCell(c, "flag", false)
		task(c, "reader", func(c *actor.Context) {
			if flag.Load(c) {
				panic("the writer came first")
			}
		})
		task(c, "writer", func(c *actor.Context) {
			for range 24 {
				if c.Yield(); c.Choose(2) == 0 {
					return
				}
			}
			flag.Store(c, true)
		})
	}}
	refuted(t, sys, "crash")
}

// The two share nothing but the one preemption allowed, which the first cannot help
// spending and the second needs in order to crash.
func TestReductionWithASharedBound(t *testing.T) {
	t.Parallel()
	refuted(t, sched.System{Delivery: sched.Exceptions, Bounds: sched.Bounds{Preemptions: 1}, Main: func(c *actor.Context) {
		tries := actor.NewCell(c, "tries", 0)
		task(c, "first", bySend)
		task(c, "second", func(c *actor.Context) {
			if tries.Update(c, increment) > 1 {
				panic("it was preempted")
			}
			bySend(c)
		})
	}}, "crash")
}

// The first actor's only step leads to a world that is discarded, which ends the run
// for the second too. So the second has to be tried first.
func TestReductionDoesNotRunAheadIntoADiscardedWorld(t *testing.T) {
	t.Parallel()
	discard := properties.Always("discard", func(w *sched.World) error {
		if someState(1)(w) {
			return sched.Discard
		}
		return nil
	})
	refuted(t, sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
		start(c, counter(), "go")
		task(c, "doomed", func(c *actor.Context) { c.Yield(); c.Yield(); panic("at last") })
	}}, "crash", discard)
}

// phased is an actor whose state is a phase, which grows at each "next". It ignores
// any other message, except in the phase that is named like it.
func phased(during func(*actor.Context)) actor.Behavior[string, string] {
	return actor.Behavior[string, string]{Name: "phased", Intent: func(c *actor.Context, phase string, e actor.Envelope[string]) string {
		switch {
		case e.Message == "next":
			during(c)
			return phase + "+"
		case e.Message == phase:
			return "handled"
		}
		return phase
	}}
}

func TestIgnoredMailCostsItsSum(t *testing.T) {
	t.Parallel()
	sys := sched.System{Delivery: sched.Unordered, Main: alone(sink(), "a", "b", "c", "d", "e", "f", "g", "h")}
	if res := explore(t, sys, sched.Options{}); res.Verdict != sched.Proved || res.States != 1+9 || res.Finished != 1 {
		t.Errorf("got %s in %d states, want a proof in 10", summary(res), res.States)
	}
}

// The message "+" is ignored at first, and matters after "next". A run can end either
// way, and each end must be found.
func TestIgnoredMailThatMattersLater(t *testing.T) {
	t.Parallel()
	for name, during := range map[string]func(*actor.Context){
		"after one step":  func(*actor.Context) {},
		"after two steps": func(c *actor.Context) { c.Yield(); c.Yield() },
		"after a choice":  func(c *actor.Context) { c.Yield(); c.Yield(); c.Choose(2) },
	} {
		for _, end := range []string{"+", "handled"} {
			t.Run(name+"/"+end, func(t *testing.T) {
				refuted(t, sched.System{Delivery: sched.Unordered, Main: alone(phased(during), "+", "next")}, "end", properties.AtEnd("end", func(w *sched.World) error {
					if someState(end)(w) {
						return fmt.Errorf("it ended as %q", end)
					}
					return nil
				}))
			})
		}
	}
}

func TestIgnoredMailDoesNotHoldUpWhatIsBehindIt(t *testing.T) {
	t.Parallel()
	fragile := handler("fragile", func(_ *actor.Context, message string) {
		if message == "last" {
			panic("it arrived")
		}
	})
	refuted(t, sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
		start(c, ticker(), "tick")
		start(c, fragile, "first", "last")
	}}, "crash")
}

// The cycle is fair only once the ignored message has been delivered.
func TestIgnoredMailDoesNotHideALivelock(t *testing.T) {
	t.Parallel()
	res := explore(t, sched.System{Delivery: sched.Unordered, Main: func(c *actor.Context) {
		start(c, sink(), "ignored")
		start(c, ticker(), "tick")
	}}, sched.Options{}, properties.Termination())
	if res.Violation == nil || res.Violation.Property != "Termination" {
		t.Errorf("got %s, want the livelock", summary(res))
	}
}

func TestAFaultBudgetDoesNotTiePairsTogether(t *testing.T) {
	t.Parallel()
	for name, faults := range map[string]sched.Faults{"drop": {Drops: 1}, "restart": {Restarts: 1}, "two": {Drops: 1, Duplicates: 1}} {
		t.Run(name, func(t *testing.T) {
			sys := sched.System{Main: pairs(2), Delivery: sched.Unordered, Faults: faults}
			whole, reduced := explore(t, sys, sched.Options{NoReduction: true}), explore(t, sys, sched.Options{})
			if verdict(t, "Explore", reduced, sched.Proved); reduced.Finished != whole.Finished || 2*reduced.States > whole.States {
				t.Errorf("%d states and %d ends, against %d and %d without reduction", reduced.States, reduced.Finished, whole.States, whole.Finished)
			}
		})
	}
}

// The first actor's step is discarded unless it spends the one restart, which the second
// needs in order to crash.
func TestAStepThatNeedsAFaultDoesNotGoFirst(t *testing.T) {
	t.Parallel()
	needy := properties.Observer[none, string]{Name: "needy", On: func(none, actor.ID, string) (none, error) { return none{}, sched.Discard }}
	refuted(t, sched.System{Delivery: sched.Ordered, Faults: sched.Faults{Restarts: 1}, Main: func(c *actor.Context) {
		task(c, "first", func(c *actor.Context) { c.Emit("event") })
		starts := actor.NewCell(c, "starts", 0)
		second := sink()
		second.Init = func(c *actor.Context) none {
			if starts.Update(c, increment) > 1 {
				panic("it was restarted")
			}
			return none{}
		}
		actor.Spawn(c, second)
	}}, "crash", needy)
}
