package harnesstest

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
	"pgregory.net/rapid"
)

// counted is what a counter emits: the total that it stored.
type counted int

// asserting returns two racing counters, and calls fail from the named place when
// they lose an update.
func asserting(place string, fail func()) (sched.System, []sched.Property) {
	sys := twoCounters(func(c *actor.Context, total actor.Cell[int]) {
		n := total.Load(c)
		if total.Update(c, func(n int) int { return n + 1 }) != n+1 && place == "intent" {
			fail()
		}
		c.Emit(counted(n + 1))
	})
	failIf := func(here string, lost bool) error {
		if lost && here == place {
			fail()
		}
		return nil
	}
	return sys, []sched.Property{
		properties.Always("Always", func(w *sched.World) error { return failIf("Always", totalIs(2)(w)) }),
		properties.AtEnd("AtEnd", func(*sched.World) error { return failIf("AtEnd", true) }),
		properties.Sometimes("Sometimes", func(w *sched.World) bool { failIf("Sometimes", totalIs(1)(w)); return totalIs(2)(w) }),
		properties.Observer[map[counted]int, counted]{
			Name: "Observer",
			On: func(seen map[counted]int, _ actor.ID, n counted) (map[counted]int, error) {
				if seen == nil {
					seen = map[counted]int{}
				}
				seen[n]++
				return seen, failIf("On", seen[n] > 1)
			},
			AtEnd: func(seen map[counted]int, _ *sched.World) error { return failIf("End", len(seen) == 1) },
		},
	}
}

func TestAnAssertionFailsOnceWithItsRun(t *testing.T) {
	for _, place := range []string{"Always", "AtEnd", "Sometimes", "On", "End", "intent"} {
		for _, how := range []string{"Check/Errorf", "Check/Fatal", "Prove/Errorf", "Prove/Fatal"} {
			t.Run(place+"/"+how, func(t *testing.T) {
				inEmptyPackage(t)
				test := func(t *spy) {
					sys, props := asserting(place, func() {
						if strings.HasSuffix(how, "Fatal") {
							t.Fatal("wrong total")
						}
						t.Errorf("wrong total")
					})
					if strings.HasPrefix(how, "Prove") {
						properties.Prove(t, sys, props...)
					} else {
						properties.Check(t, sys, props...)
					}
				}
				once := func(s *spy) *spy {
					if out := s.output.String(); strings.Count(out, "wrong total") != 1 || strings.Contains(out, "Passed") {
						t.Fatalf("want one failure in:\n%s", out)
					}
					return s
				}
				s := once(spyOn(t, "TestAsserts", test).mustFail("failed the test"))
				s.mustFail("counter#1", "Saved: ")
				once(spyOn(t, "TestAsserts", test).mustFail("Replayed from testdata"))
				t.Setenv("DOUBLETAKE_REPLAY", s.seed())
				once(spyOn(t, "TestAsserts", test).mustFail("Replayed from its seed"))
			})
		}
	}
}

func TestAnAssertionInARapidCaseShowsItsRun(t *testing.T) {
	for _, place := range []string{"Always", "intent"} {
		inEmptyPackage(t)
		setFlag(t, "rapid.shrinktime", "0s")
		spyOn(t, "TestAssertsInRapid", func(t *spy) {
			rapid.Check(rapidSpy{t}, func(t *rapid.T) {
				sys, props := asserting(place, func() { t.Fatal("wrong total") })
				properties.Run(t, sys, props...)
			})
		}).mustFail("wrong total", "it failed the test", "counter#1", "Replay it with")
	}
}

func TestAnAssertionIsNotWhatRefuteExpects(t *testing.T) {
	s := spyOn(t, "TestAsserts", func(t *spy) {
		sys, props := asserting("Always", func() { t.Errorf("wrong total") })
		properties.Refute(t, sys, props[0])
	}).mustFail("counter#1")
	if strings.Contains(s.output.String(), "As expected") {
		t.Error(&s.output)
	}
}

func TestAFailureShowsTheObserversState(t *testing.T) {
	sys, _ := asserting("", nil)
	sum := func(limit int) func(int, actor.ID, counted) (int, error) {
		return func(sum int, _ actor.ID, n counted) (int, error) {
			if sum += 100 * int(n); sum > limit {
				return 0, errors.New("too much")
			}
			return sum, nil
		}
	}
	for state, observer := range map[int]properties.Observer[int, counted]{
		100: {Name: "sum", On: sum(200)},
		200: {Name: "sum", On: sum(300), AtEnd: func(sum int, _ *sched.World) error {
			if sum < 300 {
				return errors.New("too little")
			}
			return nil
		}},
	} {
		inEmptyPackage(t)
		want := fmt.Sprintf("state was %d.", state)
		s := spyOn(t, "TestObserved", func(t *spy) { properties.Prove(t, sys, observer) }).mustFail("The observer's " + want)
		for label, shown := range map[string]bool{"Page": true, "Saved": false} {
			if text, err := os.ReadFile(s.find(label + `: +(.*)`)); err != nil || strings.Contains(string(text), want) != shown {
				t.Errorf("%s: want the state shown to be %t: %v", label, shown, err)
			}
		}
	}
}
