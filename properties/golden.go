package properties

import (
	"cmp"
	"fmt"
	"os"
	"testing"

	"github.com/doubletake-go/doubletake/counterexamples"
	"github.com/doubletake-go/doubletake/properties/internal/home"
	"github.com/doubletake-go/doubletake/sched"
)

// Golden replays the counterexample in a file, and fails the test unless the run
// is the one in the file and breaks p. It logs and returns the violation. Line
// numbers may differ. A relative path starts from the package's directory, unless
// the test has moved to one where the file exists.
//
// With -doubletake.update it finds and shrinks a violation as [Refute] does,
// always from the same seed, and writes the file anew.
func Golden(t testing.TB, file string, sys sched.System, p sched.Property) *sched.Violation {
	t.Helper()
	return Harness{}.Golden(t, file, sys, p)
}

// Golden is [Golden] with options, which steer the search of an update.
func (h Harness) Golden(t testing.TB, file string, sys sched.System, p sched.Property) (v *sched.Violation) {
	t.Helper()
	h.options.Seed = cmp.Or(h.options.Seed, 1)
	if _, err := os.Stat(file); err != nil {
		file = home.Path(file)
	}
	c, err := h.begin(t, sys, []sched.Property{p})
	switch {
	case err != nil:
	case c.update && c.wanted == nil:
		if v, err = c.refute(c.sample); err == nil {
			err = counterexamples.New(c.test, v).Save(file)
		}
	default:
		v, err = c.refute(func() (finding, error) { return c.replayGolden(file) })
	}
	c.fail(err)
	return v
}

func (c *check) replayGolden(file string) (f finding, err error) {
	r, err := loadRequest(file)
	if err == nil {
		r.saved.Test = c.test // The test names the file, so it is the right test.
		f, err = c.reproduceExactly(r)
	}
	if err != nil {
		return f, fmt.Errorf("%w\nTo write the file anew:\n  %s", err, c.command("-doubletake.update"))
	}
	return f, nil
}
