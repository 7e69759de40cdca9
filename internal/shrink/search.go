package shrink

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/replay"
	"github.com/doubletake-go/doubletake/internal/sample"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/search"
)

// narrowed returns a machine with no more faults than the schedule in hand has,
// which keeps a search small.
func (sh *shrinker) narrowed() (*machine.Machine, error) {
	model := sh.m.Model
	model.Faults = machine.Spent(sh.best.steps)
	return machine.New(sh.m.Guard, model, script.Trusting)
}

// search looks for a shorter ending, and reports whether it has looked at every
// schedule from the start.
func (sh *shrinker) search() (complete bool) {
	m, err := sh.narrowed()
	if err != nil {
		return false
	}
	r, finder := m.NewRun(), search.NewFinder(sh.ctx, m)
	from := func(keep, effort int) (complete bool) {
		steps := sh.best.steps
		if replay.Loose(r, steps[:keep]); r.Over() {
			return true
		}
		ending, found, complete := finder.Shortest(r, sh.property, len(steps)-keep, effort)
		if found {
			sh.adopt(sh.play(slices.Concat(steps[:keep], ending), 0, 0))
		}
		return complete
	}
	for tail := 4; tail < len(sh.best.steps) && from(len(sh.best.steps)-tail, suffixEffort); {
		// The first steps often decide the model's size, so the strides shorten as the start nears them.
		tail += max(1, min(tail, len(sh.best.steps)-tail)/2)
	}
	sh.effort -= editEffort / 8
	// Breadth first, a second search from the start would give up at the same place.
	if faults := m.Faults; sh.tooWide == nil || *sh.tooWide != faults {
		if complete = from(0, wholeEffort); !complete {
			sh.tooWide = &faults
		}
	}
	return complete
}

// findRival samples other runs that break the property, since the one in hand may be long by nature:
// it may fail in an election's third term, say, where the first would do. Most steps of a random
// run are needless, so one of about the same length may shrink to fewer steps.
func (sh *shrinker) findRival() bool {
	m, err := sh.narrowed()
	if err != nil {
		return false
	}
	best, r, sampler := sh.best, m.NewRun(), sample.New(sh.ctx, m)
	length := len(best.steps) * 3 / 2
	r.Recording = true
	for seed := range uint64(min(rivalRuns, rivalSteps/(length+1))) {
		if sh.spent() {
			break
		}
		sampler.Try(r, seed, length)
		if !sh.breaks(r.Judgement.Breach) {
			continue
		}
		if c := sh.play(r.Steps, 0, 0); c != nil {
			sh.best = c
			if sh.removeSteps(); sh.best.smaller(best) {
				return true
			}
			sh.best = best
		}
	}
	return false
}
