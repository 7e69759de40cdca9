package search

import (
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
)

// odometer is a decider that, over repeats of one step, makes every sequence of
// decisions, the harmless ones first.
type odometer struct {
	wheels  []wheel
	next    int
	choices []int // the answers to Choose in this sequence
	looped  int   // how many there were when loop last returned something
}

type wheel struct{ at, size int }

// reset returns to the first sequence of a new step, keeping the memory.
func (o *odometer) reset() *odometer {
	*o = odometer{wheels: o.wheels[:0], choices: o.choices[:0]}
	return o
}

func (o *odometer) read(size int) int {
	if o.next == len(o.wheels) {
		o.wheels = append(o.wheels, wheel{0, size})
	}
	o.next++
	return o.wheels[o.next-1].at
}

// advance moves to the next sequence, and reports whether there is one.
func (o *odometer) advance() bool {
	for o.next, o.choices = 0, o.choices[:0]; len(o.wheels) > 0; o.wheels = o.wheels[:len(o.wheels)-1] {
		if last := &o.wheels[len(o.wheels)-1]; last.at+1 < last.size {
			last.at++
			return true
		}
	}
	return false
}

func (o *odometer) Choose(_, n int) int {
	o.choices = append(o.choices, o.read(n))
	return o.choices[len(o.choices)-1]
}

func (o *odometer) Offset(_, n int) int { return o.read(n) }

func (o *odometer) Foresee(_, _, _ int) int { return 0 }

func (o *odometer) Strike(_ int, offered machine.Kinds) (schedule.Kind, bool) {
	for _, kind := range schedule.Strikes {
		if offered.Has(kind) && o.read(2) == 1 {
			return kind, true
		}
	}
	return 0, false
}

func (o *odometer) Split(living []int) (group []int) {
	for i, id := range living[1:] {
		// The last actor has no choice if the group would be empty.
		if len(group) == 0 && i == len(living)-2 || o.read(2) == 1 {
			group = append(group, id)
		}
	}
	return group
}

// A step that makes longRun choices is suspected of looping. The period is a
// multiple of every likely number of choices in one turn of a loop.
const longRun, loopStart, loopPeriod = 256, 64, 120

// loop returns, for a suspiciously long sequence of decisions, a decider that keeps
// up its pattern. One step with that shows whether the loop has an end, which the
// odometer would take a step for each turn to find out.
func (o *odometer) loop() *repeater {
	if len(o.choices) < max(longRun, 2*o.looped) {
		return nil
	}
	o.looped = len(o.choices)
	return &repeater{choices: o.choices}
}

// repeater is a decider that goes round a stretch of an odometer's choices until it
// is well past maxDecisions, and then varies its answers to get out of the loop.
type repeater struct {
	machine.Harmless
	choices []int
	asked   int
	made    int // the choices that had more than one answer
}

func (r *repeater) Choose(actor, n int) int {
	choice := r.Foresee(actor, 0, n)
	if r.asked++; n > 1 {
		r.made++
	}
	return choice
}

func (r *repeater) Foresee(_, skip, n int) int {
	i := r.asked + skip
	if i > 2*maxDecisions {
		return int(value.Mix(uint64(i), 0) % uint64(n))
	}
	if i >= loopStart {
		i = loopStart + (i-loopStart)%loopPeriod
	}
	return r.choices[i] % n
}
