package sched_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

type checker func(context.Context, sched.System, sched.Options, ...sched.Property) (sched.Result, error)

var checkers = map[string]checker{"Explore": sched.Explore, "Sample": sched.Sample}

// firstKey is "a" seven times in eight for a new map of "a" and "b".
func firstKey(m map[string]int) string {
	for key := range m {
		return key
	}
	return ""
}

func tied() map[string]int { return map[string]int{"a": 1, "b": 1} }

// late is an actor that counts from 0 to last, and only there takes the winner of a
// tie, or of a lottery, from pick.
func late(last int, opaque bool, pick func(c *actor.Context) string) actor.Behavior[int, string] {
	return actor.Behavior[int, string]{Name: "late", Opaque: opaque, Intent: func(c *actor.Context, n int, _ actor.Envelope[string]) int {
		next := "a"
		if n == last {
			next = pick(c)
		}
		if n <= last {
			c.Send(c.Self(), next)
		}
		return n + 1
	}}
}

type flaw struct {
	name     string
	main     func(*actor.Context)
	property sched.Property
}

// flaws are models that are nondeterministic in one situation out of about size.
func flaws(size int) []flaw {
	type ballot struct{ Votes map[string]int }
	inState := actor.Behavior[ballot, string]{
		Init: func(*actor.Context) ballot { return ballot{Votes: map[string]int{"a": size, "b": 0}} },
		Intent: func(c *actor.Context, b ballot, _ actor.Envelope[string]) ballot {
			b.Votes["b"]++
			winner, best := "", -1
			for name, n := range b.Votes {
				if n > best {
					winner, best = name, n
				}
			}
			if b.Votes["b"] <= size {
				c.Send(c.Self(), winner)
			}
			return b
		},
	}
	inMessage := actor.Behavior[int, map[string]int]{Intent: func(c *actor.Context, n int, e actor.Envelope[map[string]int]) int {
		if n == size {
			e.Message[firstKey(e.Message)]++
		}
		if n <= size {
			c.Send(c.Self(), e.Message)
		}
		return n + 1
	}}
	steady := func(*actor.Context) string { return "a" }
	emitter := actor.Behavior[int, string]{Intent: func(c *actor.Context, n int, _ actor.Envelope[string]) int {
		if c.Emit(n); n <= size {
			c.Send(c.Self(), "a")
		}
		return n + 1
	}}
	captured := tied()
	return []flaw{
		{name: "map in a state", main: alone(inState, "go")},
		{name: "map in a message", main: alone(inMessage, tied())},
		{name: "map in a cell", main: func(c *actor.Context) {
			cell := actor.NewCell(c, "votes", tied())
			start(c, late(size, false, func(c *actor.Context) string { return firstKey(cell.Load(c)) }), "go")
		}},
		{name: "captured map", main: alone(late(size, false, func(*actor.Context) string { return firstKey(captured) }), "go")},
		{name: "local map", main: alone(late(size, false, func(*actor.Context) string { return firstKey(tied()) }), "go")},
		{name: "order captured from Main", main: func(c *actor.Context) {
			peers := slices.Collect(maps.Keys(tied()))
			start(c, late(size, false, func(*actor.Context) string { return peers[0] }), "go")
		}},
		{name: "map in an Opaque actor", main: alone(late(size, true, func(*actor.Context) string { return firstKey(tied()) }), "go")},
		{name: "map in an observer", main: alone(emitter, "go"), property: properties.Observer[string, int]{Name: "flawed",
			On: func(last string, _ actor.ID, n int) (string, error) {
				if n == size {
					return firstKey(tied()), nil
				}
				return last, nil
			}}},
		{name: "map in a property", main: alone(late(size, false, steady), "go"), property: never("flawed", func(w *sched.World) bool {
			return someState(size)(w) && firstKey(tied()) == "b"
		})},
	}
}

// lottery has one situation in all, which goes another way once in n runs.
func lottery(n int) flaw {
	return flaw{name: fmt.Sprint("1 in ", n), main: once(func(c *actor.Context) { c.Emit(rand.IntN(n) == 0) })}
}

// opaqueCoins toss a coin that reaches nothing but an Opaque state.
func opaqueCoins() []flaw {
	type node struct{ leader int }
	build := func(inInit, inIntent int) func(*actor.Context) {
		return alone(actor.Behavior[*node, string]{Opaque: true,
			Init: func(*actor.Context) *node { return &node{rand.IntN(inInit)} },
			Intent: func(_ *actor.Context, n *node, _ actor.Envelope[string]) *node {
				n.leader += rand.IntN(inIntent)
				return n
			}}, "go")
	}
	firstLeads := never("flawed", func(w *sched.World) bool {
		for _, n := range sched.States[*node](w) {
			return n.leader != 0
		}
		return false
	})
	return []flaw{{"coin in an Opaque Init", build(2, 1), firstLeads}, {"coin in an Opaque intent", build(1, 2), firstLeads}}
}

// passes checks the model once. Any error must be about nondeterminism.
func (f flaw) passes(tb testing.TB, check checker) bool {
	var props []sched.Property
	if f.property != nil {
		props = append(props, f.property)
	}
	res, err := check(tb.Context(), sched.System{Main: f.main, Delivery: sched.Ordered}, sched.Options{Workers: 1}, props...)
	if err != nil && !strings.Contains(err.Error(), "nondeterministic") {
		tb.Fatal(err)
	}
	return err == nil && res.Verdict != sched.Violated
}

// A check misses each of these at most once in a hundred, so three misses out of
// six are a fault, but for once in 50,000 times.
func TestLateOrRareNondeterminismDoesNotPass(t *testing.T) {
	t.Parallel()
	for _, f := range slices.Concat(flaws(30), opaqueCoins(), []flaw{lottery(100)}) {
		for name, check := range checkers {
			t.Run(f.name+"/"+name, func(t *testing.T) {
				passed := 0
				for range 6 {
					if f.passes(t, check) {
						passed++
					}
				}
				if passed >= 3 {
					t.Errorf("it passed %d checks of 6", passed)
				}
			})
		}
	}
}

// BenchmarkMisses measures the odds in docs/limits.md.
func BenchmarkMisses(b *testing.B) {
	for group, models := range map[string][]flaw{
		"tiny": append(opaqueCoins(), lottery(100), lottery(1000)), "100": flaws(100), "1000": flaws(1000), "10000": flaws(10_000)[:1],
	} {
		for _, f := range models {
			for name, check := range checkers {
				b.Run(group+"/"+f.name+"/"+name, func(b *testing.B) {
					passed := 0
					for b.Loop() {
						if f.passes(b, check) {
							passed++
						}
					}
					b.ReportMetric(float64(passed), "missed")
				})
			}
		}
	}
}

// An Opaque object may hold what differs, such as a seed for jitter, if nothing shows it.
func TestChanceThatReachesNobodyIsAllowed(t *testing.T) {
	type node struct{ seed, handled uint64 }
	b := actor.Behavior[*node, string]{Opaque: true,
		Init:   func(*actor.Context) *node { return &node{seed: rand.Uint64()} },
		Intent: func(_ *actor.Context, n *node, _ actor.Envelope[string]) *node { n.handled++; return n }}
	holds(t, sched.System{Main: alone(b, "a", "b"), Delivery: sched.Unordered}, never("too many", func(w *sched.World) bool {
		for _, n := range sched.States[*node](w) {
			return n.handled > 2
		}
		return false
	}))
}

func TestMapOrderThatChangesNothingIsAllowed(t *testing.T) {
	sum := func(*actor.Context) string { return strings.Join(slices.Sorted(maps.Keys(tied())), "") }
	sys := sched.System{Main: alone(late(5, false, sum), "go"), Delivery: sched.Ordered}
	holds(t, sys)
	// Which culprit an error names is no part of the verdict.
	blames := properties.AtEnd("blames", func(*sched.World) error { return errors.New(firstKey(tied())) })
	violation(t, "Explore", explore(t, sys, sched.Options{}, blames), "blames")
}

func TestAuditThatIsStoppedIsNoPass(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	res, err := sched.Explore(ctx, sched.System{Delivery: sched.Ordered, Main: once(func(*actor.Context) {
		if calls++; calls == 200 {
			cancel()
		}
	})}, sched.Options{})
	if err != nil || res.Verdict != sched.Incomplete || !strings.Contains(res.Reason, "nondeterminism") {
		t.Errorf("Explore says %s, %v; want Incomplete", summary(res), err)
	}
}

var aPackageVariable int

func TestCrashTextHoldsNoAddress(t *testing.T) {
	type request struct{ Body *int }
	for want, cause := range map[string]func() any{
		"unexpected {Body:<address>}":   func() any { return fmt.Sprintf("unexpected %+v", request{new(int)}) },
		"no <address>":                  func() any { return fmt.Errorf("no %p", make(map[int]int)) },
		"<address> <address>":           func() any { return fmt.Sprintf("%p %p", &aPackageVariable, firstKey) },
		"0xdeadbeef 0x1234567890abcdef": func() any { return "0xdeadbeef 0x1234567890abcdef" },
	} {
		t.Run(want, func(t *testing.T) {
			sys := sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
				worker := task(c, "worker", func(*actor.Context) { panic(cause()) })
				actor.Spawn(c, actor.Behavior[string, actor.Down]{
					Init:   func(c *actor.Context) string { c.Monitor(worker); return "" },
					Intent: func(_ *actor.Context, _ string, e actor.Envelope[actor.Down]) string { return e.Message.Reason },
				})
			}}
			mentions(t, transcript(breaks(t, sys, "crash")), want)
			sys.AllowCrashes = true
			holds(t, sys, properties.Eventually("told", someState("crashed: "+want)))
		})
	}
}
