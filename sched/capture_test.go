package sched_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// misforecast has a spawner set a variable to 1 after it has spawned a child that
// captures it. The spawner's first plan has it 0. If waits, the variable is set only
// once the child has sent something to the ID that it is given.
func misforecast(d sched.Delivery, waits bool, spawn func(c *actor.Context, x *int, writer actor.ID)) sched.System {
	return sched.System{Delivery: d, Main: func(c *actor.Context) {
		config := actor.NewCell(c, "config", 0)
		writer := actor.Spawn(c, reliable(handler("writer", func(c *actor.Context, _ string) { config.Store(c, 1) })))
		start(c, reliable(handler("spawner", func(c *actor.Context, _ string) {
			var x int
			if spawn(c, &x, writer); !waits {
				c.Send(writer, "go")
			}
			x = config.Load(c)
		})), "go")
	}}
}

func withInit[S any](init func(*actor.Context) S) actor.Behavior[S, string] {
	return actor.Behavior[S, string]{Name: "child", Init: init, Intent: func(_ *actor.Context, s S, _ actor.Envelope[string]) S { return s }}
}

// neverPasses requires a violation or the error about a late capture, from every check.
func neverPasses(t *testing.T, sys sched.System, props ...sched.Property) {
	t.Helper()
	judge := func(res sched.Result, err error) {
		t.Helper()
		if err != nil {
			fails(t, err, "read a captured variable", "set the variable before the Spawn")
		} else if res.Verdict != sched.Violated {
			t.Errorf("it is %s", summary(res))
		}
	}
	judge(sched.Sample(t.Context(), sys, sched.Options{Runs: 2000}, props...))
	for _, o := range searches {
		judge(sched.Explore(t.Context(), sys, o, props...))
	}
}

func TestALateCaptureIsNeverPassedOver(t *testing.T) {
	objects := func(x int) {
		if x == 1 {
			panic("saw 1")
		}
	}
	for name, spawn := range map[string]func(*actor.Context, *int, actor.ID){
		"in Init": func(c *actor.Context, x *int, writer actor.ID) {
			actor.Spawn(c, withInit(func(c *actor.Context) none { objects(*x); c.Send(writer, "go"); return none{} }))
		},
		"at the end of Init": func(c *actor.Context, x *int, writer actor.ID) {
			actor.Spawn(c, withInit(func(c *actor.Context) none { c.Send(writer, "go"); c.Yield(); objects(*x); return none{} }))
		},
		"in an unmasked Init": func(c *actor.Context, x *int, writer actor.ID) {
			b := withInit(func(c *actor.Context) none { objects(*x); c.Send(writer, "go"); return none{} })
			b.Unmasked = true
			actor.Spawn(c, b)
		},
		"in an attempt that has committed": func(c *actor.Context, x *int, writer actor.ID) {
			task(c, "child", func(c *actor.Context) { objects(*x); c.Send(writer, "go") })
		},
		"by a child that has died": func(c *actor.Context, x *int, writer actor.ID) {
			task(c, "child", func(c *actor.Context) { objects(*x); c.Stop(); c.Send(writer, "go") })
		},
		"in a concurrent intent": func(c *actor.Context, x *int, writer actor.ID) {
			b := handler("child", func(c *actor.Context, _ string) { c.Send(writer, "go"); c.Yield(); objects(*x) })
			b.Concurrent = true
			start(c, b, "go")
		},
		"into an opaque state": func(c *actor.Context, x *int, writer actor.ID) {
			start(c, actor.Behavior[*int, string]{Opaque: true, Init: func(*actor.Context) *int { return new(*x) },
				Intent: func(c *actor.Context, s *int, _ actor.Envelope[string]) *int {
					objects(*s)
					c.Send(writer, "go")
					return s
				}}, "go")
		},
		"by a grandchild": func(c *actor.Context, x *int, writer actor.ID) {
			task(c, "child", func(c *actor.Context) {
				task(c, "grandchild", func(c *actor.Context) { objects(*x); c.Send(writer, "go") })
			})
		},
	} {
		for _, d := range (deliveries{sched.Channels, sched.Ordered}) {
			t.Run(fmt.Sprint(name, "/", d), func(t *testing.T) {
				sys := misforecast(d, true, spawn)
				neverPasses(t, sys)
			})
		}
	}
}

func TestAChildThatHasNotActedGetsTheFinalValue(t *testing.T) {
	for _, d := range every {
		panics := misforecast(d, false, func(c *actor.Context, x *int, _ actor.ID) {
			actor.Spawn(c, withInit(func(*actor.Context) none {
				if *x == 1 {
					panic("saw 1")
				}
				return none{}
			}))
		})
		breaks(t, panics, "crash")

		keeps := misforecast(d, false, func(c *actor.Context, x *int, _ actor.ID) {
			actor.Spawn(c, withInit(func(*actor.Context) int { return *x }))
		})
		breaks(t, keeps, "1", never("1", someState(1)))
		keeps.Faults.Restarts = 1
		refuted(t, keeps, "1", never("1", someState(1)))
		holds(t, keeps, never("2", someState(2)))
	}
}

// Its mail has arrived and its thread has begun, on the old closure, and cannot go on
// until the sibling exists.
func TestAWaitingThreadGetsTheFinalValue(t *testing.T) {
	for _, concurrent := range []bool{false, true} {
		sys := sched.System{Delivery: sched.Channels, Main: func(c *actor.Context) {
			config := actor.NewCell(c, "config", 0)
			writer := actor.Spawn(c, handler("writer", func(c *actor.Context, _ string) { config.Store(c, 1) }))
			var x int
			var out actor.ID
			b := handler("child", func(c *actor.Context, _ string) { c.Send(out, fmt.Sprint(x)) })
			b.Concurrent = concurrent
			start(c, b, "go")
			c.Send(writer, "go")
			x = config.Load(c)
			out = actor.Spawn(c, printer())
			c.Emit(fmt.Sprint(x))
		}}
		holds(t, sys, output("the same twice", func(got string) bool { return got == "0 0" || got == "1 1" }))
		breaks(t, sys, "not 1", output("not 1", func(got string) bool { return got != "1 1" }))
	}
}

func TestChildrenThatCaptureNothingLateSurviveCalls(t *testing.T) {
	adder := actor.Behavior[int, int]{Name: "adder", Intent: func(c *actor.Context, sum int, e actor.Envelope[int]) int {
		task(c, "logger", func(c *actor.Context) { c.Stop() })
		c.Reply(sum + e.Message)
		return sum + e.Message
	}}
	for _, opaque := range []bool{false, true} {
		adder.Opaque = opaque
		sys := sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
			server, sum := actor.Spawn(c, adder), 0
			for n := 1; n <= 3; n++ {
				sum, _ = actor.Call[int](c, server, n, 0)
			}
			c.Emit(fmt.Sprint(sum))
		}}
		holds(t, sys, output("6", func(got string) bool { return got == "6" }), properties.Eventually("6", someState(6)))
		breaks(t, sys, "not 6", output("not 6", func(got string) bool { return got != "6" }))
	}
}

func TestAVariableSetAfterACall(t *testing.T) {
	system := func(early bool) sched.System {
		return sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
			greeting := "unset"
			server := actor.Spawn(c, handler("server", func(c *actor.Context, request string) {
				if request == "greet" || early {
					c.Emit(greeting)
				}
				c.Reply("hello")
			}))
			greeting, _ = actor.Call[string](c, server, "ask", 0)
			c.Send(server, "greet")
		}}
	}
	holds(t, system(false), output("hello", func(got string) bool { return got == "hello" }))
	neverPasses(t, system(true))
}

func TestAChildJoinsItsSpawnersSideOfAPartition(t *testing.T) {
	// A partition that has cut the parent off from the first actor is the only one, so
	// nothing can come between the parent and its child.
	sys := sched.System{Delivery: sched.Channels, Faults: sched.Faults{Partitions: 1}, Main: func(c *actor.Context) {
		first := actor.Spawn(c, printer())
		task(c, "parent", func(c *actor.Context) {
			c.Send(first, "before")
			child := actor.Spawn(c, printer())
			c.Send(child, "child")
		})
	}}
	holds(t, sys, output("one gets through", func(got string) bool { return got != "" }))
	breaks(t, sys, "the first", output("the first", func(got string) bool { return got != "child" }))
}

func TestWhatMainMadeSurvivesItsCalls(t *testing.T) {
	type config struct{ Limit int }
	type tally struct {
		Config *config
		Count  int
	}
	sys := sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
		shared := &config{Limit: 1}
		server := actor.Spawn(c, actor.Behavior[tally, string]{
			Name: "server",
			Init: func(*actor.Context) tally { return tally{Config: shared} },
			Intent: func(c *actor.Context, s tally, _ actor.Envelope[string]) tally {
				s.Count++
				c.Reply(s.Count > s.Config.Limit)
				return s
			},
		})
		for range 4 {
			full, _ := actor.Call[bool](c, server, "add", 0)
			c.Emit(fmt.Sprint(full))
		}
	}}
	holds(t, sys, output("one fits", func(got string) bool { return got == "false true true true" }))
}

func TestAnErrorThatMainMakesAgainAfterACall(t *testing.T) {
	system := func(newError func() error) sched.System {
		return sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
			errFull := newError()
			server := actor.Spawn(c, handler("server", func(c *actor.Context, _ string) { c.Reply(errFull) }))
			if reply, _ := actor.Call[error](c, server, "add", 0); reply == errFull {
				panic("full")
			}
		}}
	}
	for _, err := range eachCheck(t, system(func() error { return errors.New("full") })) {
		fails(t, err, "server#1 has passed on an error", "package-level variable")
	}
	breaks(t, system(func() error { return errSeen }), "crash")
}
