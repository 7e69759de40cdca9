package sched_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

const second = time.Second

// lease grants one term. The granter counts it from the moment it sends, and the
// holder works for a while from the moment it hears.
func lease(term, latency, holding, pause time.Duration) sched.System {
	sys := sched.System{Delivery: sched.Unordered, Clock: &sched.Clock{Tick: second, Latency: latency, Pause: pause}}
	if pause > 0 {
		sys.Faults.Pauses = 1
	}
	sys.Main = func(c *actor.Context) {
		holder := actor.Spawn(c, handler("holder", func(c *actor.Context, message string) {
			if message == "granted" {
				c.After(holding, "write")
			} else {
				c.Emit("write")
			}
		}))
		granter := handler("granter", func(c *actor.Context, _ string) { c.Emit("expire") })
		granter.Init = func(c *actor.Context) none {
			c.Send(holder, "granted")
			c.After(term, "expire")
			return none{}
		}
		actor.Spawn(c, reliable(granter))
	}
	return sys
}

var writesInTime = output("in time", func(text string) bool { return text == "write expire" })

func TestALeaseIsSafeExactlyWhenItsDurationsAddUp(t *testing.T) {
	for n := range 4 * 3 * 3 * 3 {
		term, latency, holding, pause := time.Duration(2+n%4)*second, time.Duration(n/4%3)*second, time.Duration(n/12%3)*second, time.Duration(n/36)*second
		t.Run(fmt.Sprint(term, latency, holding, pause), func(t *testing.T) {
			sys, want, sampled := lease(term, latency, holding, pause), sched.Proved, sched.Passed
			if latency+holding+pause >= term {
				want, sampled = sched.Violated, sched.Violated
			}
			if res := explore(t, sys, sched.Options{Workers: 1}, writesInTime); res.Verdict != want {
				t.Errorf("Explore says %s, want %v", summary(res), want)
			}
			runs := map[sched.Verdict]int{sched.Passed: 100, sched.Violated: 5000}[sampled]
			if res := sample(t, sys, sched.Options{Runs: runs}, writesInTime); res.Verdict != sampled {
				t.Errorf("Sample says %s, want %v", summary(res), sampled)
			}
		})
	}
}

func clocked(clock sched.Clock, main func(*actor.Context)) sched.System {
	return sched.System{Delivery: sched.Ordered, Clock: &clock, Main: main}
}

// timers is an actor that emits the name of each duration when it has passed.
func timers(durations ...time.Duration) actor.Behavior[none, string] {
	b := printer()
	b.Init = func(c *actor.Context) none {
		for _, d := range durations {
			c.After(d, d.String())
		}
		return none{}
	}
	return b
}

func outputIs(want string) sched.Property {
	return output("as expected", func(text string) bool { return text == want })
}

func TestTimersKeepTheirOrderUnlessTheyShareATick(t *testing.T) {
	main := alone(timers(1200*time.Millisecond, 1100*time.Millisecond))
	for _, d := range every {
		holds(t, sched.System{Delivery: d, Clock: &sched.Clock{}, Main: main}, outputIs("1.1s 1.2s"))
	}
	breaks(t, clocked(sched.Clock{Tick: second}, main), "as expected", outputIs("1.1s 1.2s"))
}

func periodic(period time.Duration, do func(*actor.Context)) actor.Behavior[none, string] {
	b := handler("ticker", func(c *actor.Context, _ string) { do(c); c.After(period, "tick") })
	b.Init = timers(period).Init
	return b
}

func TestAPeriodicSystemIsFiniteUnlessItReadsTheTime(t *testing.T) {
	clock := sched.Clock{Tick: second, Latency: second}
	heartbeat := func(c *actor.Context) {
		server := actor.Spawn(c, handler("server", func(c *actor.Context, _ string) { c.Reply("ok") }))
		actor.Spawn(c, periodic(3*second, func(c *actor.Context) { _, _ = actor.Call[string](c, server, "beat", second) }))
	}
	verdict(t, "Explore", explore(t, clocked(clock, heartbeat), sched.Options{}), sched.Proved)
	if _, loops := refuted(t, clocked(clock, heartbeat), "Termination", properties.Termination()).Schedule.Loop(); !loops {
		t.Error("the counterexample is no cycle")
	}

	late := alone(periodic(3*second, func(c *actor.Context) {
		if c.Now().Second() == 9 {
			panic("nine")
		}
	}))
	clock.Until = 8 * second
	verdict(t, "Explore", explore(t, clocked(clock, late), sched.Options{}), sched.Bounded)
	clock.Until = 9 * second
	breaks(t, clocked(clock, late), "crash")
	clock.Until = 0
	breaks(t, clocked(clock, late), "crash")
}

func TestClocksDifferByAtMostTheSkew(t *testing.T) {
	differs := func(by time.Duration) sched.System {
		return clocked(sched.Clock{Tick: second, Skew: 2 * second}, func(c *actor.Context) {
			judge := actor.Spawn(c, actor.Behavior[none, time.Time]{Intent: func(c *actor.Context, _ none, e actor.Envelope[time.Time]) none {
				if c.Now().Sub(e.Message).Abs() >= by {
					panic("far apart")
				}
				return none{}
			}})
			task(c, "witness", func(c *actor.Context) { c.Send(judge, c.Now()) })
		})
	}
	holds(t, differs(3*second))
	breaks(t, differs(2*second), "crash")
}

func TestAFaultCanStrikeBetweenTwoDeadlines(t *testing.T) {
	// Only a restart after two to four seconds puts the first timer between the others.
	sys := clocked(sched.Clock{}, func(c *actor.Context) {
		actor.Spawn(c, timers(6*second))
		actor.Spawn(c, reliable(timers(8*second, 10*second)))
	})
	sys.Faults.Restarts = 1
	breaks(t, sys, "not between", output("not between", func(text string) bool { return text != "8s 6s 10s" }))
}

func TestAKillIsADeathForGood(t *testing.T) {
	watched := func(victim actor.Behavior[none, string]) sched.System {
		return sched.System{Delivery: sched.Ordered, Faults: sched.Faults{Kills: 1}, Main: func(c *actor.Context) {
			id := actor.Spawn(c, victim)
			actor.Spawn(c, actor.Behavior[none, actor.Down]{Reliable: true,
				Init: func(c *actor.Context) none { c.Monitor(id); return none{} },
				Intent: func(c *actor.Context, _ none, e actor.Envelope[actor.Down]) none {
					c.Emit(e.Message.Reason)
					return none{}
				}})
		}}
	}
	holds(t, watched(reliable(sink())), outputIs(""))
	v := breaks(t, watched(sink()), "as expected", outputIs(""))
	if got := emitted(v.Trace); got != "killed" || !strings.HasPrefix(v.Schedule.String(), "dt2-") {
		t.Errorf("the watcher heard %q in the run %v", got, v.Schedule)
	}
}

func TestOnlyARunWithANewKindOfStepGetsTheNewFormat(t *testing.T) {
	v := breaks(t, clocked(sched.Clock{}, once(func(*actor.Context) { panic("at once") })), "crash")
	if !strings.HasPrefix(v.Schedule.String(), "dt1-") {
		t.Errorf("the seed is %v", v.Schedule)
	}
}

func TestBoundOnMail(t *testing.T) {
	flood := func(mail int) sched.System {
		return sched.System{Delivery: sched.Ordered, Bounds: sched.Bounds{Mail: mail}, Main: alone(counter(), "a", "b", "c")}
	}
	verdict(t, "Explore", explore(t, flood(3), sched.Options{}), sched.Proved)
	verdict(t, "Explore", explore(t, sched.System{Delivery: sched.Ordered, Bounds: sched.Bounds{Mail: 2}, Main: func(c *actor.Context) {
		id := actor.Spawn(c, sink())
		actor.Spawn(c, periodic(second, func(c *actor.Context) { c.Send(id, "more") }))
	}}, sched.Options{}), sched.Bounded)
}

func TestMisuseOfTime(t *testing.T) {
	nothing, now := func(*actor.Context) {}, once(func(c *actor.Context) { c.Now() })
	for name, c := range map[string]struct {
		sys   sched.System
		words []string
	}{
		"Now without a clock": {sched.System{Delivery: sched.Ordered, Main: now}, []string{"worker#1", "Now", "System.Clock"}},
		"negative timer":      {clocked(sched.Clock{}, alone(timers(-second))), []string{"After", "-1s", "max(d, 0)"}},
		"negative latency":    {clocked(sched.Clock{Latency: -1}, nothing), []string{"Clock.Latency", "negative"}},
		"pause of no length":  {sched.System{Delivery: sched.Ordered, Main: nothing, Faults: sched.Faults{Pauses: 1}}, []string{"Faults.Pauses", "Pause"}},
		"time never passes":   {clocked(sched.Clock{}, alone(periodic(0, nothing))), []string{"ticker#1", "no length", "give the timer a duration"}},
		"latency at once": {sched.System{Delivery: sched.Channels, Main: now, Clock: &sched.Clock{Tick: 1, Latency: 1}},
			[]string{"Channels", "Clock.Latency", "Ordered"}},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := sched.Explore(t.Context(), c.sys, sched.Options{})
			fails(t, err, c.words...)
			_, err = sched.Sample(t.Context(), c.sys, sched.Options{})
			fails(t, err, c.words...)
		})
	}
	_, err := sched.Explore(t.Context(), clocked(sched.Clock{Latency: second}, nothing), sched.Options{})
	fails(t, err, "Clock.Tick")
	restarts := clocked(sched.Clock{}, now)
	restarts.Faults.Restarts = 1
	_, err = sched.Explore(t.Context(), restarts, sched.Options{})
	fails(t, err, "reads Now", "Clock.Tick")
}

// juggler keeps tokens going round by sending each to itself, and counts those that have
// come, up to two, since its last tick.
func juggler(tokens int) sched.System {
	sys := clocked(sched.Clock{Tick: time.Second, Latency: time.Second}, func(c *actor.Context) {
		id := actor.Spawn(c, actor.Behavior[int, string]{
			Init: func(c *actor.Context) int { c.After(time.Second, "tick"); return 0 },
			Intent: func(c *actor.Context, come int, e actor.Envelope[string]) int {
				if e.Message == "token" {
					c.Send(c.Self(), "token")
					return min(come+1, 2)
				}
				c.Emit("tick")
				c.After(time.Second, "tick")
				return 0
			},
		})
		for range tokens {
			c.Send(id, "token")
		}
	})
	sys.Delivery = sched.Unordered
	return sys
}

func TestAMessageAtItsDeadlineIsOwedItsOwnArrival(t *testing.T) {
	// One token going round in no time cannot stand for the other, which holds up the clock.
	proved(t, juggler(2), properties.Emits[string]())
	// A token that always takes the whole latency is still treated fairly.
	refuted(t, juggler(1), "two in a tick", properties.Eventually("two in a tick", someState(2)))
}
