package sample

import (
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
)

// A site is a moment at which a fault could strike. In a system that polls, nearly
// all of them are idle ticks, so sites are weighed, and a fault is placed in
// proportion to weight. Each run uses one of these scales.
const (
	// Every site weighs the same. It suits a bug that needs a long history.
	evenly = iota
	// The n-th visit to a place in the program weighs 1/n. A counter in the state
	// cannot make idle ticks look new, and late visits still have a chance.
	byVisits
	// The n-th visit weighs 1/n², which all but ignores idle ticks.
	byFirstVisits
	// A site weighs only if its actor is in a situation that is new to the run. It
	// sees what differs only in data.
	bySituation

	scales = iota
)

// fullWeight is the weight of a site that is new.
const fullWeight = 1 << 14

// weight is what one site weighs on each scale.
type weight [scales]int64

// siteWeights holds a sum of weights for each scale and each entry of a Budget.
type siteWeights [scales][schedule.Kinds]int64

// tally counts keys within one run, in a fixed space. A key that meets another in
// its slot counts as new again, which only gives its site a little more weight.
type tally struct {
	slots []tallySlot
	run   uint32
}

type tallySlot struct {
	key        uint64
	run, count uint32
}

func (t *tally) reset() { t.run++ }

// add returns how often the key has been added since the reset, this time included.
func (t *tally) add(key uint64) int64 {
	if t.slots == nil {
		t.slots = make([]tallySlot, 1<<12)
	}
	// Two slots are tried, or two busy keys that shared one would both stay new.
	i := scale(key, len(t.slots))
	slot := &t.slots[i]
	if slot.run == t.run && slot.key != key {
		slot = &t.slots[key%uint64(len(t.slots))]
	}
	if slot.run != t.run || slot.key != key {
		*slot = tallySlot{key: key, run: t.run}
	}
	slot.count++
	return int64(slot.count)
}

// beforeStep notes where the move that is about to be made starts from.
func (s *Sampler) beforeStep() {
	s.faults.origin = value.Mix(uint64(s.last.Kind), s.places.of(s.r.World, s.last))
}

// weigh visits the site at which the last mover now is. The kinds are those that
// a step offers there, and none between steps.
func (s *Sampler) weigh(offered machine.Kinds) weight {
	thread := machine.Move{Kind: schedule.Run, Actor: s.last.Actor}
	if s.last.Kind == schedule.Run {
		thread.Index = s.last.Index
	}
	way := value.Mix(s.faults.origin, uint64(offered))
	visits := s.faults.visits.add(value.Mix(way, s.places.of(s.r.World, thread)))
	w := weight{evenly: fullWeight, byVisits: fullWeight / visits, byFirstVisits: fullWeight / (visits * visits)}
	situation := value.Mix(s.r.Situation(thread)+uint64(thread.Actor), s.r.StateHash(thread.Actor))
	if s.faults.situations.add(value.Mix(way, situation)) == 1 {
		w[bySituation] = fullWeight
	}
	return w
}
