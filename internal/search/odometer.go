package search

import (
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// odometer is a decider that, over repeats of one step, makes every sequence of
// decisions, the harmless ones first.
type odometer struct {
	wheels []wheel
	next   int
}

type wheel struct{ at, size int }

func (o *odometer) read(size int) int {
	if o.next == len(o.wheels) {
		o.wheels = append(o.wheels, wheel{0, size})
	}
	o.next++
	return o.wheels[o.next-1].at
}

// advance moves to the next sequence, and reports whether there is one.
func (o *odometer) advance() bool {
	for o.next = 0; len(o.wheels) > 0; o.wheels = o.wheels[:len(o.wheels)-1] {
		if last := &o.wheels[len(o.wheels)-1]; last.at+1 < last.size {
			last.at++
			return true
		}
	}
	return false
}

func (o *odometer) Choose(_, n int) int { return o.read(n) }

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
