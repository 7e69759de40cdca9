package sched_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/ensure"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/properties/linearizable"
	"github.com/doubletake-go/doubletake/sched"
)

type (
	wallet    struct{ Balance int }
	overdrawn struct{}
	frozen    struct{}
)

var errSeen = errors.New("seen")

// overdraws has a wallet, an int64 cell and an *overdrawn event.
var overdraws = sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
	cents := actor.NewCell(c, "cents", int64(0))
	start(c, actor.Behavior[wallet, string]{Name: "wallet", Intent: func(c *actor.Context, _ wallet, _ actor.Envelope[string]) wallet {
		cents.Store(c, -1)
		c.Emit(&overdrawn{})
		return wallet{-1}
	}}, "spend")
}}

func exists[K, V any](all func(func(K, V) bool)) bool {
	for range all {
		return true
	}
	return false
}

func hasState[S any](w *sched.World) bool { return exists(sched.States[S](w)) }
func hasLast[S any](w *sched.World) bool  { return exists(sched.LastStates[S](w)) }
func hasCell[T any](w *sched.World) bool  { return exists(sched.Cells[T](w)) }

func forbids[E any]() sched.Property {
	return properties.Observer[none, E]{Name: "forbids", On: func(none, actor.ID, E) (none, error) { return none{}, errSeen }}
}

// eachCheck yields the outcome of a sample and of every search.
func eachCheck(t *testing.T, sys sched.System, props ...sched.Property) func(func(sched.Result, error) bool) {
	return func(yield func(sched.Result, error) bool) {
		yield(sched.Sample(t.Context(), sys, sched.Options{Runs: 300}, props...))
		for _, o := range searches {
			yield(sched.Explore(t.Context(), sys, o, props...))
		}
	}
}

func TestANearMissIsAnError(t *testing.T) {
	type tagged struct {
		Node int
		Call linearizable.Call[int]
	}
	wrapped := sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
		actor.Spawn(c, ensure.InOrder(withInit(func(*actor.Context) wallet { return wallet{} })))
		c.Emit(tagged{})
	}}
	dynamic := sched.System{Delivery: sched.Ordered, Main: alone(withInit(func(*actor.Context) any { return wallet{} }))}
	register := linearizable.Model[int, int, int]{Step: func(s, _ int) (int, int) { return s, s }}
	for _, test := range []struct {
		sys        sched.System
		property   sched.Property
		asked, had string
	}{
		{overdraws, never("p", hasState[*wallet]), "States[*sched_test.wallet]", "has sched_test.wallet"},
		{overdraws, never("p", hasLast[*wallet]), "LastStates[*sched_test.wallet]", "has sched_test.wallet"},
		{overdraws, never("p", hasCell[int]), "Cells[int]", "has int64"},
		{overdraws, properties.AtEnd("p", func(w *sched.World) error { hasCell[int](w); return nil }), "Cells[int]", "has int64"},
		{overdraws, properties.LeadsTo("p", hasState[*wallet], hasCell[int64]), "States[*sched_test.wallet]", "has sched_test.wallet"},
		{overdraws, forbids[overdrawn](), "type sched_test.overdrawn", "has *sched_test.overdrawn"},
		{overdraws, properties.UniqueLeader[overdrawn](), "type sched_test.overdrawn", "has *sched_test.overdrawn"},
		{dynamic, never("p", hasState[*wallet]), "States[*sched_test.wallet]", "has sched_test.wallet"},
		{wrapped, never("p", hasState[wallet]), "States[sched_test.wallet]", "has ensure.Sequenced["},
		{wrapped, register, "linearizable", "has sched_test.tagged"},
	} {
		for _, err := range eachCheck(t, test.sys, test.property) {
			fails(t, err, test.asked, test.had, "ask for that type")
		}
	}
	// Another property that has the type right does not excuse a stray pointer.
	for _, err := range eachCheck(t, overdraws, properties.Emits[*overdrawn](), properties.UniqueLeader[overdrawn]()) {
		fails(t, err, "UniqueLeader")
	}
	_, err := sched.Sample(t.Context(), overdraws, sched.Options{Runs: 1}, forbids[overdrawn]())
	fails(t, err, "has *sched_test.overdrawn")
}

func TestAGoalWithANearMissNamesBothTypes(t *testing.T) {
	mentions(t, breaks(t, overdraws, "Emits", properties.Emits[overdrawn]()).Err.Error(), "has *sched_test.overdrawn")
	mentions(t, breaks(t, overdraws, "p", properties.Eventually("p", hasCell[int])).Err.Error(), "Cells[int]", "has int64")
	for res := range eachCheck(t, overdraws, properties.Sometimes("p", hasCell[int])) {
		mentions(t, violation(t, "the check", res, "p").Err.Error(), "Cells[int]", "has int64")
	}
}

func wantGaps(t *testing.T, sys sched.System, want string, props ...sched.Property) {
	t.Helper()
	for res, err := range eachCheck(t, sys, props...) {
		if got := strings.Join(res.Gaps, "; "); err != nil || res.Violation != nil || got != want {
			t.Errorf("got %s, %v, with the gaps %q; want a pass with %q", summary(res), err, got, want)
		}
	}
}

func TestAPassSaysWhatNeverMatched(t *testing.T) {
	wantGaps(t, overdraws, `never matched: the event type sched_test.frozen in "forbids"`, forbids[frozen]())
	wantGaps(t, overdraws, `never matched: States[sched_test.frozen] in "p"`, never("p", hasState[frozen]))
	wantGaps(t, overdraws, "", properties.Eventually("p", hasState[wallet]))

	either := func(w *sched.World) bool { return hasState[*wallet](w) || hasState[wallet](w) }
	wantGaps(t, overdraws, `never matched: States[*sched_test.wallet] in "p"`, properties.Eventually("p", either))
	wantGaps(t, overdraws, `never matched: Cells[int] in "p"`, never("p", hasCell[int]), properties.Sometimes("q", hasCell[int64]))
	wantGaps(t, overdraws, `never had its premise hold: "p"`, properties.LeadsTo("p", someState(wallet{7}), hasState[wallet]))
}

func TestAPassSaysWhoAndWhatWasIdle(t *testing.T) {
	sys := sched.System{Delivery: sched.Ordered, Faults: sched.Faults{Drops: 3, Duplicates: 1, Restarts: 1}, Main: func(c *actor.Context) {
		start(c, reliable(counter()), "one")
		start(c, reliable(sink()))
	}}
	wantGaps(t, sys, "never handled a message: sink#2; never spent: 2 of the 3 Faults.Drops, Faults.Restarts")

	crowd := sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
		for range 9 {
			start(c, sink())
		}
	}}
	wantGaps(t, crowd, "never handled a message: sink#1, sink#2, sink#3, sink#4, and 5 more")
}

func TestAGoalIsNotMetBeforeItsSubjectExists(t *testing.T) {
	allFunded := func(w *sched.World) bool {
		for _, s := range sched.States[wallet](w) {
			if s.Balance != 5 {
				return false
			}
		}
		return true
	}
	slow := sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
		start(c, sink())
		start(c, withInit(func(c *actor.Context) wallet { c.Yield(); return wallet{} }))
	}}
	for _, sys := range []sched.System{overdraws, slow} {
		for _, goal := range []func(*sched.World) bool{
			allFunded,
			func(w *sched.World) bool { return !hasCell[int64](w) },
			func(w *sched.World) bool { return !w.Alive(1) },
			func(w *sched.World) bool { return !slices.ContainsFunc(slices.Collect(w.Actors()), w.Alive) },
		} {
			mentions(t, breaks(t, sys, "goal", properties.Eventually("goal", goal)).Err.Error(), "before anything that it asks for existed")
			for res := range eachCheck(t, sys, properties.Sometimes("goal", goal)) {
				violation(t, "the check", res, "goal")
			}
		}
	}
}

func TestAGoalDoesNotWaitForWhatMainMakesInSomeRuns(t *testing.T) {
	for choice := range 2 {
		sys := sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
			start(c, counter(), "one")
			if c.Choose(2) == choice {
				actor.NewCell(c, "optional", int64(0))
			}
		}}
		holds(t, sys, properties.Eventually("done", func(w *sched.World) bool { return hasCell[int64](w) || someState(1)(w) }))
	}
}

// quitter counts one message, and stops on it.
func quitter() actor.Behavior[int, string] {
	return actor.Behavior[int, string]{Name: "quitter", Intent: func(c *actor.Context, n int, e actor.Envelope[string]) int {
		c.Stop()
		return len(e.Message)
	}}
}

func TestAGoalIsMetAfterItsSubjectHasGone(t *testing.T) {
	gone := func(w *sched.World) bool { return !hasState[int](w) }
	sys := sched.System{Delivery: sched.Ordered, Main: alone(quitter(), "go")}
	holds(t, sys, properties.Eventually("gone", gone), properties.Sometimes("was gone", gone),
		properties.Eventually("asks for nothing", func(*sched.World) bool { return true }))
}

func TestDiscardingTheFirstWorldIsAnError(t *testing.T) {
	for _, err := range eachCheck(t, overdraws, properties.Always("cap", func(*sched.World) error { return sched.Discard })) {
		fails(t, err, `"cap" discards the first world`, "return nil")
	}
}

func TestLastStates(t *testing.T) {
	sys := sched.System{Delivery: sched.Unordered, Main: alone(quitter(), "a", "bb", "ccc")}
	last := func(n int) func(*sched.World) bool {
		return func(w *sched.World) bool {
			for _, s := range sched.LastStates[int](w) {
				if s == n {
					return true
				}
			}
			return false
		}
	}
	holds(t, sys, never("alive at 2", someState(2)), never("4", last(4)), properties.Sometimes("alive", last(0)))
	for n := 1; n <= 3; n++ {
		breaks(t, sys, "p", never("p", last(n)))
		breaks(t, sys, "p", properties.AtEnd("p", func(w *sched.World) error {
			if last(n)(w) {
				return errSeen
			}
			return nil
		}))
	}
	// The three ways to die are one state, unless a property can tell them apart.
	o := sched.Options{NoReduction: true}
	if blind, seeing := explore(t, sys, o, never("p", someState(4))), explore(t, sys, o, never("p", last(4))); seeing.States != blind.States+2 {
		t.Errorf("%d states with LastStates and %d without, want a difference of 2", seeing.States, blind.States)
	}

	killed := sched.System{Delivery: sched.Channels, Main: func(c *actor.Context) { c.Kill(start(c, counter(), "one")) }}
	breaks(t, killed, "p", never("p", func(w *sched.World) bool { return !w.Alive(1) && last(1)(w) }))
}

func TestMayCrash(t *testing.T) {
	system := func(supervisorPanics bool) sched.System {
		return sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
			worker := handler("worker", func(*actor.Context, string) { panic("expected") })
			worker.MayCrash = true
			actor.Spawn(c, actor.Behavior[none, actor.Down]{
				Name: "supervisor",
				Init: func(c *actor.Context) none { c.Monitor(start(c, worker, "go")); return none{} },
				Intent: func(c *actor.Context, _ none, _ actor.Envelope[actor.Down]) none {
					if c.Emit("down"); supervisorPanics {
						panic("a bug")
					}
					return none{}
				},
			})
		}}
	}
	holds(t, system(false), properties.Emits[string]())
	mentions(t, breaks(t, system(true), "crash").Err.Error(), "supervisor#1 crashed")
	mentions(t, breaks(t, system(false), "NoCrash", properties.NoCrash()).Err.Error(), "worker#2 crashed")
}

func TestEachSometimesHasAWitness(t *testing.T) {
	// Only one run in 2^12 gets to the top, which random walks miss.
	climber := actor.Behavior[int, string]{Intent: func(c *actor.Context, n int, _ actor.Envelope[string]) int {
		if n == 12 || c.Choose(2) == 0 && n > 1 {
			return n
		}
		c.Send(c.Self(), "on")
		return n + 1
	}}
	sys := sched.System{Delivery: sched.Ordered, Main: alone(climber, "on")}
	check := func(res sched.Result, heights ...int) {
		t.Helper()
		if len(res.Witnesses) != len(heights) {
			t.Fatalf("the witnesses are %v, want %d", res.Witnesses, len(heights))
		}
		for i, w := range res.Witnesses {
			again, err := sched.Replay(sys, parse(t, w.Schedule.String()), never("met", someState(heights[i])))
			if err != nil || w.Property != fmt.Sprint(heights[i]) || violation(t, "Replay", again, "met").Schedule != w.Schedule {
				t.Errorf("%v does not end where the state is %d (%v)", w, heights[i], err)
			}
		}
	}
	low, high := properties.Sometimes("3", someState(3)), properties.Sometimes("12", someState(12))
	check(sample(t, sys, sched.Options{}, low), 3)
	for _, o := range searches {
		check(explore(t, sys, o, low, high), 3, 12)
	}
}

// A check whose runs are all cut short must not look like one that saw the goal met.
func TestAGoalThatNoRunGotToIsUnchecked(t *testing.T) {
	announces := actor.Behavior[int, string]{Intent: func(c *actor.Context, n int, e actor.Envelope[string]) int {
		if n == 2 {
			c.Emit("third")
		}
		c.Send(c.Self(), e.Message)
		return n + 1
	}}
	goals := []sched.Property{
		properties.Emits[string](),
		properties.Eventually("gets there", someState(3)),
		properties.LeadsTo("goes on", someState(1), someState(3)),
	}
	for _, c := range []struct {
		steps     int
		unchecked []string
	}{{2, []string{"Emits", "gets there", "goes on"}}, {6, nil}} {
		sys := sched.System{Main: alone(announces, "on"), Delivery: sched.Ordered, Bounds: sched.Bounds{Steps: c.steps}}
		for verdict, res := range map[sched.Verdict]sched.Result{
			sched.Passed:  sample(t, sys, sched.Options{Runs: 2}, goals...),
			sched.Bounded: explore(t, sys, sched.Options{}, goals...),
		} {
			if res.Verdict != verdict || !slices.Equal(res.Unchecked, c.unchecked) {
				t.Errorf("in %d steps: %s, want %v with %q unchecked", c.steps, summary(res), verdict, c.unchecked)
			}
		}
	}
}
