package properties

import (
	"fmt"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/counterexamples"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/safetext"
	"github.com/doubletake-go/doubletake/sched"
)

// pass logs what a check that passed has covered, and a run of it if that is asked for.
func (c *check) pass(f finding) error {
	c.t.Helper()
	lines := []string{strings.Join(append([]string{f.account}, f.Gaps...), "; ")}
	for _, w := range f.Witnesses {
		command := c.command("-doubletake.show", "-doubletake.replay="+c.aim().String()+w.Schedule.String())
		lines = append(lines, fmt.Sprintf("%q held after %d steps of: %s", w.Property, w.Schedule.Len(), command))
	}
	c.t.Log(safetext.Block(strings.Join(lines, "\n")))
	if !c.show {
		return nil
	}
	s, err := c.anyRun()
	if err == nil {
		_, err = c.showRun(s, "One run, of those that passed.")
	}
	return err
}

// anyRun samples one run, and returns it or, if it is very long, its start.
func (c *check) anyRun() (s sched.Schedule, err error) {
	const name = "a passing run"
	ctx, cancel := c.context()
	defer cancel()
	// Only an Always or an observer can discard a run. The rest have passed already, and
	// one run that is cut could raise a false alarm about them.
	props := slices.DeleteFunc(slices.Clone(c.props), func(p sched.Property) bool {
		kind := p.Rule().Kind
		return kind != machine.Always && kind != machine.Observer && kind != machine.Goroutines
	})
	props = append(props, &property{Kind: machine.Exhibit, Name: name})
	res, err := sched.Sample(ctx, c.sys, sched.Options{Runs: 1, Seed: c.searchSeed()}, props...)
	switch {
	case err != nil:
		return s, err
	case res.Violation != nil:
		f, err := c.shrunk(finding{Result: res, account: "Found while sampling a run to show."})
		if err == nil {
			err = c.failure(f)
		}
		return s, err
	case len(res.Witnesses) == 0:
		return s, fmt.Errorf("the check passed, but there is no run to show: %s", res.Reason)
	}
	return res.Witnesses[0].Schedule, nil
}

// showRun prints and draws a run, unless it breaks a property.
func (c *check) showRun(s sched.Schedule, account string) (res sched.Result, err error) {
	c.t.Helper()
	if res, err = sched.Replay(c.sys, s, c.props...); err != nil || res.Violation != nil {
		return res, err
	}
	x := counterexamples.New(c.test, &sched.Violation{Schedule: s, Trace: res.Trace})
	lines := append([]string{x.Text(), account}, c.pictures(x)...)
	c.t.Log(safetext.Block(strings.Join(append(lines, "Seed:    "+x.Seed), "\n")))
	return res, nil
}
