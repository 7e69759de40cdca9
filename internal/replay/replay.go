// Package replay plays a schedule: exactly, refusing one that does not fit, or
// loosely, making the best of one that a shrinker has cut about.
package replay

import (
	"errors"
	"fmt"

	"github.com/doubletake-go/doubletake/internal/fair"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// ErrMisfit marks a schedule that the system cannot follow.
var ErrMisfit = errors.New("the schedule does not fit this system")

func misfit(step, of int, cause error) error {
	return fmt.Errorf("%w at step %d of %d: %v; the code, the delivery, the faults or the bounds differ from those it was recorded with", ErrMisfit, step, of, cause)
}

// Exact plays the schedule until a property breaks, and returns what it played.
// The run holds the judgement.
func Exact(m *machine.Machine, r *machine.Run, s schedule.Schedule) (schedule.Schedule, error) {
	p := newPrompter(s.Steps)
	r.Recording = true
	r.Start(p)
	var loop *fair.Watch
	for i := 0; i < len(s.Steps) && !r.Over(); i++ {
		step := &s.Steps[i]
		if concludeBefore(r, step); r.Over() {
			break
		}
		// A cycle is a claim about runs of any length, so no bound applies to it.
		if i >= m.StepBound() && s.Ending != schedule.Cycle {
			return s, misfit(i+1, len(s.Steps), fmt.Errorf("Bounds.Steps allows %d", m.StepBound()))
		}
		mv, ok := r.Resolve(step, false)
		if !ok || r.Ready(mv) != machine.Enabled {
			return s, misfit(i+1, len(s.Steps), fmt.Errorf("it asks for %s, which cannot happen there", step.Describe(r.Name)))
		}
		if s.Ending == schedule.Cycle && i == s.Loop {
			loop = fair.NewWatch(r)
		}
		p.begin(step)
		loop.Take(r, mv, p)
		if p.end(); p.misfit != nil && r.Error() == nil {
			return s, misfit(i+1, len(s.Steps), p.misfit)
		}
	}
	played := schedule.Schedule{Steps: r.Steps}
	switch {
	case r.Judgement.Discarded && r.Len < len(s.Steps):
		return s, misfit(r.Len, len(s.Steps), errors.New("a property discards the run there"))
	case r.Over():
	case s.Ending == schedule.Cycle:
		if err := loop.Check(s.Loop); err != nil {
			return s, misfit(len(s.Steps), len(s.Steps), err)
		}
		played.Ending, played.Loop = s.Ending, s.Loop
		r.Judgement.Breach = r.CycleBreach(s.Loop)
	case r.Ended():
		r.Conclude()
	case s.Ending == schedule.Endless:
		played.Ending = s.Ending
		r.Judgement.Breach = r.EndlessBreach()
	}
	if r.Runaway != "" {
		return played, errors.New(r.Runaway)
	}
	return played, r.Error()
}

// concludeBefore judges the end of a run that a fault is about to carry on.
func concludeBefore(r *machine.Run, step *schedule.Step) {
	if step.Kind.IsFault() && r.Ended() {
		r.Conclude()
	}
}

// Loose plays those of the steps that can be played, until a property breaks,
// and leaves them in the run.
func Loose(r *machine.Run, steps []schedule.Step) { loose(r, steps, false) }

// UntilCycle is Loose, but also stops at the first fair cycle that breaks a
// property. It returns the watch, which can follow the run further.
func UntilCycle(r *machine.Run, steps []schedule.Step) *fair.Watch { return loose(r, steps, true) }

func loose(r *machine.Run, steps []schedule.Step, watched bool) (watch *fair.Watch) {
	p := newPrompter(steps)
	r.Recording = true
	if r.Start(p); watched {
		watch = fair.NewWatch(r)
	}
	for i := 0; i < len(steps) && !r.Over(); i++ {
		step := &steps[i]
		p.begin(step)
		if mv, ok := r.Resolve(step, true); ok && r.Ready(mv) == machine.Enabled {
			if concludeBefore(r, step); r.Over() {
				break
			}
			watch.Take(r, mv, p)
			if loop, found := watch.Cycle(); found && r.CycleBreach(loop) != nil {
				return watch
			}
		}
		p.end()
	}
	if !r.Over() && r.Ended() {
		r.Conclude()
	}
	return watch
}
