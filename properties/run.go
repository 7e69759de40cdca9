package properties

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/internal/safetext"
	"github.com/doubletake-go/doubletake/properties/internal/seeds"
	"github.com/doubletake-go/doubletake/sched"
	"pgregory.net/rapid"
)

// runWords draws a run's seed and then a few words that redirect it part way, so
// that a fuzzer can keep the start of a run and vary its end.
var runWords = rapid.Custom(func(t *rapid.T) schedule {
	return append([]uint64{seeds.Run.Draw(t, "seed")}, rapid.SliceOfN(rapid.Uint64(), 0, 3).Draw(t, "turns")...)
})

// schedule is the randomness of one run. Its digits would say nothing in rapid's
// log of draws.
type schedule []uint64

func (schedule) GoString() string { return "(random)" }

// Run tries one schedule, drawn from t. Call it inside rapid.Check or
// rapid.MakeFuzz, after drawing the system's parameters: rapid shrinks those, and
// Run shrinks the schedule and tells the failure.
//
// Rapid decides how many cases there are (-rapid.checks, by default only 100) and
// saves the one that fails. Sometimes is skipped. A run that is cut before a
// property could be judged is skipped too, so it does not count as a pass.
func Run(t *rapid.T, sys sched.System, props ...sched.Property) {
	t.Helper()
	// Drawn up front, since a draw panics when rapid's data runs out.
	words := runWords.Draw(t, "schedule")
	c := &check{test: t.Name(), sys: sys, props: props}
	var f finding
	_, err := c.configure(rapidOrigin(), t.Cleanup)
	if err == nil {
		f, err = c.watching(t, func() (finding, error) { return c.runOnce(words) })
	}
	switch {
	case errors.As(err, new(staleError)) && !strings.HasPrefix(c.test, "Fuzz"):
		// The schedule may be for other parameters. Rapid fails if it fits none.
		t.Skip(safetext.Block(err.Error()))
	case err != nil:
		t.Fatal(safetext.Block(err.Error()))
	case f.Violation != nil:
		if seed := seeds.OfCase(t); seed != 0 {
			c.withSeries(func(s *series) { s.rapidSeed = seed })
		}
		t.Logf("%v", lazyReport{c, f})
		broken := f.Violation.Property
		names := []string{"crash", "deadlock"}
		for _, p := range props {
			names = append(names, p.Rule().Name)
		}
		failFrom(t, slices.Index(names, broken)+1, safetext.Line(broken)+" is violated; its trace, and the command that replays it, are in the test's output")
	case len(f.Unchecked) > 0:
		t.Skipf("the run did not finish, so nothing was checked of %q", f.Unchecked)
	}
}

// runOnce plays the schedule that was asked for, or else the one drawn.
func (c *check) runOnce(words []uint64) (finding, error) {
	if c.wanted == nil {
		return c.runDrawn(words)
	}
	f, err := c.reproduceExactly(c.wanted)
	if errors.As(err, new(staleError)) {
		// The schedule belongs to the values that rapid shrank to. To arrive at those
		// again, rapid has to see the same cases fail on the way.
		if drawn, err := c.runDrawn(words); err == nil && drawn.Violation != nil {
			c.wanted = nil
			return drawn, nil
		}
	}
	return f, err
}

func (c *check) runDrawn(words []uint64) (f finding, err error) {
	f.account = "Found with the values that rapid drew."
	f.Result, err = sched.Sample(context.Background(), c.sys, sched.Options{Runs: 1, Draw: func() []uint64 { return words }}, c.judges...)
	return f, err
}

// lazyReport shrinks and tells a failure when it is printed. Rapid fails many
// cases on its way to the smallest, and prints only that one.
type lazyReport struct {
	c *check
	f finding
}

func (r lazyReport) String() string {
	f := r.f
	if r.c.wanted == nil || r.c.shrink != "" {
		var err error
		if f, err = r.c.shrunk(f); err != nil {
			return safetext.Block(err.Error())
		}
	}
	return r.c.failure(f).Error()
}

// failFrom fails with a traceback that spells n in binary. Rapid tells failures
// apart by their tracebacks, and would otherwise shrink from one property to another.
func failFrom(t *rapid.T, n int, message string) {
	t.Helper()
	switch {
	case n == 0:
		t.Fatal(message)
	case n%2 == 0:
		failFrom(t, n/2, message)
	default:
		failFrom(t, (n-1)/2, message)
	}
}
