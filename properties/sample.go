package properties

import (
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/internal/detour"
	"github.com/doubletake-go/doubletake/internal/machine"
	spelled "github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
	"github.com/doubletake-go/doubletake/properties/internal/seeds"
	"github.com/doubletake-go/doubletake/sched"
)

// leastRuns stands in for rapid's default of 100, which is far too few schedules.
const leastRuns = 1000

// sample tries schedules that rapid draws, and shrinks the first that fails.
//
// It takes examples from a generator instead of calling rapid.Check, which passes
// when the deadline stops it early, writes fail files of its own, and shrinks
// against the clock.
func (c *check) sample() (finding, error) {
	o := c.effort()
	seed := c.searchSeed()
	repeat := fmt.Sprintf("-rapid.seed=%d", seed)
	switch {
	case o.Draw != nil:
		repeat = "Options.Draw"
	case o.Seed != 0:
		repeat = fmt.Sprintf("Options.Seed %d", seed)
	}
	if o.Draw == nil {
		var run uint64
		seedOf := seeds.OfRun
		if len(goroutinesEnd(c.props)) > 0 {
			seedOf = value.Mix // Rapid's draw would be a tenth of such a short run.
		}
		o.Draw = func() []uint64 {
			run++
			c.drawn = int(run)
			return []uint64{seedOf(seed, run)}
		}
	}

	ctx, cancel := c.context()
	defer cancel()
	var res sched.Result
	var err error
	judges := append(slices.Clip(c.judges), attach(detour.Setting{LastWords: c.lastWords(repeat, o), Hire: c.hire}))
	withRapidSeed(seed, func() { res, err = sched.Sample(ctx, c.sys, o, judges...) })
	if c.workersGone != nil {
		<-c.workersGone
	}
	var unmet string
	if res.Unmet > 0 {
		unmet = fmt.Sprintf(", %d cut with a goal unmet and no fair cycle found", res.Unmet)
	}
	f := finding{Result: res, account: fmt.Sprintf("%d schedules, %d finished, %d with a preemption, %d cut%s; %s",
		res.Runs, res.Finished, res.Preempted, res.Cut, unmet, repeat)}
	switch {
	case err != nil:
		return f, fmt.Errorf("%w\n(searching with %s)", err, repeat)
	case res.Verdict == sched.Incomplete && o.Time > 0:
		return f, fmt.Errorf("%v: %s, short of %v (%s); raise -timeout or lower -doubletake.time", res.Verdict, res.Reason, o.Time, f.account)
	case res.Verdict == sched.Incomplete:
		return f, fmt.Errorf("%v: %s, short of %d schedules (%s); raise -timeout or lower -doubletake.runs", res.Verdict, res.Reason, o.Runs, f.account)
	case res.Violation == nil:
		f.account = fmt.Sprintf("%v: %s", res.Verdict, f.account)
		return f, nil
	}
	f.account = fmt.Sprintf("Found by schedule %d with %s.", res.Runs, repeat)
	return c.shrunk(f)
}

// effort returns the options, with how long to sample filled in.
func (c *check) effort() sched.Options {
	o := c.options
	if o.Time == 0 && c.time > 0 {
		o.Time, o.Runs = c.time, 0 // Whoever gives the flag wants the time spent, whatever the test's own number.
	}
	if o.Runs = cmp.Or(o.Runs, c.runs); o.Time == 0 {
		o.Runs = cmp.Or(o.Runs, max(leastRuns, otherFlag[int]("rapid.checks")))
	} else if o.Progress == nil {
		o.Progress = c.logProgress()
	}
	if c.retracing {
		least := 2 // A sample of one run is planned differently.
		if o.Runs == 1 {
			least = 1
		}
		o.Runs, o.Time = max(c.drawn, least), 0
	}
	if deadline, ok := deadlineOf(c.t); ok && o.Time > time.Until(deadline) {
		c.t.Logf("the test's deadline comes before %v are up, so this check cannot pass; raise -timeout, or use -timeout=0", o.Time)
	}
	return o
}

// lastWords says how to get back to a run of processes in which the test binary dies.
func (c *check) lastWords(repeat string, o sched.Options) string {
	var flags []string
	if strings.HasPrefix(repeat, "-") {
		flags = append(flags, repeat)
	}
	if c.time > 0 {
		flags = append(flags, fmt.Sprint("-doubletake.time=", o.Time))
	} else if c.runs > 0 {
		flags = append(flags, fmt.Sprint("-doubletake.runs=", c.runs))
	}
	return fmt.Sprintf("doubletake: this happened in a run of %s, searching with %s. Repeat it with:\n  %s", c.test, repeat, c.command(flags...))
}

// searchSeed returns the seed of the check's search. One that nobody chose is logged
// under -v, since a fatal error such as a stack overflow leaves no later chance.
func (c *check) searchSeed() uint64 {
	if c.seed = cmp.Or(c.seed, c.options.Seed, otherFlag[uint64]("rapid.seed")); c.seed == 0 {
		c.seed = rand.Uint64() | 1
		if c.options.Draw == nil && flagText("test.v") != "false" {
			fmt.Fprintf(outputOf(c.t), "Searching with -rapid.seed=%d\n", c.seed)
		}
	}
	return c.seed
}

// outputOf returns where t writes beside its log. A stand-in for a test may have
// no such place.
func outputOf(t testing.TB) (w io.Writer) {
	defer func() {
		if recover() != nil {
			w = io.Discard
		}
	}()
	return t.Output()
}

// withRapidSeed calls search. Without -v a fatal error loses the test's log, but it
// prints each goroutine's calls with their arguments, and so this seed.
//
//go:noinline
func withRapidSeed(seed uint64, search func()) {
	search()
	runtime.KeepAlive(seed)
}

// isRace reports whether the race detector made the violation. It reports each race once
// in a process, so such a run cannot be shrunk.
func isRace(v *sched.Violation) bool {
	return v.Property == machine.RaceProperty && detours(v.Schedule) >= 0
}

// detours returns how many a run with processes has, and -1 for any other.
func detours(s sched.Schedule) int {
	if parsed, err := spelled.Parse(s.String()); err == nil && parsed.Sparse != nil {
		return len(parsed.Steps)
	}
	return -1
}

// shrunk returns the finding with its violation made small.
func (c *check) shrunk(f finding) (finding, error) {
	if c.retracing || isRace(f.Violation) {
		return f, nil
	}
	long := f.Violation.Schedule
	if long == (sched.Schedule{}) {
		f.account = fmt.Sprintf("No one schedule shows this; %d were tried, and -doubletake.runs asks for more.", f.Runs)
		return f, nil
	}
	res, err := sched.Shrink(c.sys, long, c.judges...)
	if err == nil && res.Violation == nil {
		err = fmt.Errorf("the system is nondeterministic: %s broke once, and not when the same schedule ran again", f.Violation.Property)
	}
	if err != nil {
		return f, fmt.Errorf("%w\nThat came up while shrinking this failure:\n%s", err, c.report(f, nil))
	}
	f.Violation, f.file = res.Violation, ""
	if short := res.Violation.Schedule; detours(short) < detours(long) {
		f.account += fmt.Sprintf(" Shrunk from %d departures from the usual order to %d.", detours(long), detours(short))
	} else if detours(short) < 0 && short.Len() < long.Len() {
		f.account += fmt.Sprintf(" Shrunk from %d steps to %d.", long.Len(), short.Len())
	}
	return f, nil
}
