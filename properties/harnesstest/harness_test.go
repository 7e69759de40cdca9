package harnesstest

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
	"pgregory.net/rapid"
)

func TestTellsAFailure(t *testing.T) {
	for name, check := range map[string]func(*spy){
		"Check": func(t *spy) { properties.Check(t, twoCounters(racily), bothCounted) },
		"Prove": func(t *spy) { properties.Prove(t, twoCounters(racily), bothCounted) },
	} {
		t.Run(name, func(t *testing.T) {
			inEmptyPackage(t)
			s := spyOn(t, "TestCounters", check).mustFail(`"both counted" is violated: an update was lost.`, "counter#2", "fixture_test.go:", "-run '^TestCounters$'")
			if _, err := sched.ParseSchedule(s.seed()); err != nil {
				t.Error(err)
			}
			for _, label := range []string{"Saved", "Page", "Mermaid"} {
				if text, err := os.ReadFile(s.find(label + `: +(.*)`)); err != nil || !strings.Contains(string(text), "counter") {
					t.Errorf("%s: the file does not tell the run: %v", label, err)
				}
			}
		})
	}
}

func TestCountsSchedules(t *testing.T) {
	inEmptyPackage(t)
	if flag.Lookup("doubletake.runs").Value.String() != "0" {
		t.Skip("-doubletake.runs overrides what this test sets")
	}
	checkCounters(t, atomically).mustPass("1000 schedules, 1000 finished, 0 with a preemption")
	t.Setenv("DOUBLETAKE_RUNS", "17")
	checkCounters(t, atomically).mustPass("17 schedules")
	spyOn(t, "Test", func(t *spy) { properties.With(sched.Options{Runs: 5}).Check(t, twoCounters(atomically)) }).mustPass("Passed: 5 schedules")
	t.Setenv("DOUBLETAKE_RUNS", "many")
	checkCounters(t, atomically).mustFail("DOUBLETAKE_RUNS", "whole number")
}

func TestRepeatsASearchFromRapidsSeed(t *testing.T) {
	seed := flag.Lookup("rapid.seed").Value
	defer seed.Set(seed.String())
	drawn := func(from string) (choices []int) {
		if err := seed.Set(from); err != nil {
			t.Fatal(err)
		}
		sys := sched.System{Main: func(c *actor.Context) { c.Emit(c.Choose(1 << 30)) }, Delivery: sched.Channels}
		properties.With(sched.Options{Runs: 3}).Check(t, sys, properties.Observer[bool, int]{
			Name: "recorder",
			On: func(_ bool, _ actor.ID, choice int) (bool, error) {
				choices = append(choices, choice)
				return false, nil
			},
		})
		return choices
	}
	first, again, other := drawn("7"), drawn("7"), drawn("8")
	if last := len(first) - 1; first[last] != again[last] || first[last] == other[len(other)-1] {
		t.Errorf("seed 7 drew %v and then %v, and seed 8 drew %v", first, again, other)
	}
}

func TestNeverPassesWhatItDidNotCheck(t *testing.T) {
	cut := twoCounters(atomically)
	cut.Bounds.Steps = 2
	for name, test := range map[string]struct {
		check  func(*spy)
		saying string
	}{
		"no run finished":   {func(t *spy) { properties.Check(t, cut, bothCounted) }, "nothing was checked"},
		"no world finished": {func(t *spy) { properties.Prove(t, cut, bothCounted) }, "nothing was checked"},
		"misuse":            {func(t *spy) { properties.Check(t, sched.System{Main: cut.Main}) }, "names no delivery"},
		"a nil property":    {func(t *spy) { properties.Refute(t, cut, nil) }, "nil"},
		"sampling at the deadline": {func(t *spy) {
			t.deadline = time.Unix(1, 0)
			properties.Check(t, twoCounters(atomically))
		}, "deadline"},
		"searching at the deadline": {func(t *spy) {
			t.deadline = time.Unix(1, 0)
			properties.Prove(t, twoCounters(atomically))
		}, "Incomplete"},
	} {
		t.Run(name, func(t *testing.T) {
			inEmptyPackage(t)
			spyOn(t, "Test", test.check).mustFail(test.saying)
		})
	}
}

func TestRefutes(t *testing.T) {
	inEmptyPackage(t)
	refute := func(increment incrementer) *spy {
		return spyOn(t, "Test", func(t *spy) {
			if v := properties.Refute(t, twoCounters(increment), bothCounted); v.Property != "both counted" {
				t.Errorf("Refute returned %+v", v)
			}
		})
	}
	refute(racily).mustPass(`As expected: The property "both counted" is violated`).seed()
	refute(atomically).mustFail("expected to break, but held")
	refute(func(*actor.Context, actor.Cell[int]) { panic("boom") }).mustFail("something else did first", "boom")
	if files := filesHere(t); len(files) > 0 {
		t.Errorf("Refute left %q", files)
	}
}

func TestGolden(t *testing.T) {
	inEmptyPackage(t)
	golden := func(increment incrementer) *spy {
		return spyOn(t, "Test", func(t *spy) { properties.Golden(t, "lost.json", twoCounters(increment), bothCounted) })
	}
	if flag.Lookup("doubletake.update").Value.String() == "true" {
		t.Skip("-doubletake.update overrides what this test sets")
	}
	golden(racily).mustFail("lost.json", "-doubletake.update")
	t.Setenv("DOUBLETAKE_UPDATE", "1")
	golden(racily).mustPass()
	t.Setenv("DOUBLETAKE_UPDATE", "")
	golden(racily).mustPass("Replayed from lost.json")
	golden(atomically).mustFail("does not replay")
	golden(func(c *actor.Context, total actor.Cell[int]) { total.Store(c, total.Load(c)+3) }).mustFail("not by the run in the file")
}

// The properties that the elections do not cover.
func TestPropertiesHoldAndBreak(t *testing.T) {
	type term struct{ Number int }
	below := func(limit int) sched.Property {
		return properties.Always("below", func(w *sched.World) error {
			if totalIs(limit)(w) {
				return errors.New("at the limit")
			}
			return nil
		})
	}
	emitted := func(want int) sched.Property {
		return properties.Observer[int, term]{
			Name: "emitted",
			On:   func(n int, _ actor.ID, _ term) (int, error) { return n + 1, nil },
			AtEnd: func(n int, _ *sched.World) error {
				if n != want {
					return errors.New("another number")
				}
				return nil
			},
		}
	}
	sys := twoCounters(func(c *actor.Context, total actor.Cell[int]) {
		c.Emit(term{total.Update(c, func(n int) int { return n + 1 })})
	})
	for _, pair := range [][2]sched.Property{
		{below(3), below(1)},
		{emitted(2), emitted(3)},
		{properties.Sometimes("reached", totalIs(1)), properties.Sometimes("reached", totalIs(3))},
		{properties.Eventually("reached", totalIs(1)), properties.Eventually("reached", totalIs(3))},
		{properties.UniqueLeaderPer(func(t term) int { return t.Number }), properties.UniqueLeaderPer(func(term) int { return 0 })},
	} {
		inEmptyPackage(t)
		name := pair[1].Rule().Name
		spyOn(t, "Test", func(t *spy) { properties.Check(t, sys, pair[0]); properties.Prove(t, sys, pair[0]) }).mustPass("Passed", "Proved")
		spyOn(t, "Test", func(t *spy) { properties.Refute(t, sys, pair[1]) }).mustPass(name, " is violated")
		spyOn(t, "Test", func(t *spy) { properties.Prove(t, sys, pair[1]) }).mustFail(name, " is violated")
	}
}

// rapidSpy adds what rapid.Check needs of a test.
type rapidSpy struct{ *spy }

func (s rapidSpy) Logf(format string, args ...any) { s.Log(fmt.Sprintf(format, args...)) }
func (s rapidSpy) FailNow()                        { s.Fatal() }

func TestRunsInsideRapid(t *testing.T) {
	inEmptyPackage(t)
	check := func(most int) *spy {
		return spyOn(t, "TestDrawn", func(t *spy) {
			rapid.Check(rapidSpy{t}, func(t *rapid.T) {
				increment := atomically
				if rapid.IntRange(0, most).Draw(t, "load") >= 5 {
					increment = func(c *actor.Context, total actor.Cell[int]) { total.Store(c, total.Load(c)) }
				}
				properties.Run(t, twoCounters(increment), bothCounted)
			})
		})
	}
	check(4).mustPass()
	s := check(100).mustFail(`"both counted" is violated: an update was lost.`, "draw load: 5", "counter#2")
	if err := os.RemoveAll("testdata"); err != nil {
		t.Fatal(err)
	}
	t.Setenv("DOUBLETAKE_REPLAY", s.find(`-doubletake\.replay=(\S+)`))
	check(100).mustFail("Replayed from its seed")
	check(4).mustFail("only generated 0 valid tests")
}
