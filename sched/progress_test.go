package sched_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

type office string

// cluster has a leader that can be killed, and a deputy that watches it. If ticks, the
// deputy has a heartbeat, so that no run ends.
func cluster(takeover, ticks bool) sched.System {
	node := func(first office, init func(*actor.Context)) actor.Behavior[office, any] {
		return actor.Behavior[office, any]{
			Name: "node", Reliable: first != "leader",
			Init: func(c *actor.Context) office { init(c); return first },
			Intent: func(c *actor.Context, r office, e actor.Envelope[any]) office {
				if _, died := e.Message.(actor.Down); !died {
					c.After(time.Second, "tick")
				} else if takeover {
					return "leader"
				}
				return r
			},
		}
	}
	return sched.System{Delivery: sched.Ordered, Faults: sched.Faults{Kills: 1}, Main: func(c *actor.Context) {
		leader := actor.Spawn(c, node("leader", func(*actor.Context) {}))
		actor.Spawn(c, node("deputy", func(c *actor.Context) {
			if c.Monitor(leader); ticks {
				c.After(time.Second, "tick")
			}
		}))
	}}
}

func leaderless(w *sched.World) bool { return w.Name(1) != "" && !someState[office]("leader")(w) }

// waitsFrom requires the violation to mark one step, which has an event of the kind.
func waitsFrom(t *testing.T, v *sched.Violation, kind sched.EventKind) {
	t.Helper()
	marks := ofKind(v.Trace, sched.EventAwait)
	if len(marks) != 1 || marks[0].Detail != v.Property {
		t.Fatalf("the marks are %v, want one for %q", marks, v.Property)
	}
	mentions(t, v.Err.Error(), fmt.Sprint("since step ", marks[0].Step))
	if events := ofKind(v.Trace, kind); events[len(events)-1].Step != marks[0].Step {
		t.Errorf("step %d is marked, want that of %v", marks[0].Step, events[len(events)-1])
	}
}

func TestWheneverTheLeaderDiesAnotherLeads(t *testing.T) {
	t.Parallel()
	failover := properties.LeadsTo("failover", leaderless, someState[office]("leader"))
	holds(t, cluster(true, false), failover)
	v := breaks(t, cluster(false, false), "failover", failover)
	mentions(t, v.Err.Error(), "the run ended")
	waitsFrom(t, v, sched.EventDeath)

	proved(t, cluster(true, true), failover)
	verdict(t, "Sample", sample(t, cluster(true, true), sched.Options{Runs: 10}, failover), sched.Passed)
	v = breaks(t, cluster(false, true), "failover", failover)
	mentions(t, v.Err.Error(), "fair cycle")
	waitsFrom(t, v, sched.EventDeath)
}

// wanderer goes through states on timers: from each, to the one that next gives after
// the given time. It stops at a state that has no next.
func wanderer(next map[string]string, after time.Duration) func(*actor.Context) {
	return alone(actor.Behavior[string, string]{Name: "wanderer", Intent: func(c *actor.Context, _ string, e actor.Envelope[string]) string {
		if to, ok := next[e.Message]; ok {
			c.After(after, to)
		}
		return e.Message
	}}, "start")
}

func in(states ...string) func(*sched.World) bool {
	return func(w *sched.World) bool {
		for _, s := range states {
			if someState(s)(w) {
				return true
			}
		}
		return false
	}
}

func TestLeadsToIsAboutEveryOccurrence(t *testing.T) {
	t.Parallel()
	answered := properties.LeadsTo("answered", in("p", "p again"), in("q"))
	system := func(last string) sched.System {
		next := map[string]string{"start": "p", "p": "q", "q": "p again", "p again": "busy", "busy": last}
		return sched.System{Delivery: sched.Ordered, Main: wanderer(next, 0)}
	}
	mentions(t, breaks(t, system("end"), "answered", answered).Err.Error(), "the run ended", "since step 5")
	mentions(t, breaks(t, system("busy"), "answered", answered).Err.Error(), "fair cycle", "since step 5")

	// It waits in two worlds of three, and so as often as not when a run is given up.
	for _, steps := range []int{0, 20, 21, 22} {
		sys := system("q")
		sys.Bounds.Steps = steps
		verdict(t, "Sample", sample(t, sys, sched.Options{Runs: 2}, answered), sched.Passed)
	}
	proved(t, system("q"), answered, properties.LeadsTo("at once", in("q"), in("q")))

	// Only the second waits all the way round, though the first does where the loop begins.
	starved := properties.LeadsTo("starved", in("p"), in("never"))
	breaks(t, system("q"), "starved", properties.LeadsTo("fed", in("p", "q", "p again"), in("busy")), answered, starved)
}

func TestLeadsToIsNotBrokenByAnUnfairCycle(t *testing.T) {
	sys := sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
		start(c, handler("spinner", func(c *actor.Context, m string) { c.Send(c.Self(), m) }), "spin")
		start(c, counter(), "one")
	}}
	proved(t, sys, properties.LeadsTo("counts", someState(0), someState(1)))
	refuted(t, sys, "counts", properties.LeadsTo("counts", someState(0), someState(2)))
}

func TestALongWaitInAnEndlessRunIsEvidence(t *testing.T) {
	t.Parallel()
	sys := sched.System{Delivery: sched.Ordered, Main: alone(actor.Behavior[int, string]{Intent: func(c *actor.Context, n int, _ actor.Envelope[string]) int {
		c.Send(c.Self(), "on")
		return n + 1
	}}, "on")}
	back := properties.LeadsTo("back", someState(5), someState(0))
	v := violation(t, "Sample", sample(t, sys, sched.Options{Runs: 1}, back), "back")
	mentions(t, v.Err.Error(), "evidence, not proof")
	replays(t, sys, v, back)
}

func TestLeadsToWithinAgainstArithmetic(t *testing.T) {
	t.Parallel()
	for _, periodic := range []bool{false, true} {
		// The second p does not start the count again, so the wait is three timers.
		next := map[string]string{"start": "p", "p": "busy", "busy": "p again", "p again": "q"}
		if periodic {
			next["q"] = "p"
		}
		sys := sched.System{Delivery: sched.Ordered, Clock: &sched.Clock{}, Main: wanderer(next, 2*time.Second)}
		within := func(d time.Duration) sched.Property {
			return properties.LeadsToWithin("soon", d, in("p", "p again"), in("q"))
		}
		proved(t, sys, within(6*time.Second), properties.LeadsToWithin("at once", 0, in("q"), in("q")))
		verdict(t, "Sample", sample(t, sys, sched.Options{Runs: 2}, within(6*time.Second)), sched.Passed)
		v := breaks(t, sys, "soon", within(6*time.Second-1))
		mentions(t, v.Err.Error(), "6s passed", "since step 4")
	}
	for latency := range time.Duration(3) {
		sys := cluster(true, true)
		sys.Clock = &sched.Clock{Tick: time.Second, Latency: (latency + 1) * time.Second}
		within := func(d time.Duration) sched.Property {
			return properties.LeadsToWithin("failover", d, leaderless, someState[office]("leader"))
		}
		proved(t, sys, within(sys.Clock.Latency))
		waitsFrom(t, breaks(t, sys, "failover", within(latency*time.Second)), sched.EventDeath)
	}
}

func TestLeadsToWithinBreaksWhenARunEndsEarly(t *testing.T) {
	sys := sched.System{Delivery: sched.Ordered, Clock: &sched.Clock{}, Main: wanderer(map[string]string{"start": "p"}, time.Second)}
	mentions(t, breaks(t, sys, "soon", properties.LeadsToWithin("soon", time.Hour, in("p"), in("q"))).Err.Error(), "the run ended")
}

func TestMisuseOfLeadsTo(t *testing.T) {
	sys := cluster(true, false)
	_, err := sched.Explore(t.Context(), sys, sched.Options{}, properties.LeadsToWithin("p", time.Second, leaderless, leaderless))
	fails(t, err, "no clock", "set System.Clock")
	sys.Clock = &sched.Clock{}
	_, err = sched.Sample(t.Context(), sys, sched.Options{}, properties.LeadsToWithin("p", -time.Second, leaderless, leaderless))
	fails(t, err, "negative (-1s)")
	_, err = sched.Sample(t.Context(), sys, sched.Options{}, properties.LeadsTo("p", leaderless, nil))
	fails(t, err, "nil")
}
