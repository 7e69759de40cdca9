package properties

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/internal/safetext"
	"github.com/doubletake-go/doubletake/sched"
)

// check is one call of the harness.
type check struct {
	settings
	t    testing.TB // nil in Run
	test string
	// series and call are the check's place in its test: see aim.
	series  *series
	call    int
	sys     sched.System
	props   []sched.Property
	options sched.Options
	// judges are props as package sched gets them: see watching.
	judges []sched.Property
	// asserted says that user code has failed the test, and retracing that the search
	// for that run has to call the code again.
	asserted, retracing bool
	// exploring says that the search is exhaustive.
	exploring bool
	// drawn counts the runs that sampling has begun.
	drawn int
	// seed is that of the search, once there has been one.
	seed uint64
	// wanted is the schedule that a flag has asked this check to play, if any.
	wanted *request
	// workersGone is closed when the last worker has ended. It is nil if none was hired.
	workersGone <-chan struct{}
}

// attachment passes package sched something that has no place in its API, as if it were a property.
type attachment[T any] struct {
	sched.Property
	value T
}

func attach[T any](value T) sched.Property { return attachment[T]{value: value} }
func (a attachment[T]) Attached() T        { return a.value }

// finding is a result and how it came about.
type finding struct {
	sched.Result
	account string
	// file is where the violation is saved already, if it is.
	file string
}

func (h Harness) begin(t testing.TB, sys sched.System, props []sched.Property) (c *check, err error) {
	c = &check{t: t, test: t.Name(), sys: sys, props: props, options: h.options}
	r, err := c.configure(0, t.Cleanup)
	if err == nil && r != nil && c.wanted == nil && c.call == 1 {
		t.Cleanup(func() {
			var made int
			c.withSeries(func(s *series) { made = s.calls })
			if made < r.call && !t.Failed() && !isTrialRound(t) {
				t.Errorf("nothing was replayed: the schedule is for check %d of this test, which made %d", r.call, made)
			}
		})
	}
	return c, err
}

// isTrialRound reports whether t is a benchmark in the round of one iteration that
// comes before the round that -benchtime asks for.
func isTrialRound(t testing.TB) bool {
	b, ok := t.(*testing.B)
	return ok && b.N == 1 && flagText("test.benchtime") != "1x"
}

// configure reads the flags and enrols the check. It returns the schedule that they
// ask of its series, if any, which is also wanted if it is for this very check.
func (c *check) configure(origin uint64, cleanup func(func())) (*request, error) {
	var err error
	c.settings, err = readSettings()
	if c.enrol(origin, cleanup); err != nil || c.request() == "" {
		return nil, err
	}
	r, err := parseRequest(c.request())
	if err != nil || !r.concerns(c) {
		return nil, err
	}
	if r.call == c.call {
		c.wanted = r
		c.withSeries(func(s *series) { s.played = true })
	}
	return r, nil
}

// find plays the schedule that was asked for, or else searches.
func (c *check) find(search func() (finding, error)) (finding, error) {
	c.t.Helper()
	if c.wanted != nil {
		search = c.playRequest
	}
	return c.watching(c.t, search)
}

// context ends ahead of the test's deadline, which leaves time to say why.
func (c *check) context() (context.Context, context.CancelFunc) {
	if deadline, ok := deadlineOf(c.t); ok {
		margin := min(time.Until(deadline)/4, 15*time.Second)
		return context.WithDeadlineCause(context.Background(), deadline.Add(-margin), errors.New("the test's deadline (-timeout) is near"))
	}
	return context.WithCancel(context.Background())
}

func deadlineOf(t testing.TB) (deadline time.Time, ok bool) {
	// Deadline panics inside synctest.Test, and nothing tells beforehand that it will.
	defer func() { _ = recover() }()
	if t, can := t.(interface{ Deadline() (time.Time, bool) }); can {
		return t.Deadline()
	}
	return deadline, false
}

// fail ends the test with err, unless that is nil.
func (c *check) fail(err error) {
	c.t.Helper()
	if err != nil {
		c.endSeries()
		c.t.Fatal(safetext.Block(err.Error()))
	}
}
