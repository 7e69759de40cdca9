package properties

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/sched"
)

// Check tries random schedules, 1,000 by default, and fails the test if one
// breaks a property. The failure is shrunk, shown, and saved under
// testdata/doubletake; later runs of the test replay it before they search.
//
// Check also fails if the test's deadline cuts it short, or if a property waits
// for the end of a run and no run finished.
func Check(t testing.TB, sys sched.System, props ...sched.Property) {
	t.Helper()
	Harness{}.Check(t, sys, props...)
}

// Prove tries every schedule, and treats a failure as [Check] does. It passes if
// the verdict is Proved or, where the system's bounds cut some runs, Bounded. A
// search that cannot finish fails the test and says what grew.
func Prove(t testing.TB, sys sched.System, props ...sched.Property) sched.Result {
	t.Helper()
	return Harness{}.Prove(t, sys, props...)
}

// Refute searches as [Check] does, but fails the test unless p breaks. It logs
// and returns the shrunk violation, and writes no file. A crash or a deadlock
// that comes first fails the test, unless it is what p is about.
func Refute(t testing.TB, sys sched.System, p sched.Property) *sched.Violation {
	t.Helper()
	return Harness{}.Refute(t, sys, p)
}

// Harness makes checks with options. Get one from [With].
type Harness struct{ options sched.Options }

// With returns a harness that uses the options. One that is set takes precedence
// over the flag for the same thing.
func With(o sched.Options) Harness { return Harness{o} }

// Check is [Check] with options.
func (h Harness) Check(t testing.TB, sys sched.System, props ...sched.Property) {
	t.Helper()
	c, err := h.begin(t, sys, props)
	if err == nil && ownJob != nil {
		c.work()
	} else if err == nil {
		_, err = c.expectNone(c.sample)
	}
	c.fail(err)
}

// Prove is [Prove] with options.
func (h Harness) Prove(t testing.TB, sys sched.System, props ...sched.Property) (res sched.Result) {
	t.Helper()
	c, err := h.begin(t, sys, props)
	if c.exploring = true; err == nil {
		res, err = c.expectNone(c.explore)
	}
	c.fail(err)
	return res
}

// Refute is [Refute] with options.
func (h Harness) Refute(t testing.TB, sys sched.System, p sched.Property) (v *sched.Violation) {
	t.Helper()
	c, err := h.begin(t, sys, []sched.Property{p})
	if err == nil && ownJob != nil {
		c.work()
	}
	if err == nil {
		v, err = c.refute(c.sample)
	}
	c.fail(err)
	return v
}

// expectNone looks for a violation, and makes it the test's failure.
func (c *check) expectNone(search func() (finding, error)) (sched.Result, error) {
	c.t.Helper()
	if c.show && c.wanted != nil && c.wanted.file == "" {
		if res, err := c.showRun(c.wanted.schedule, "Replayed from its seed. No other schedule was tried."); err == nil && res.Violation == nil {
			return res, nil
		}
	}
	f, err := c.find(func() (finding, error) {
		c.t.Helper()
		if f, err := c.replaySaved(); err != nil || f.Violation != nil {
			return f, err
		}
		return search()
	})
	switch {
	case err != nil:
		return f.Result, err
	case f.Violation != nil:
		return f.Result, c.failure(f)
	case len(f.Unchecked) > 0:
		return f.Result, fmt.Errorf("nothing was checked of %q, since no run finished (%s); "+
			"raise the bounds, or make the system come to an end", f.Unchecked, f.account)
	}
	return f.Result, c.pass(f)
}

// refute looks for a violation of the one property, and logs it.
func (c *check) refute(search func() (finding, error)) (*sched.Violation, error) {
	c.t.Helper()
	f, err := c.find(search)
	if err != nil {
		return nil, err
	}
	want := c.props[0].Rule().Name
	if f.Violation == nil {
		return nil, fmt.Errorf("%s was expected to break, but held (%s); if it can break, try more schedules with -doubletake.runs", want, f.account)
	}
	text := c.report(f, nil)
	if c.asserted {
		return nil, errors.New(text)
	}
	if f.Violation.Property != want {
		return nil, fmt.Errorf("%s was expected to break, but something else did first; "+
			"if that is no fault, set AllowCrashes or AllowDeadlock in the system\n%s", want, text)
	}
	c.t.Log("As expected: " + text)
	return f.Violation, nil
}

// logProgress returns a function that logs ever more seldom.
func (c *check) logProgress() func(sched.Progress) {
	next := time.Second
	return func(p sched.Progress) {
		if p.Elapsed >= next {
			next = p.Elapsed + min(p.Elapsed, 30*time.Second)
			c.t.Log(p)
		}
	}
}

// explore searches every schedule.
func (c *check) explore() (finding, error) {
	ctx, cancel := c.context()
	defer cancel()
	o := c.options
	if o.Progress == nil {
		o.Progress = c.logProgress()
	}
	res, err := sched.Explore(ctx, c.sys, o, c.judges...)
	figures := fmt.Sprintf("%d states, %d transitions, depth %d", res.States, res.Transitions, res.Depth)
	f := finding{Result: res, account: fmt.Sprintf("%v: %s, %d finished", res.Verdict, figures, res.Finished)}
	switch {
	case err != nil:
		return f, err
	case res.Verdict == sched.Incomplete:
		return f, fmt.Errorf("%v, so nothing is proved: %s (%s); make the model smaller, or set System.Bounds", res.Verdict, res.Reason, figures)
	case res.Verdict == sched.Violated:
		f.account = "Found by a search of " + figures + "."
		return f, nil
	case res.Verdict == sched.Bounded:
		f.account += fmt.Sprintf(", %d cut", res.Cut)
	}
	f.account += fmt.Sprintf("; the chance of a fingerprint collision is below %.1g", res.Collision)
	return f, nil
}
