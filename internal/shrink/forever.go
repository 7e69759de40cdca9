package shrink

import (
	"github.com/doubletake-go/doubletake/internal/fair"
	"github.com/doubletake-go/doubletake/internal/replay"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/search"
)

const (
	// Turns are taken with lazy timers, as in a real system, unless that fails or
	// makes a longer loop.
	lazyTimers, eagerTimers = 64, 0
	// trialSteps is how long a run must go on to be taken for endless while its
	// start is being edited. The result is then held to the full length.
	trialSteps = 500
)

// forever shrinks a run that does not end. The best result is a cycle, which proves the violation.
// Failing that, the actors take turns for most of the run, so that its seed is short and its trace
// repeats enough to be folded.
func (sh *shrinker) forever(s schedule.Schedule, shortest bool) schedule.Schedule {
	if s.Ending == schedule.Cycle {
		s, _ = sh.cycle(s)
	}
	if shortest {
		return sh.withoutIdleTicks(s)
	}
	if s.Ending == schedule.Endless {
		s = sh.regular(s)
	}
	// Taking turns may have closed a cycle, so this is for both endings.
	s = sh.tighten(s)
	sh.m.Tidy()
	replay.Loose(sh.run, nil)
	if found := search.NewFinder(sh.ctx, sh.m).Cycle(sh.run, wholeEffort/4); found != nil {
		if lasso, ok := sh.cycle(*found); ok && len(lasso.Steps) < len(s.Steps) {
			return sh.withoutIdleTicks(lasso)
		}
	}
	return s
}

// cycle gives a search's cycle the positions of a real run, and reports whether
// it breaks the property.
func (sh *shrinker) cycle(s schedule.Schedule) (schedule.Schedule, bool) {
	r := sh.run
	if replay.Loose(r, s.Steps); r.Len != len(s.Steps) || r.Over() {
		return s, false
	}
	s.Steps = r.Steps
	return s, sh.breaks(r.CycleBreach(s.Loop))
}

// tighten edits a run into a short way to a short cycle, if it comes to one.
func (sh *shrinker) tighten(s schedule.Schedule) schedule.Schedule {
	steps := s.Steps
	if s.Ending == schedule.Endless {
		steps = steps[:min(len(steps), 4*trialSteps)]
	}
	sh.effort = editEffort / 2
	if sh.best = sh.playToCycle(steps, len(steps), lazyTimers); sh.best == nil {
		return s
	}
	for _, patience := range []int{lazyTimers, eagerTimers} {
		sh.attempt = func(steps []schedule.Step) *candidate {
			return sh.playToCycle(steps, len(sh.best.steps)*3/2+16, patience)
		}
		sh.edit()
	}
	return schedule.Schedule{Steps: sh.best.steps, Ending: schedule.Cycle, Loop: sh.best.loop}
}

// playToCycle plays the steps and then takes turns, up to the given length. It
// returns the run if that comes to a fair cycle which breaks the property.
func (sh *shrinker) playToCycle(steps []schedule.Step, length, patience int) *candidate {
	r := sh.run
	sh.m.Tidy()
	watch := replay.UntilCycle(r, steps)
	fair.TakeTurns(r, fair.Turns{Patience: patience, Length: min(length, sh.m.StepBound()), Watch: watch, GiveUp: sh.spend})
	sh.effort -= 1 + len(steps) + watch.Work
	loop, found := watch.Cycle()
	if !found || !sh.breaks(r.CycleBreach(loop)) {
		return nil
	}
	c := measure(r.Steps, r.Preemptions)
	c.loop = loop
	return c
}

// regular replaces all but the start of an endless run with turns, and cuts that
// start down. The run keeps its length, which is the evidence.
func (sh *shrinker) regular(s schedule.Schedule) schedule.Schedule {
	length := len(s.Steps)
	for keep := 0; keep < length/2 && !sh.spent(); keep = 2*keep + 1 {
		for _, patience := range []int{lazyTimers, eagerTimers} {
			start := sh.playEndless(s.Steps[:keep], length, patience)
			if start == nil {
				continue
			}
			s.Steps, sh.best, sh.effort = sh.run.Steps, start, editEffort/2
			sh.attempt = func(steps []schedule.Step) *candidate { return sh.playEndless(steps, len(steps)+trialSteps, patience) }
			sh.edit()
			if sh.effort = editEffort; sh.best != start && sh.playEndless(sh.best.steps, length, patience) != nil {
				s.Steps = sh.run.Steps
			}
			return s
		}
	}
	return s
}

// playEndless plays the steps and then takes turns. If the run is still going at
// the given length, and breaks the property, it returns the steps before the turns.
func (sh *shrinker) playEndless(steps []schedule.Step, length, patience int) *candidate {
	r := sh.run
	sh.m.Tidy()
	replay.Loose(r, steps)
	sh.effort -= 1 + len(steps)
	start := measure(r.Steps[:r.Len:r.Len], r.Preemptions)
	fair.TakeTurns(r, fair.Turns{Patience: patience, Length: length, GiveUp: sh.spend})
	if r.Len < length || r.Over() || r.Ended() || !sh.breaks(r.EndlessBreach()) {
		return nil
	}
	return start
}
