package shrink

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/schedule"
)

// retries is how many random endings an edit gets when it changes what can follow.
const retries = 12

// edit applies every kind of edit until none helps.
func (sh *shrinker) edit() {
	for before := (*candidate)(nil); before != sh.best && !sh.spent(); {
		before = sh.best
		sh.mergeWaits()
		sh.removeSteps()
		sh.removeFaults()
		sh.removeActors()
		sh.lowerChoices()
		if before == sh.best {
			sh.reorder()
		}
	}
}

// try adopts the steps if they do better as they are.
func (sh *shrinker) try(steps []schedule.Step) bool {
	if sh.attempt != nil {
		return !sh.spent() && sh.adopt(sh.attempt(steps))
	}
	length := 0
	if sh.best.atEnd {
		length = len(sh.best.steps)
	}
	return !sh.spent() && sh.adopt(sh.play(steps, length, 0))
}

// tryHarder is for an edit at one step that may leave the rest meaningless. It
// also tries random endings, and judges each by what is left of it once cut down.
func (sh *shrinker) tryHarder(steps []schedule.Step, at int) bool {
	if sh.try(steps) {
		return true
	}
	if sh.attempt != nil {
		return sh.try(steps[:min(at+1, len(steps))]) // Taking turns supplies the ending.
	}
	best := sh.best
	for seed := uint64(0); seed < retries && !sh.spent(); seed++ {
		start := steps
		if seed > 0 {
			start = steps[:min(at+1, len(steps))]
		}
		if c := sh.play(start, 2*len(best.steps)+16, seed); c != nil {
			sh.best = c
			if sh.removeSteps(); sh.best.smaller(best) {
				return true
			}
			sh.best = best
			seed += retries / 3 // Cutting down is the dear part.
		}
	}
	return false
}

// removeSteps deletes runs of steps, long ones first. Steps that depended on
// them cannot be played, and go too.
func (sh *shrinker) removeSteps() {
	for size := (len(sh.best.steps) + 1) / 2; size > 0; size /= 2 {
		for end := len(sh.best.steps); end > 0 && !sh.spent(); end = min(end-size, len(sh.best.steps)) {
			steps := sh.best.steps
			sh.try(slices.Concat(steps[:max(0, end-size)], steps[end:]))
		}
	}
}

func (sh *shrinker) removeActors() {
	var tried []int
	for i := 0; i < len(sh.best.steps) && !sh.spent(); i++ {
		if id := sh.best.steps[i].Actor; id != 0 && !slices.Contains(tried, id) {
			tried = append(tried, id)
			sh.try(slices.DeleteFunc(slices.Clone(sh.best.steps), func(s schedule.Step) bool { return s.Actor == id }))
		}
	}
}

func (sh *shrinker) removeFaults() {
	for i := len(sh.best.steps) - 1; i >= 0 && !sh.spent(); i = min(i, len(sh.best.steps)) - 1 {
		steps := sh.best.steps
		if steps[i].Kind.IsFault() || steps[i].Kind == schedule.Timeout {
			sh.tryHarder(slices.Concat(steps[:i], steps[i+1:]), i-1)
			continue
		}
		for j := range steps[i].Strikes {
			edited := slices.Clone(steps)
			edited[i].Strikes = slices.Concat(steps[i].Strikes[:j], steps[i].Strikes[j+1:])
			if sh.tryHarder(edited, i) {
				break
			}
		}
	}
}

func (sh *shrinker) lowerChoices() {
	for i := 0; i < len(sh.best.steps) && !sh.spent(); i++ {
		if choices := sh.best.steps[i].Choices; len(choices) > 1 && slices.Max(choices) > 0 {
			edited := slices.Clone(sh.best.steps)
			edited[i].Choices = make([]int, len(choices))
			sh.tryHarder(edited, i)
		}
		for j := 0; i < len(sh.best.steps) && j < len(sh.best.steps[i].Choices) && !sh.spent(); j++ {
			sh.lowerChoice(i, j)
		}
	}
}

// lowerChoice tries the lowest few values, and then closes in by halves.
func (sh *shrinker) lowerChoice(i, j int) {
	for low := 0; i < len(sh.best.steps) && j < len(sh.best.steps[i].Choices) && !sh.spent(); {
		choice := sh.best.steps[i].Choices[j]
		if low >= choice {
			return
		}
		to := low
		if low >= 4 {
			to += (choice - low) / 2
		}
		edited := slices.Clone(sh.best.steps)
		edited[i].Choices = slices.Clone(edited[i].Choices)
		edited[i].Choices[j] = to
		if !sh.tryHarder(edited, i) {
			low = to + 1
		}
	}
}

// reorder moves a step next to its actor's one before or after, or past its
// neighbour. That undoes needless preemptions, and makes a trace easier to read.
func (sh *shrinker) reorder() {
	for i := 1; i < len(sh.best.steps) && !sh.spent(); i++ {
		steps := sh.best.steps
		sameActor := func(j int) bool { return steps[j].Actor == steps[i].Actor }
		previous, next := i-1, i+1
		for previous >= 0 && !sameActor(previous) {
			previous--
		}
		for next < len(steps) && !sameActor(next) {
			next++
		}
		for _, to := range []int{previous + 1, next - 1, i - 1} {
			if to != i && sh.try(slices.Insert(slices.Concat(steps[:i], steps[i+1:]), to, steps[i])) {
				break
			}
		}
	}
}
