package sched

import "github.com/doubletake-go/doubletake/internal/schedule"

// Schedule is every decision of one run. Schedules are comparable, and the zero
// value is no schedule at all.
type Schedule struct {
	seed        string
	steps, loop int
	ending      schedule.Ending
}

func publish(s schedule.Schedule) Schedule {
	return Schedule{s.String(), s.Len(), s.Loop, s.Ending}
}

// ParseSchedule reads a seed. It ignores space and quotes around it, and refuses
// one that is truncated, mistyped or from a newer format.
func ParseSchedule(seed string) (Schedule, error) {
	s, err := schedule.Parse(seed)
	if err != nil {
		return Schedule{}, err
	}
	return publish(s), nil
}

// String returns the seed, which needs no quoting in a shell. It spells out the
// decisions, so it does not depend on a random number generator and replays in
// every later release.
func (s Schedule) String() string { return s.seed }

// Len returns the number of steps.
func (s Schedule) Len() int { return s.steps }

// Loop reports whether the schedule ends in a cycle: the steps after the first
// start repeat for ever.
func (s Schedule) Loop() (start int, ok bool) { return s.loop, s.ending == schedule.Cycle }

// Endless reports whether the schedule is a sampled run that was still going at
// the step limit.
func (s Schedule) Endless() bool { return s.ending == schedule.Endless }
