package sample

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// faultPlan says when each kind of fault will strike: as soon as the weight of
// the sites passed goes beyond a mark that was drawn in advance.
type faultPlan struct {
	kinds     []schedule.Kind // those that have a budget
	scale     int
	passed    siteWeights
	marks     [schedule.Kinds][]int64 // those to come, ascending
	spent     machine.Budget
	exhausted [schedule.Kinds]bool // the plan spends the whole budget
	// A partition lasts until the step healAt, and at most longestPartition steps.
	healAt, longestPartition int
	// calmSince is the length that the run had after its last fault.
	calmSince int

	visits, situations tally
	origin             uint64 // the kind and the place of the last move
}

func (p *faultPlan) reset() {
	p.passed, p.spent, p.healAt, p.calmSince, p.origin = siteWeights{}, machine.Budget{}, 0, 0, 0
	p.visits.reset()
	p.situations.reset()
}

// draw spreads what is left of the budget over the sites that a leg can expect.
func (p *faultPlan) draw(d *dice, budget *machine.Budget, l *leg) {
	p.scale, p.longestPartition = d.below(scales), 2+l.expected.length/2
	if l.expected.brief && p.scale != bySituation {
		p.scale = evenly
	}
	for _, i := range p.kinds {
		left := budget[i] - p.spent[i]
		if p.marks[i], p.exhausted[i] = p.marks[i][:0], left == 0; left == 0 || l.harmless {
			continue
		}
		// A fault can lengthen a run, so there is room past the last known site.
		passed, expected := p.passed[p.scale][i], l.expected.sites[p.scale][i]
		room := max(expected-passed, expected/4)
		room += fullWeight * min(int64(left), 1+room/(8*fullWeight))
		count := int(min(int64(left), room/fullWeight))
		if d.oneIn(2) {
			count = d.below(count + 1)
		}
		for range count {
			p.marks[i] = append(p.marks[i], passed+int64(d.next()%uint64(room)))
		}
		slices.Sort(p.marks[i])
		p.exhausted[i] = count == left
	}
}

// pass counts a site, and reports whether a fault is due.
func (p *faultPlan) pass(fault schedule.Kind, w *weight) bool {
	for scale := range w {
		p.passed[scale][fault] += w[scale]
	}
	return p.dueWithin(fault, 0)
}

func (p *faultPlan) dueWithin(fault schedule.Kind, weight int64) bool {
	marks := p.marks[fault]
	return len(marks) > 0 && marks[0] < p.passed[p.scale][fault]+weight
}

func (s *Sampler) spend(fault schedule.Kind) {
	p := &s.faults
	p.marks[fault] = p.marks[fault][1:]
	p.spent[fault]++
	p.calmSince = s.r.Len + 1
	if fault == schedule.Partition {
		p.healAt = s.r.Len + 1 + s.dice.below(p.longestPartition)
	}
}

// Strike implements machine.Decider.
func (s *Sampler) Strike(_ int, offered machine.Kinds) (kind schedule.Kind, struck bool) {
	if offered.Has(schedule.Heal) {
		return schedule.Heal, s.r.Len+1 >= s.faults.healAt && s.dice.oneIn(2)
	}
	w := s.weigh(offered)
	for _, fault := range s.faults.kinds {
		if offered.Has(fault) && s.faults.pass(fault, &w) && (!struck || s.dice.oneIn(2)) {
			kind, struck = fault, true
		}
	}
	if struck {
		s.spend(kind)
	}
	return kind, struck
}

// Split implements machine.Decider. Half the time it cuts off a single actor,
// which among many would otherwise be rare.
func (s *Sampler) Split(living []int) (group []int) {
	if s.dice.oneIn(2) {
		if i := s.dice.below(len(living)); i > 0 {
			return living[i : i+1]
		}
		return living[1:]
	}
	for len(group) == 0 {
		for _, id := range living[1:] {
			if s.dice.oneIn(2) {
				group = append(group, id)
			}
		}
	}
	return group
}

// interfere returns a fault or a heal that is due, or else the move picked.
func (s *Sampler) interfere(picked machine.Move, ok bool) (machine.Move, bool) {
	if mv, _ := s.r.NetworkMove(); mv.Kind == schedule.Heal && (!ok || s.r.Len >= s.faults.healAt) {
		return mv, true
	}
	if !ok {
		return picked, false
	}
	w := s.weigh(0)
	for _, fault := range s.faults.kinds {
		var due bool
		switch fault {
		case schedule.Duplicate: // Its sites are all at sends.
		case schedule.Drop: // So are a drop's. Between steps it can only release a send that is waiting.
			due = s.faults.dueWithin(fault, fullWeight) && s.dice.oneIn(2)
		default:
			due = s.faults.pass(fault, &w)
		}
		if due {
			if mv, ok := s.faultMove(fault); ok {
				return mv, true
			}
		}
	}
	return picked, true
}

// carryOn may spend a leftover fault on a run that can go no further without one.
// A partition or a pause would not take it further.
func (s *Sampler) carryOn() (machine.Move, bool) {
	for _, fault := range s.faults.kinds {
		if fault != schedule.Partition && fault != schedule.Pause && len(s.faults.marks[fault]) > 0 && !s.dice.oneIn(4) {
			if mv, ok := s.faultMove(fault); ok {
				return mv, true
			}
		}
	}
	return machine.Move{}, false
}

// faultMove picks a victim: half the time the actor that has just moved, whose
// latest work is the likeliest to be unsafe.
func (s *Sampler) faultMove(fault schedule.Kind) (mv machine.Move, ok bool) {
	among := func(first, last int) {
		s.moves = s.moves[:0]
		for id := first; id <= last; id++ {
			s.moves = s.r.FaultMoves(s.moves, id)
		}
		if mv, ok := s.r.NetworkMove(); ok {
			s.moves = append(s.moves, mv)
		}
		s.moves = slices.DeleteFunc(s.moves, func(mv machine.Move) bool { return mv.Kind != fault })
		mv, ok = s.anyEnabled(anyMove)
	}
	if s.dice.oneIn(2) {
		among(s.last.Actor, s.last.Actor)
	}
	if actors, _ := s.r.Size(); !ok {
		among(0, actors)
	}
	if ok {
		s.spend(fault)
	}
	return mv, ok
}
