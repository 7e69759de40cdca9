package detour

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// Effort is counted in steps and points, never in time, so the result is the same on
// every machine.
const (
	editEffort, rivalEffort = 2_000_000, 1_000_000
	rivalRuns               = 3000
	pointsPerUnit           = 8
)

// size is compared from the left: faults, detours, steps, and whether there is noise.
type size [4]int

func sizeOf(s *schedule.Schedule) size {
	z := size{1: len(s.Steps), 2: s.Sparse.Length, 3: int(min(1, s.Sparse.Noise))}
	for i := range s.Steps {
		z[0] += len(s.Steps[i].Faults())
	}
	return z
}

func smaller(a, b *schedule.Schedule) bool {
	x, y := sizeOf(a), sizeOf(b)
	return slices.Compare(x[:], y[:]) < 0
}

type shrinker struct {
	sampler
	property string
	best     schedule.Schedule
	effort   int
}

// Shrink returns a schedule that breaks the same property as s, with as few faults and
// detours as it can find. If s breaks nothing, the breach is nil.
func Shrink(ctx context.Context, m *machine.Machine, s schedule.Schedule) (schedule.Schedule, *machine.Breach, error) {
	sh := &shrinker{sampler: sampler{driver: newDriver(ctx, m, m.NewRun())}, effort: editEffort}
	var err error
	sh.best, err = sh.replay(s)
	breach := sh.run.Judgement.Breach
	if err != nil || breach == nil || breach.Property == machine.RaceProperty {
		return s, breach, err
	}
	sh.property = breach.Property
	sh.edit()
	if sh.effort = rivalEffort; s.Ending == schedule.Finite && len(sh.best.Steps) > 0 {
		sh.findRivals()
	}
	return sh.best, breach, m.Guard.Err()
}

func (sh *shrinker) spent() bool {
	return sh.effort <= 0 || sh.ctx.Err() != nil || sh.m.Guard.Err() != nil
}

// longest is how many steps an edited run may take. It needs some room, since a run
// with fewer detours can be longer.
func (sh *shrinker) longest() int {
	if sh.best.Ending == schedule.Endless {
		return -1
	}
	return 2*sh.best.Sparse.Length + 100
}

// broke charges for the run just made, and reports whether it broke the property.
func (sh *shrinker) broke(err error) bool {
	r := sh.run
	sh.effort -= 10 + r.Len + sh.points/pointsPerUnit
	return err == nil && r.Judgement.Breach != nil && r.Judgement.Breach.Property == sh.property
}

// attempt plays the detours, and adopts the run if it is the smallest yet.
func (sh *shrinker) attempt(noise uint64, detours []schedule.Step) bool {
	if sh.spent() {
		return false
	}
	_, err := sh.play(noise, detours, sh.longest())
	if !sh.broke(err) {
		return false
	}
	played := sh.schedule()
	if !smaller(&played, &sh.best) {
		return false
	}
	sh.best = played
	return true
}

// keep tries the run with only some of its detours.
func (sh *shrinker) keep(wanted func(i int, s *schedule.Step) bool) bool {
	var kept []schedule.Step
	for i := range sh.best.Steps {
		if s := &sh.best.Steps[i]; wanted(i, s) {
			kept = append(kept, *s)
		}
	}
	return len(kept) < len(sh.best.Steps) && sh.attempt(sh.best.Sparse.Noise, kept)
}

func isFault(s *schedule.Step) bool { return len(s.Faults()) > 0 }

// edit applies every kind of edit until none helps.
func (sh *shrinker) edit() {
	for before := (size{-1}); before != sizeOf(&sh.best) && !sh.spent(); {
		before = sizeOf(&sh.best)
		sh.keep(func(_ int, s *schedule.Step) bool { return isFault(s) })
		sh.keep(func(_ int, s *schedule.Step) bool { return isFault(s) || s.Kind == schedule.Preempt })
		sh.keepRarePreemptions()
		for i := len(sh.best.Steps) - 1; i >= 0; i = min(i, len(sh.best.Steps)) - 1 {
			if isFault(&sh.best.Steps[i]) {
				sh.keep(func(j int, _ *schedule.Step) bool { return j != i })
			}
		}
		for chunk := (len(sh.best.Steps) + 1) / 2; chunk > 0 && !sh.spent(); chunk /= 2 {
			for end := len(sh.best.Steps); end > 0 && !sh.spent(); end = min(end-chunk, len(sh.best.Steps)) {
				sh.keep(func(i int, s *schedule.Step) bool { return i < end-chunk || i >= end || isFault(s) })
			}
		}
		sh.attempt(0, sh.best.Steps)
	}
}

// keepRarePreemptions tries the faults with just one preemption, or with the few that
// are at the least visited sites. Among thousands of detours, those are the likeliest to matter.
func (sh *shrinker) keepRarePreemptions() {
	const most = 16
	steps := sh.best.Steps
	if len(steps) <= most {
		return
	}
	var rare []int
	for i, s := range slices.Backward(steps) {
		if s.Kind == schedule.Preempt {
			rare = append(rare, i)
		}
	}
	slices.SortStableFunc(rare, func(a, b int) int { return cmp.Compare(steps[a].Nth, steps[b].Nth) })
	rare = rare[:min(most, len(rare))]
	only := func(kept ...int) bool {
		return sh.keep(func(i int, s *schedule.Step) bool { return isFault(s) || slices.Contains(kept, i) })
	}
	if !slices.ContainsFunc(rare, func(i int) bool { return only(i) }) {
		only(rare...)
	}
}

// rivals is how many other runs to try. One with a single detour is hard to better.
func (sh *shrinker) rivals() uint64 {
	if len(sh.best.Steps) == 1 {
		return rivalRuns / 20
	}
	return rivalRuns
}

// findRivals samples other runs that break the property. Detours depend on each other, so removing
// them one by one can get stuck far above the fewest that would do.
func (sh *shrinker) findRivals() {
	sh.counting = false
	if _, err := sh.usualRun(0)(sh.longest()); err != nil {
		return
	}
	sh.expected = []extent{sh.extent()}
	for seed := uint64(0); seed < sh.rivals() && !sh.spent() && len(sh.best.Steps) > 0; seed++ {
		budget := machine.Spent(sh.best.Steps)
		// Marks beyond the length of the run in hand could only give a longer one.
		expected := &sh.expected[0]
		if length := sh.best.Sparse.Length; expected.steps > length {
			expected.duration = expected.duration / time.Duration(expected.steps) * time.Duration(length)
			expected.steps, expected.points = length, int(int64(expected.points)*int64(length)/int64(expected.steps))
		}
		sh.counting = false
		if _, err := sh.try(plan{Seed: seed}, &budget, true, sh.longest()); !sh.broke(err) {
			continue
		}
		sh.counting = true
		_, err := sh.try(plan{Seed: seed}, &budget, true, sh.longest())
		if best := sh.best; sh.broke(err) {
			sh.best = sh.schedule()
			if sh.edit(); !smaller(&sh.best, &best) {
				sh.best = best
			}
		}
	}
}
