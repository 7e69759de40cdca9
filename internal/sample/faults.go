package sample

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// history remembers the size of recent runs. Faults and changes of priority are
// placed uniformly over a run of such a size, which a coin tossed at each step
// would not do: it would spend them all near the start.
type history struct {
	recent [8]struct {
		length int
		sites  machine.Budget
	}
	runs int
}

func (h *history) add(length int, plan *faultPlan) {
	previous := h.recent[(h.runs+len(h.recent)-1)%len(h.recent)]
	entry := &h.recent[h.runs%len(h.recent)]
	entry.length, entry.sites = min(length, fairAfter), plan.sites
	for i, spent := range plan.exhausted {
		if spent { // Sites are no longer offered, so the count is short.
			entry.sites[i] = max(entry.sites[i], previous.sites[i])
		}
	}
	h.runs++
}

func (h *history) length(d *dice) int {
	if h.runs == 0 {
		return 8 << d.below(6)
	}
	return h.recent[d.below(min(h.runs, len(h.recent)))].length
}

func (h *history) sites(d *dice) machine.Budget {
	return h.recent[d.below(max(1, min(h.runs, len(h.recent))))].sites
}

// faultPlan says at which of the sites offered each kind of fault will strike.
type faultPlan struct {
	sites     machine.Budget
	due       [len(machine.Budget{})][]int // ascending
	exhausted [len(machine.Budget{})]bool  // the plan spends the whole budget
	healAt    int
	last      int // the actor that moved last
}

func (p *faultPlan) reset() {
	for i := range p.due {
		p.due[i], p.exhausted[i] = p.due[i][:0], false
	}
	p.sites, p.healAt, p.last = machine.Budget{}, 0, 0
}

func (p *faultPlan) draw(d *dice, budget *machine.Budget, h *history) {
	if *budget == (machine.Budget{}) {
		return
	}
	sites := h.sites(d)
	for _, i := range schedule.Faults {
		most := budget[i]
		// A fault can lengthen a run, so there is room past the last known site.
		room := sites[i] + min(most, 1+sites[i]/8)
		count := min(most, room)
		if d.oneIn(2) {
			count = d.below(count + 1)
		}
		for range count {
			p.due[i] = append(p.due[i], d.below(room))
		}
		slices.Sort(p.due[i])
		p.exhausted[i] = count == most
	}
}

// pass counts a site, and reports whether a fault is due.
func (p *faultPlan) pass(fault schedule.Kind) bool {
	p.sites[fault]++
	return p.dueWithin(fault, 0)
}

func (p *faultPlan) dueWithin(fault schedule.Kind, sites int) bool {
	due := p.due[fault]
	return len(due) > 0 && due[0] < p.sites[fault]+sites
}

func (s *Sampler) spend(fault schedule.Kind) {
	due := &s.faults.due[fault]
	*due = (*due)[1:]
	if fault == schedule.Partition {
		s.faults.healAt = s.r.Len + 1 + s.dice.below(2+s.history.length(&s.dice)/2)
	}
}

// Strike implements machine.Decider.
func (s *Sampler) Strike(_ int, offered machine.Kinds) (kind schedule.Kind, struck bool) {
	if offered.Has(schedule.Heal) {
		return schedule.Heal, s.r.Len+1 >= s.faults.healAt && s.dice.oneIn(2)
	}
	for _, fault := range schedule.Faults {
		if offered.Has(fault) && s.faults.pass(fault) && (!struck || s.dice.oneIn(2)) {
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
	for _, fault := range schedule.Faults {
		// Drops have their sites at sends; here one can only end a wait.
		if fault >= schedule.Redeliver && s.faults.pass(fault) ||
			fault == schedule.Drop && s.faults.dueWithin(fault, 1) && s.dice.oneIn(2) {
			if mv, ok := s.faultMove(fault); ok {
				return mv, true
			}
		}
	}
	return picked, true
}

// carryOn may spend a leftover fault on a run that can go no further without one.
func (s *Sampler) carryOn() (machine.Move, bool) {
	for fault := schedule.Drop; fault < schedule.Partition; fault++ {
		if len(s.faults.due[fault]) > 0 && !s.dice.oneIn(4) {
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
		mv, ok = s.anyEnabled(true)
	}
	if s.dice.oneIn(2) {
		among(s.faults.last, s.faults.last)
	}
	if actors, _ := s.r.Size(); !ok {
		among(0, actors)
	}
	if ok {
		s.spend(fault)
	}
	return mv, ok
}
