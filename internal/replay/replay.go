// Package replay plays a schedule: exactly, refusing one that does not fit, or
// loosely, making the best of one that a shrinker has cut about.
package replay

import (
	"errors"
	"fmt"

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
	bound, bounded := m.StepBound()
	var loop *cycle
	for i := 0; i < len(s.Steps) && !r.Over(); i++ {
		step := &s.Steps[i]
		if concludeBefore(r, step); r.Over() {
			break
		}
		// A cycle is a claim about runs of any length, so no bound applies to it.
		if bounded && i >= bound && s.Ending != schedule.Cycle {
			return s, misfit(i+1, len(s.Steps), fmt.Errorf("Bounds.Steps allows %d", bound))
		}
		mv, ok := r.Resolve(step, false)
		if !ok || r.Ready(mv) != machine.Enabled {
			return s, misfit(i+1, len(s.Steps), fmt.Errorf("it asks for %s, which cannot happen there", step.Describe(r.Name)))
		}
		if s.Ending == schedule.Cycle && i == s.Loop {
			loop = newCycle(r.World)
		}
		loop.leave(r.World, mv)
		p.begin(step)
		r.Take(mv, p)
		if p.end(); p.misfit != nil && r.Error() == nil {
			return s, misfit(i+1, len(s.Steps), p.misfit)
		}
		loop.serve(r.Cancelled...)
	}
	played := schedule.Schedule{Steps: r.Steps}
	switch {
	case r.Judgement.Discarded && r.Len < len(s.Steps):
		return s, misfit(r.Len, len(s.Steps), errors.New("a property discards the run there"))
	case r.Over():
	case s.Ending == schedule.Cycle:
		if err := loop.check(r.World); err != nil {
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
func Loose(r *machine.Run, steps []schedule.Step) {
	p := newPrompter(steps)
	r.Recording = true
	r.Start(p)
	for i := 0; i < len(steps) && !r.Over(); i++ {
		step := &steps[i]
		p.begin(step)
		if mv, ok := r.Resolve(step, true); ok && r.Ready(mv) == machine.Enabled {
			if concludeBefore(r, step); r.Over() {
				break
			}
			r.Take(mv, p)
		}
		p.end()
	}
	if !r.Over() && r.Ended() {
		r.Conclude()
	}
}

// cycle checks that the loop of a schedule closes, and is fair. A nil cycle has
// not begun.
type cycle struct {
	start   uint64
	waiting []task
	served  map[uint64]bool
}

type task struct {
	id    uint64
	actor int
}

func newCycle(w *machine.World) *cycle {
	return &cycle{start: w.Fingerprint(), served: map[uint64]bool{}}
}

// leave notes what could happen in a world of the loop, and what does.
func (c *cycle) leave(w *machine.World, taken machine.Move) {
	if c == nil {
		return
	}
	for _, mv := range w.AllMoves(nil) {
		if w.Ready(mv) != machine.Blocked {
			c.waiting = append(c.waiting, task{w.Task(mv), mv.Actor})
		}
	}
	c.serve(w.Task(taken))
}

func (c *cycle) serve(tasks ...uint64) {
	if c != nil {
		for _, t := range tasks {
			c.served[t] = true
		}
	}
}

func (c *cycle) check(w *machine.World) error {
	if w.Fingerprint() != c.start {
		return errors.New("its loop does not lead back to where it began")
	}
	for _, t := range c.waiting {
		if !c.served[t.id] {
			return fmt.Errorf("its loop is not fair, since %s is kept waiting", w.Name(t.actor))
		}
	}
	return nil
}
