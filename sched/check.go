package sched

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/internal/detour"
	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/replay"
	"github.com/doubletake-go/doubletake/internal/sample"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/search"
	"github.com/doubletake-go/doubletake/internal/shrink"
	"github.com/doubletake-go/doubletake/internal/value"
)

// Sample plays random schedules until one breaks a property, and returns that
// one as it is: see [Shrink]. It mixes uniform choice with priorities, so it also
// finds bugs that need an actor starved, and it spreads faults over the whole
// run. A sample of one run skips Sometimes.
func Sample(ctx context.Context, sys System, o Options, props ...Property) (Result, error) {
	if err := o.validate(); err != nil {
		return Result{}, err
	}
	options := o.sampling()
	setting, props := attached[detour.Setting](props)
	if options.Draw == nil {
		setting.LastWords = cmp.Or(setting.LastWords, fmt.Sprintf("doubletake: this happened in a sample with Options.Seed %d", o.Seed))
		var run uint64
		words := make([]uint64, 1)
		options.Draw = func() []uint64 {
			run++
			words[0] = value.Mix(o.Seed, run)
			return words
		}
	}
	return withMachine(sys, props, script.Sampled, false, func(m *machine.Machine, res *Result) error {
		var found sample.Result
		var err error
		if m.Learned.Processes {
			found, err = detour.Sample(ctx, m, options, setting)
		} else {
			found, err = sample.Sample(ctx, m, options)
		}
		*res = passed(found.Counts)
		res.Unchecked = found.Unchecked
		if found.Stopped != nil {
			res.Verdict, res.Reason = Incomplete, fmt.Sprintf("sampling was stopped: %v", found.Stopped)
		}
		if err != nil {
			return err
		}
		if found.Schedule == nil && !m.Learned.Processes {
			res.audit(ctx, m)
		}
		if err := res.confirm(m, found.Breach, found.Schedule); err != nil {
			return err
		}
		return res.cover(m, nil)
	})
}

// Explore visits every world that the system can reach, and judges liveness on
// the fair cycles among them. A counterexample comes back shrunk. If ctx ends or
// a limit is reached first, the verdict is [Incomplete].
func Explore(ctx context.Context, sys System, o Options, props ...Property) (Result, error) {
	if err := o.validate(); err != nil {
		return Result{}, err
	}
	options := search.Options{Workers: cmp.Or(o.Workers, runtime.GOMAXPROCS(0)), NoReduction: o.NoReduction, Memory: o.Memory}
	if o.Progress != nil {
		options.Progress = func(states, depth int, elapsed time.Duration, memory int64) {
			o.Progress(Progress{States: states, Depth: depth, Elapsed: elapsed, Memory: memory})
		}
	}
	return withMachine(sys, props, script.Thorough, false, func(m *machine.Machine, res *Result) error {
		found, err := search.Explore(ctx, m, options)
		if err != nil {
			return err
		}
		if found.States == 1 && found.Cut > 0 { // A run says so if a property discards the first world.
			r := m.NewRun()
			if r.Start(machine.Harmless{}); r.Error() != nil {
				return r.Error()
			}
		}
		states := float64(found.States)
		*res = Result{
			Verdict: Proved, States: found.States, Transitions: found.Transitions, Finished: found.Finished, Cut: found.Cut,
			Depth: found.Depth, Collision: math.Ldexp(states*states, -65), Reason: found.Incomplete, Unchecked: found.Unchecked,
		}
		if found.Incomplete != "" {
			res.Verdict = Incomplete
		} else if found.Cut > 0 {
			res.Verdict = Bounded
		}
		if found.Schedule != nil {
			return res.shrink(ctx, m, found.Breach, *found.Schedule, found.Shortest)
		}
		res.audit(ctx, m)
		if err := res.confirm(m, found.Breach, nil); err != nil {
			return err
		}
		return res.cover(m, found.Witnesses)
	})
}

// Replay plays one schedule, and stops early if a property breaks. A schedule
// that does not fit the system is an error that names the step.
//
// Nothing is cached or compared, so a print or a breakpoint in an intent can be
// trusted: the intent runs once for each attempt, from start to end, when the
// attempt begins. It runs once more whenever another actor changes a cell, or
// takes an ID, that it had read ahead.
func Replay(sys System, s Schedule, props ...Property) (Result, error) {
	steps, err := s.parse()
	if err != nil {
		return Result{}, err
	}
	var misfit error
	res, err := withMachine(sys, props, script.Direct, steps.Sparse != nil, func(m *machine.Machine, res *Result) (err error) {
		if *res, err = play(m, steps); errors.Is(err, replay.ErrMisfit) {
			misfit, err = err, nil // The trace so far is still of use.
		}
		return err
	})
	if err != nil {
		return res, err
	}
	return res, misfit
}

// Shrink returns a schedule that breaks the same property with no more faults,
// and otherwise as few steps, preemptions and low choices as it can find. The
// result depends only on the arguments. If the schedule breaks nothing, the
// verdict is [Passed].
func Shrink(sys System, s Schedule, props ...Property) (Result, error) {
	steps, err := s.parse()
	if err != nil {
		return Result{}, err
	}
	return withMachine(sys, props, script.Sampled, steps.Sparse != nil, func(m *machine.Machine, res *Result) error {
		if m.Learned.Processes {
			small, breach, err := detour.Shrink(context.Background(), m, steps)
			if res.Verdict, res.Runs = Passed, 1; err != nil {
				return err
			}
			return res.confirm(m, breach, &small)
		}
		r := m.NewRun()
		played, err := replay.Exact(m, r, steps)
		if *res = passed(sample.Count(r, sample.Ended)); err != nil || r.Judgement.Breach == nil {
			return err
		}
		return res.shrink(context.Background(), m, r.Judgement.Breach, played, false)
	})
}

func (s Schedule) parse() (schedule.Schedule, error) {
	if s.seed == "" {
		return schedule.Schedule{}, errors.New("this is the zero Schedule; take one from a Violation or from ParseSchedule")
	}
	return schedule.Parse(s.seed)
}

// withMachine runs a check, and runs it again if it learns something of the system
// that it should have known from the start.
func withMachine(sys System, props []Property, mode script.Mode, processes bool, check func(*machine.Machine, *Result) error) (Result, error) {
	watch, props := attached[*guard.Watch](props)
	model := sys.model(props)
	model.Exhaustive = mode == script.Thorough
	model.Learned.Processes = processes || slices.ContainsFunc(model.Rules, func(r machine.Rule) bool { return r.Kind == machine.Goroutines })
	for {
		res, err := guarded(watch, model, mode, check)
		if again, ok := errors.AsType[machine.Again](err); ok {
			model.Learned = again.Learned
		} else if errors.Is(err, script.ErrProcess) {
			model.Learned.Processes = true
		} else {
			return res, err
		}
	}
}

func guarded(watch *guard.Watch, model machine.Model, mode script.Mode, check func(*machine.Machine, *Result) error) (Result, error) {
	res := new(Result)
	err := guard.Run(func(g *guard.Guard) error {
		g.Watch = watch
		m, err := machine.New(g, model, mode)
		if err != nil {
			return err
		}
		if err = check(m, res); err == nil {
			m.Runner.Recheck()
		}
		return err
	})
	if err != nil {
		return Result{}, err // The check may still be running, so res is not ours.
	}
	return *res, nil
}

// attached takes out the T, if any, that package properties has passed among the properties.
func attached[T any](props []Property) (found T, rest []Property) {
	for _, p := range props {
		if a, ok := p.(interface{ Attached() T }); ok {
			found = a.Attached()
		} else {
			rest = append(rest, p)
		}
	}
	return found, rest
}

func passed(c sample.Counts) Result {
	return Result{Verdict: Passed, Runs: c.Runs, Transitions: c.Steps, Depth: c.Depth, Finished: c.Finished, Cut: c.Cut, Unmet: c.Unmet, Preempted: c.Preempted}
}

// play replays a schedule with a trace.
func play(m *machine.Machine, s schedule.Schedule) (Result, error) {
	r, drive := m.NewRun(), replay.Exact
	if m.Learned.Processes {
		drive = detour.Replay
	}
	r.StartTrace()
	played, err := drive(m, r, s)
	if err != nil {
		return Result{Trace: events(r.Trace())}, err
	}
	res := passed(sample.Count(r, sample.Ended))
	if res.Trace = events(r.Trace()); r.Judgement.Breach != nil {
		res.violate(r.Judgement.Breach, publish(played), res.Trace)
	}
	return res, nil
}

func (r *Result) shrink(ctx context.Context, m *machine.Machine, b *machine.Breach, s schedule.Schedule, shortest bool) error {
	small, ok := shrink.Shrink(ctx, m, s, b.Property, shortest)
	if !ok {
		return b.Unrepeatable()
	}
	return r.confirm(m, b, &small)
}

// audit runs the user's code again before a verdict that no replay will confirm.
// If it differs, the guard ends the check with an error.
func (r *Result) audit(ctx context.Context, m *machine.Machine) {
	if r.Verdict != Incomplete && !m.Runner.Audit(ctx, r.Runs, r.Transitions) {
		r.Verdict, r.Reason = Incomplete, fmt.Sprintf("the test for nondeterminism was stopped: %v", context.Cause(ctx))
	}
}

// confirm reports a breach, if there is one, once its schedule has broken the
// same property on a machine with no cache.
func (r *Result) confirm(m *machine.Machine, b *machine.Breach, s *schedule.Schedule) error {
	if b == nil {
		return nil
	}
	if s == nil {
		r.violate(b, Schedule{}, nil)
		return nil
	}
	fresh, err := machine.New(m.Guard, m.Model, script.Direct)
	if err != nil {
		return err
	}
	again, err := play(fresh, *s)
	if err != nil && !errors.Is(err, replay.ErrMisfit) {
		return err
	}
	if b.Property == machine.RaceProperty && err == nil { // The race detector reports each race only once.
		r.violate(b, publish(*s), again.Trace)
		return nil
	}
	if again.Violation == nil || again.Violation.Property != b.Property {
		return b.Unrepeatable()
	}
	r.Verdict, r.Violation = Violated, again.Violation
	return nil
}
