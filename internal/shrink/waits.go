package shrink

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/schedule"
)

// mergeWaits joins neighbouring waits, which a search makes one tick at a time. A
// wait cannot pass a deadline, so not every pair can be joined.
func (sh *shrinker) mergeWaits() {
	for i := 0; i+1 < len(sh.best.steps) && !sh.spent(); i++ {
		steps := sh.best.steps
		end := i
		for end < len(steps) && steps[end].Kind == schedule.Wait {
			end++
		}
		for count := end - i; count > 1; count /= 2 {
			merged := steps[i]
			for _, wait := range steps[i+1 : i+count] {
				merged.Span += wait.Span
			}
			if sh.try(slices.Concat(steps[:i], []schedule.Step{merged}, steps[i+count:])) {
				i-- // It may join the next as well.
				break
			}
		}
	}
}

// withoutIdleTicks joins the waits of a cycle, and keeps its other steps.
func (sh *shrinker) withoutIdleTicks(s schedule.Schedule) schedule.Schedule {
	sh.best = measure(s.Steps, 0)
	sh.best.loop = s.Loop
	sh.attempt = func(steps []schedule.Step) *candidate { return sh.playToCycle(steps, 0, lazyTimers) }
	sh.mergeWaits()
	return schedule.Schedule{Steps: sh.best.steps, Ending: schedule.Cycle, Loop: sh.best.loop}
}
