package sched_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// These are models as somebody writes them who is used to ordinary unit tests.

// refusedByBoth checks that a search and a sample each end with an error.
func refusedByBoth(t *testing.T, sys sched.System, p sched.Property, phrases ...string) {
	t.Helper()
	_, err := sched.Explore(t.Context(), sys, sched.Options{Workers: 1}, p)
	fails(t, err, phrases...)
	_, err = sched.Sample(t.Context(), sys, sched.Options{Runs: 200}, p)
	fails(t, err, phrases...)
}

type fakeGateway struct{ charges int }

func (g *fakeGateway) charge() { g.charges++ }

func TestPropertyThatReadsAFakeMadeInMain(t *testing.T) {
	consumers := map[string]func(*actor.Context, *fakeGateway){
		"captured": func(c *actor.Context, g *fakeGateway) {
			task(c, "consumer", func(*actor.Context) { g.charge() })
		},
		"in the state": func(c *actor.Context, g *fakeGateway) {
			start(c, actor.Behavior[*fakeGateway, string]{
				Init: func(*actor.Context) *fakeGateway { return g },
				Intent: func(_ *actor.Context, g *fakeGateway, _ actor.Envelope[string]) *fakeGateway {
					g.charge()
					return g
				},
			}, "go")
		},
	}
	for name, consumer := range consumers {
		t.Run(name, func(t *testing.T) {
			var gateway *fakeGateway
			sys := sched.System{Delivery: sched.Unordered, Faults: sched.Faults{Duplicates: 1}, Main: func(c *actor.Context) {
				gateway = &fakeGateway{}
				consumer(c, gateway)
			}}
			check := func(*sched.World) error { return unless(gateway.charges <= 1) }
			refusedByBoth(t, sys, properties.AtEnd("charged once", check), "charged once", "captured variable")
			refusedByBoth(t, sys, properties.Always("charged once", check), "charged once", "captured variable")
		})
	}
}

func TestPropertyThatComparesWithAnErrorMadeInMain(t *testing.T) {
	var declined error
	sys := sched.System{Delivery: sched.Unordered, Main: func(c *actor.Context) {
		err := errors.New("declined")
		declined = err
		start(c, actor.Behavior[error, string]{Intent: func(*actor.Context, error, actor.Envelope[string]) error { return err }}, "go")
	}}
	res, err := sched.Explore(t.Context(), sys, sched.Options{Workers: 1}, never("declined", func(w *sched.World) bool {
		return someState(declined)(w)
	}))
	if err != nil {
		t.Fatal(err)
	}
	violation(t, "Explore", res, "declined")
}

func TestDurationsThatDifferBetweenRunsAreShown(t *testing.T) {
	var jitter time.Duration
	for want, wait := range map[string]func(*actor.Context){
		`+ After(2s, "late")`:  func(c *actor.Context) { c.After(jitter, "late") },
		`+ Call(1, "ask", 2s)`: func(c *actor.Context) { _, _ = actor.Call[int](c, 1, "ask", jitter) },
	} {
		jitter = 0
		_, err := sched.Explore(t.Context(), sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
			start(c, sink())
			task(c, "waiter", func(c *actor.Context) { jitter += time.Second; wait(c) })
		}}, sched.Options{})
		fails(t, err, "nondeterministic", want)
	}
}

func TestActorsThatAppendToOneEmptySlice(t *testing.T) {
	system := func(writers int) sched.System {
		return sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
			empty := make([]string, 0, 4)
			for i, name := range []string{"a", "b"} {
				id := start(c, actor.Behavior[[]string, string]{
					Init:   func(*actor.Context) []string { return empty },
					Intent: func(_ *actor.Context, log []string, e actor.Envelope[string]) []string { return append(log, e.Message) },
				})
				if i < writers {
					c.Send(id, name)
				}
			}
		}}
	}
	refusedByBoth(t, system(2), properties.Termination(), "changes", "uses too")
	holds(t, system(1), properties.Termination())
}

func TestEventuallyWaitsForEachTypeThatMainMakes(t *testing.T) {
	caughtUp := func(w *sched.World) bool {
		for _, latest := range sched.Cells[int](w) {
			for _, applied := range sched.States[int](w) {
				if applied != latest {
					return false
				}
			}
		}
		return true
	}
	system := func(messages ...any) sched.System {
		return sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
			actor.NewCell(c, "latest", 1)
			replica := counter()
			replica.Init = func(c *actor.Context) int { c.Yield(); return 0 }
			start(c, replica, messages...)
		}}
	}
	breaks(t, system(), "caught up", properties.Eventually("caught up", caughtUp))
	holds(t, system("entry"), properties.Eventually("caught up", caughtUp))
	holds(t, system("entry"), properties.Eventually("either", func(w *sched.World) bool {
		return someState(none{})(w) || someState(1)(w)
	}))
}

func TestLeadsToWhosePremiseHasAStrayPointer(t *testing.T) {
	sys := sched.System{Delivery: sched.Ordered, Main: alone(counter(), "go")}
	refusedByBoth(t, sys, properties.LeadsTo("goes on", someState[*int](nil), someState(2)), "States[*int] never matched")
}

func TestPassNamesEventsThatDifferByAPointer(t *testing.T) {
	type won struct{}
	res := explore(t, sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
		task(c, "a", func(c *actor.Context) { c.Emit(won{}) })
		task(c, "b", func(c *actor.Context) { c.Emit(&won{}) })
	}}, sched.Options{}, properties.UniqueLeader[won]())
	mentions(t, strings.Join(res.Gaps, "; "), "passed over: *sched_test.won")
}

func TestSlowTimerBesideAQuickTickerIsNoLivelock(t *testing.T) {
	system := func(delay time.Duration) sched.System {
		return sched.System{Delivery: sched.Ordered, Clock: &sched.Clock{}, Main: func(c *actor.Context) {
			ticker := counter()
			ticker.Intent = func(c *actor.Context, n int, _ actor.Envelope[string]) int {
				c.After(time.Millisecond, "tick")
				return (n + 1) % 100_000
			}
			start(c, ticker, "tick")
			start(c, actor.Behavior[bool, none]{
				Init:   func(c *actor.Context) bool { c.After(delay, none{}); return false },
				Intent: func(*actor.Context, bool, actor.Envelope[none]) bool { return delay > time.Second },
			})
		}}
	}
	expires := properties.Eventually("expires", someState(true))
	res := sample(t, system(time.Hour), sched.Options{Runs: 1}, expires)
	if verdict(t, "Sample", res, sched.Passed); res.Unmet != 1 || len(res.Unchecked) != 1 {
		t.Errorf("Unmet is %d and Unchecked %q, want the run and the property", res.Unmet, res.Unchecked)
	}
	violation(t, "Sample", sample(t, system(time.Second), sched.Options{Runs: 1}, expires), "expires")
}
