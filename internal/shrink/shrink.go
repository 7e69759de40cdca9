// Package shrink makes a failing schedule smaller, keeping the property that it
// breaks.
//
// It edits the schedule and plays the result loosely (edits.go): faults go,
// steps go, choices fall, and each actor's steps move together. Edits alone get
// stuck where a shorter run needs a different order, so it also searches
// (search.go), from ever earlier points of the schedule in hand and at last from
// the start. When that last search completes, no schedule with those faults is
// shorter. When the system is too wide for that, it samples short runs instead.
//
// A run that does not end is shrunk by the same edits, after each of which the
// actors take turns until the run repeats itself (forever.go).
//
// Effort is counted in steps and calls of user code, never in time, so the
// result is the same on every machine.
package shrink

import (
	"context"
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/replay"
	"github.com/doubletake-go/doubletake/internal/sample"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

const (
	editEffort   = 4_000_000 // in steps played and calls made
	suffixEffort = 150_000   // in a search's units
	wholeEffort  = 1_500_000
	rivalRuns    = 1000
	rivalSteps   = 100_000
)

// candidate is a schedule that breaks the property.
type candidate struct {
	steps []schedule.Step
	// size is compared from the left: faults, steps, preemptions and timeouts of calls,
	// the sum of the choices, and changes of actor. A needless fault misleads more than
	// a few extra steps do.
	size [5]int
	// atEnd says that the run had ended, so an edit must see it to its end again.
	atEnd bool
	// loop is the first step of the cycle, if the candidate ends in one.
	loop int
}

func measure(steps []schedule.Step, preemptions int) *candidate {
	c := &candidate{steps: steps, size: [5]int{1: len(steps), 2: preemptions}}
	for i := range steps {
		step := &steps[i]
		if c.size[0] += len(step.Faults()); step.Kind == schedule.Timeout {
			c.size[2]++
		}
		for _, choice := range step.Choices {
			c.size[3] += min(choice, 1<<20)
		}
		if i > 0 && step.Actor != steps[i-1].Actor {
			c.size[4]++
		}
	}
	return c
}

func (c *candidate) smaller(than *candidate) bool { return slices.Compare(c.size[:], than.size[:]) < 0 }

type shrinker struct {
	ctx      context.Context
	m        *machine.Machine
	run      *machine.Run
	sampler  *sample.Sampler
	property string
	best     *candidate
	effort   int
	// attempt plays edited steps for a run that does not end. It is nil for one that
	// does.
	attempt func([]schedule.Step) *candidate
	// tooWide holds the faults with which a search from the start gave up.
	tooWide *machine.Budget
}

// Shrink returns a schedule that breaks the property and is no larger than s,
// which it plays loosely. It reports false if s does not break it. Shortest says
// that no search need be made.
func Shrink(ctx context.Context, m *machine.Machine, s schedule.Schedule, property string, shortest bool) (schedule.Schedule, bool) {
	sh := &shrinker{ctx: ctx, m: m, run: m.NewRun(), sampler: sample.New(ctx, m), property: property, effort: editEffort}
	if s.Ending != schedule.Finite {
		return sh.forever(s, shortest), true
	}
	if sh.best = sh.play(s.Steps, 0, 0); sh.best == nil {
		return s, false
	}
	for faults := sh.best.size[0]; ; {
		sh.edit()
		if shortest && sh.best.size[0] == faults || sh.spent() {
			break
		}
		faults = sh.best.size[0]
		before := sh.best
		if shortest = sh.search(); sh.best == before && (shortest || !sh.findRival()) {
			break
		}
	}
	return schedule.Schedule{Steps: sh.best.steps}, true
}

func (sh *shrinker) spent() bool {
	return sh.effort <= 0 || sh.ctx.Err() != nil || sh.m.Guard.Err() != nil
}

// spend charges for a step that had so many moves to choose from, and reports
// whether the effort is spent.
func (sh *shrinker) spend(moves int) bool {
	sh.effort -= 1 + moves
	return sh.spent()
}

// play returns the run that the steps give, if it breaks the property. Where
// they run out first it goes on at random, up to the given length.
func (sh *shrinker) play(steps []schedule.Step, length int, seed uint64) *candidate {
	sh.m.Tidy()
	r, calls := sh.run, sh.m.Runner.Calls
	length = min(length, sh.m.StepBound())
	replay.Loose(r, steps)
	if !r.Over() && r.Len < length {
		sh.sampler.Continue(r, seed, length)
	}
	sh.effort -= 1 + max(len(steps), r.Len) + sh.m.Runner.Calls - calls
	if !sh.breaks(r.Judgement.Breach) || r.Error() != nil || r.Len > sh.m.StepBound() {
		return nil
	}
	c := measure(r.Steps, r.Preemptions)
	c.atEnd = r.Breach == nil && r.Ended()
	return c
}

// breaks reports whether a breach, which may be nil, is the one being shrunk.
func (sh *shrinker) breaks(b *machine.Breach) bool { return b != nil && b.Property == sh.property }

// adopt keeps a candidate if it is the smallest yet.
func (sh *shrinker) adopt(c *candidate) bool {
	if c == nil || !c.smaller(sh.best) {
		return false
	}
	sh.best = c
	return true
}
