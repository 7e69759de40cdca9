package shrink

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/replay"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/search"
)

// forever shrinks a run that does not end. Steps cannot be cut from one: what it
// shows is that they go on. The best form is a cycle, which is proof. Failing
// that it is made regular, so that its seed is short and its trace folds.
func (sh *shrinker) forever(s schedule.Schedule, shortest bool) schedule.Schedule {
	if s.Ending == schedule.Cycle {
		s, _ = sh.cycle(s)
	}
	if shortest {
		return s
	}
	replay.Loose(sh.run, nil)
	if found := search.NewFinder(sh.ctx, sh.m).Cycle(sh.run, wholeEffort); found != nil {
		if lasso, ok := sh.cycle(*found); ok && len(lasso.Steps) < len(s.Steps) {
			return lasso
		}
	}
	for keep := 0; s.Ending == schedule.Endless && keep < len(s.Steps)/2 && !sh.spent(); keep = 2*keep + 1 {
		if steps := sh.takeTurns(s.Steps[:keep], len(s.Steps)); steps != nil {
			return schedule.Schedule{Steps: steps, Ending: schedule.Endless}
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
	b := r.CycleBreach(s.Loop)
	return s, b != nil && b.Property == sh.property
}

// takeTurns plays the prefix and then always the move that has waited longest.
// It returns the steps if the run is still going after so many.
func (sh *shrinker) takeTurns(prefix []schedule.Step, length int) []schedule.Step {
	r := sh.run
	replay.Loose(r, prefix)
	since := map[uint64]int{}
	var moves []machine.Move
	for ; !r.Over() && !sh.spent(); sh.effort -= 1 + len(moves) {
		moves = slices.DeleteFunc(r.AllMoves(moves[:0]), func(mv machine.Move) bool { return r.Ready(mv) != machine.Enabled })
		if len(moves) == 0 {
			return nil
		}
		if r.Len == length {
			if b := r.EndlessBreach(); b != nil && b.Property == sh.property {
				return r.Steps
			}
			return nil
		}
		for _, mv := range moves {
			if task := r.Task(mv); since[task] == 0 {
				since[task] = r.Len + 1
			}
		}
		next := slices.MinFunc(moves, func(a, b machine.Move) int { return since[r.Task(a)] - since[r.Task(b)] })
		delete(since, r.Task(next))
		r.Take(next, machine.Harmless{})
	}
	return nil
}
