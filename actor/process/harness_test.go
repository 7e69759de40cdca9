package process_test

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
	"github.com/doubletake-go/doubletake/counterexamples"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
	"pgregory.net/rapid"
)

// spy stands in for a test, and keeps what it is told.
type spy struct {
	testing.TB
	log    strings.Builder
	failed int32 // A typed atomic would be a scheduling point, which a real test has not.
}

func (s *spy) Failed() bool                    { return atomic.LoadInt32(&s.failed) != 0 }
func (s *spy) Log(args ...any)                 { s.log.WriteString(fmt.Sprintln(args...)) }
func (s *spy) Logf(format string, args ...any) { s.Log(fmt.Sprintf(format, args...)) }
func (s *spy) Error(args ...any)               { s.Log(args...); atomic.StoreInt32(&s.failed, 1) }
func (s *spy) Fatal(args ...any)               { s.Error(args...); runtime.Goexit() }

// spyOn returns the log of a test, which must fail or pass as it is told to. It is
// given flags as pairs of a name and a value.
func spyOn(t *testing.T, fails bool, test func(testing.TB), flags ...string) (log string) {
	t.Helper()
	t.Setenv("TMPDIR", t.TempDir())
	flags = append([]string{"rapid.seed", "1", "rapid.nofailfile", "true"}, flags...)
	for i := 0; i < len(flags); i += 2 {
		defer flag.Set(flags[i], flag.Lookup(flags[i]).Value.String())
		flag.Set(flags[i], flags[i+1])
	}
	s, done := &spy{TB: t}, make(chan bool)
	go func() { defer close(done); test(s) }()
	if <-done; s.Failed() != fails {
		t.Fatalf("failed is %v:\n%s", s.Failed(), &s.log)
	}
	return s.log.String()
}

func checking(f func(testing.TB)) func(testing.TB) {
	return func(t testing.TB) { properties.CheckGoroutines(t, f) }
}

func lostUpdate() bool {
	var n atomic.Int64
	together(2, func(int) { n.Store(n.Load() + 1) })
	return n.Load() != 2
}

func failIfLost(t testing.TB) {
	t.Helper()
	if lostUpdate() {
		t.Errorf("an update is lost")
	}
}

var seedPattern = regexp.MustCompile(`dt2-\w+`)

func TestTheWaysToFail(t *testing.T) {
	for name, c := range map[string]struct {
		f     func(testing.TB)
		words []string
	}{
		"Error":   {failIfLost, []string{"The test fails: harness_test.go:", "an update is lost", "PREEMPTED", "FAILS"}},
		"Fatal":   {func(t testing.TB) { together(1, func(int) { t.Log("hello"); t.Fatal("no") }) }, []string{": no", "logs: hello"}},
		"panic":   {func(testing.TB) { go panic("oh") }, []string{"crash", "oh"}},
		"stuck":   {func(testing.TB) { select {} }, []string{"deadlock:\n    main waits in select", "waits in select, for good"}},
		"left":    {func(testing.TB) { go time.Sleep(time.Hour) }, []string{"left a goroutine behind:\n    g2 time.Sleep (harness_test.go:"}},
		"cleanup": {func(t testing.TB) { t.Cleanup(func() { t.Error("late") }) }, []string{"late"}},
		"spin": {func(testing.TB) {
			for done := new(atomic.Bool); !done.Load(); {
				runtime.Gosched()
			}
		}, []string{"had not returned at the step limit", "main is running, at harness_test.go:"}},
	} {
		t.Run(name, func(t *testing.T) {
			contains(t, spyOn(t, true, checking(c.f)), append(c.words, "-doubletake.replay=dt2-")...)
		})
	}
}

func TestEachRunHasItsOwnSurroundings(t *testing.T) {
	properties.With(sched.Options{Runs: 5}).CheckGoroutines(t, func(t testing.TB) {
		_, had := os.LookupEnv("DOUBLETAKE_TEST_SETTING")
		t.Setenv("DOUBLETAKE_TEST_SETTING", "1")
		t.Chdir(t.TempDir())
		if err := os.Mkdir("fresh", 0o700); err != nil || had {
			t.Fatal(err, had)
		}
		var woke atomic.Bool
		go func() { woke.Store(true) }()
		if synctest.Wait(); !woke.Load() {
			t.Fatal("Wait returned too soon")
		}
	})
	if _, err := os.Stat("harness_test.go"); err != nil || os.Getenv("DOUBLETAKE_TEST_SETTING") != "" {
		t.Errorf("the last run is not undone: %v", err)
	}
}

func TestTheOuterTFailsOnceAndWithItsRun(t *testing.T) {
	test := func(outer testing.TB) {
		properties.CheckGoroutines(outer, func(testing.TB) {
			if lostUpdate() {
				outer.Fatal("an update is lost")
			}
		})
	}
	var seed string
	for _, step := range []string{"search", "replay"} {
		t.Run(step, func(t *testing.T) {
			log := spyOn(t, true, test, "doubletake.replay", seed)
			if contains(t, log, "PREEMPTED", "with the message above"); strings.Count(log, "an update is lost") != 1 {
				t.Error(log)
			}
			seed = seedPattern.FindString(log)
		})
	}
}

func TestAFailureIsSavedReplayedAndShrunk(t *testing.T) {
	t.Cleanup(func() { os.RemoveAll(filepath.Join("testdata", "doubletake")) })
	first := spyOn(t, true, checking(failIfLost), "rapid.nofailfile", "false")
	contains(t, first, "Saved:")
	contains(t, spyOn(t, true, checking(failIfLost)), "Replayed from", "PREEMPTED")
	contains(t, spyOn(t, false, checking(func(testing.TB) {})), "is stale")
	for _, flag := range []string{"doubletake.replay", "doubletake.shrink"} {
		seed := seedPattern.FindString(first)
		contains(t, spyOn(t, true, checking(failIfLost), flag, seed), "Replayed from its seed", seed)
	}
}

// bank has a process that may lose an update, in a variable that properties can read.
func bank() (sys sched.System, lost, done *bool) {
	lost, done = new(bool), new(bool)
	return system(func(c *actor.Context) {
		*lost, *done = false, false
		process.Spawn(c, process.Program{Name: "bank", Main: func(*actor.Context) {
			*lost = lostUpdate()
			for time.Sleep(time.Second); *lost; time.Sleep(time.Second) {
			}
			*done = true
		}})
	}), lost, done
}

func holds(b *bool) func(*sched.World) bool { return func(*sched.World) bool { return *b } }

func TestPropertiesOfSharedObjects(t *testing.T) {
	sys, lost, done := bank()
	sys.Clock.Until = 10 * time.Second
	check := func(p sched.Property) func(testing.TB) {
		return func(t testing.TB) { properties.With(sched.Options{Runs: 100}).Check(t, sys, p) }
	}
	log := spyOn(t, false, check(properties.Sometimes("lost", holds(lost))), "doubletake.show", "true")
	contains(t, log, `"lost" held after`, "One run, of those that passed", "bank#1")
	contains(t, spyOn(t, false, check(properties.Sometimes("lost", holds(lost))), "doubletake.show", "true", "doubletake.replay", seedPattern.FindString(log)), "PREEMPTED")

	// The first world of each run still has the last run's variables.
	contains(t, spyOn(t, false, check(properties.Eventually("done", holds(done)))), "cut with a goal unmet")
	contains(t, spyOn(t, true, check(properties.LeadsToWithin("recovers", 3*time.Second, holds(lost), holds(done)))), "more than 3s", "WAITS")
	contains(t, spyOn(t, true, check(properties.Sometimes("both", func(*sched.World) bool { return *lost && *done }))), "no world of 100 sampled runs")
	contains(t, spyOn(t, true, func(t testing.TB) {
		check(properties.Always("kept", func(*sched.World) error {
			if *lost {
				t.Error("it is lost")
			}
			return nil
		}))(t)
	}), `"kept" is violated`, "PREEMPTED")

	if sys.Clock.Until = 0; !testing.Short() {
		contains(t, spyOn(t, true, check(properties.LeadsTo("recovers", holds(lost), holds(done)))), "step limit")
	}
}

type paid struct{ Amount int }

func TestGapsAndNearMisses(t *testing.T) {
	sys := program(func(c *actor.Context) { c.Emit(paid{1}) })
	sys.Faults.Drops = 1
	contains(t, strings.Join(passes(t, sys).Gaps, "\n"), "never spent: Faults.Drops")
	_, err := sched.Sample(t.Context(), sys, sched.Options{Runs: 5}, properties.Observer[int, *paid]{
		Name: "paid", On: func(n int, _ actor.ID, _ *paid) (int, error) { return n, nil },
	})
	mentions(t, err, "judged nothing")
}

func TestGoldenSurvivesLinesMoving(t *testing.T) {
	sys, lost, _ := bank()
	kept := properties.Always("kept", func(*sched.World) error {
		if *lost {
			return errors.New("it is lost")
		}
		return nil
	})
	file := filepath.Join(t.TempDir(), "lost.json")
	golden := func(t testing.TB) { properties.Golden(t, file, sys, kept) }
	spyOn(t, false, golden, "doubletake.update", "true")
	edit := func(old, new string) {
		data, _ := os.ReadFile(file)
		if err := os.WriteFile(file, regexp.MustCompile(old).ReplaceAll(data, []byte(new)), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	edit(`\.go:`, ".go:1")
	spyOn(t, false, golden)
	edit("Int64.Load", "Int64.Swap")
	contains(t, spyOn(t, true, golden), "diverges", "Int64.Swap")
}

func TestRunDrawsOneScheduleOfProcesses(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 3).Draw(t, "goroutines")
		properties.Run(t, program(func(*actor.Context) { together(n, func(int) {}) }), properties.Termination())
	})
}

func TestALongRunIsToldInShort(t *testing.T) {
	var restarted bool
	sys := system(func(c *actor.Context) {
		starts := 0
		restarted = false
		process.Spawn(c, process.Program{Name: "app", Main: func(c *actor.Context) {
			starts++
			for i := 0; ; i++ {
				together(3, func(int) { time.Sleep(time.Millisecond) })
				c.Emit(i)
				restarted = starts > 1 && i > 400
			}
		}})
	})
	sys.Faults.Restarts, sys.Clock.Until = 1, time.Second
	res, err := sched.Sample(t.Context(), sys, sched.Options{}, properties.Always("no restart", func(*sched.World) error {
		if restarted {
			return errors.New("it has restarted")
		}
		return nil
	}))
	if err != nil || res.Violation == nil {
		t.Fatal(res, err)
	}
	x := counterexamples.New("", res.Violation)
	if contains(t, x.Text(), "RESTARTS", "emits 400", "steps folded"); len(x.Trace) > 400 || x.Diverges(res.Violation.Trace) != "" {
		t.Errorf("%d of %d events are kept\n%s", len(x.Trace), len(res.Violation.Trace), x.Diverges(res.Violation.Trace))
	}
}

func TestATimeBudget(t *testing.T) {
	quiet := sched.System{Delivery: sched.Ordered, Main: func(*actor.Context) {}}
	for _, test := range []func(testing.TB){checking(func(testing.TB) {}), func(t testing.TB) { properties.Check(t, quiet, properties.Termination()) }} {
		contains(t, spyOn(t, false, test, "doubletake.time", "1ns"), "Passed: 1 schedules")
		contains(t, spyOn(t, false, test, "doubletake.time", "1m", "doubletake.runs", "1200"), "Passed: 1200 schedules")
		contains(t, spyOn(t, true, test, "doubletake.time", "-1s"), "use a duration")
	}
}
