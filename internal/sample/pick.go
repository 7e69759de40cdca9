package sample

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
)

const (
	// fairAfter is the step from which every run picks uniformly, and so fairly.
	fairAfter = 2000
	// maxRanked is the most busy actors that are worth scanning for priorities.
	maxRanked  = 128
	maxChanges = 4
)

// strategy is how one run picks.
type strategy struct {
	ranked bool // by priority
	byLink bool // each sender's mail to an actor has a priority of its own
	seed   uint64
	// At each of the changes, whoever was about to move drops below all others.
	changes []int // those to come, ascending
	room    [maxChanges]int
	demoted []uint64
	ranks   []uint64 // the actors' priorities, as far as worked out
	// A timer may fire ahead of other moves in one step out of patience. Real
	// timeouts are long, and eager ones let no protocol make progress.
	patience int
}

// draw picks a strategy for a run of about the given length. Links count only where
// mail waits in flight.
func (st *strategy) draw(d *dice, length int, links bool) {
	style := d.below(5)
	*st = strategy{ranked: style >= 2, byLink: links && style == 4, seed: d.next(), demoted: st.demoted[:0], ranks: st.ranks[:0], patience: 1 << (2 * d.below(4))}
	st.changes = st.room[:d.below(maxChanges+1)]
	for i := range st.changes {
		st.changes[i] = d.below(length + 1)
	}
	slices.Sort(st.changes)
}

func (st *strategy) priority(unit uint64) uint64 {
	for i, u := range slices.Backward(st.demoted) {
		if u == unit {
			return uint64(maxChanges - i)
		}
	}
	return value.Mix(st.seed, unit) | 1<<63
}

// pick returns an enabled move of some actor.
func (s *Sampler) pick() (mv machine.Move, ok bool) {
	s.sawCut = false
	st := &s.strategy
	if s.r.Len < fairAfter && (st.patience == 1 || !s.dice.oneIn(st.patience)) {
		if timers := st.patience == 1; st.ranked && len(s.active.ids) <= maxRanked {
			mv, ok = s.pickRanked(timers)
		} else {
			mv, ok = s.pickUniform(timers)
		}
	}
	if !ok {
		return s.pickUniform(true)
	}
	return mv, true
}

func (s *Sampler) enabled(mv machine.Move, timers bool) bool {
	return (timers || mv.Kind != schedule.Fire && mv.Kind != schedule.Timeout) && s.delay(mv) == 0 && s.allows(s.r.Ready(mv))
}

func (s *Sampler) allows(ready machine.Readiness) bool {
	s.sawCut = s.sawCut || ready == machine.Cut
	return ready == machine.Enabled
}

// anyEnabled picks among s.moves.
func (s *Sampler) anyEnabled(timers bool) (machine.Move, bool) {
	for moves := s.moves; len(moves) > 0; moves = moves[1:] {
		if len(moves) > 1 {
			i := s.dice.below(len(moves))
			moves[0], moves[i] = moves[i], moves[0]
		}
		if s.enabled(moves[0], timers) {
			return moves[0], true
		}
	}
	return machine.Move{}, false
}

// pickUniform draws actors, without putting them back, until one can move.
func (s *Sampler) pickUniform(timers bool) (machine.Move, bool) {
	for tried := 0; tried < len(s.active.ids); {
		if mv, ok := s.tryActor(tried+s.dice.below(len(s.active.ids)-tried), &tried, timers); ok {
			return mv, true
		}
	}
	return machine.Move{}, false
}

// tryActor returns a move of the i-th active actor. If there is none, the actor
// leaves the set or joins the first so many, which have been tried.
func (s *Sampler) tryActor(i int, tried *int, timers bool) (mv machine.Move, ok bool) {
	id := s.active.ids[i]
	if ready, solo := s.r.Solo(id); solo {
		mv, ok = machine.Move{Kind: schedule.Run, Actor: id}, s.allows(ready)
	} else if s.moves = s.r.Moves(s.moves[:0], id); len(s.moves) > 0 {
		mv, ok = s.anyEnabled(timers)
	} else {
		s.active.remove(i)
		return mv, false
	}
	if !ok {
		s.active.swap(i, *tried)
		*tried++
	}
	return mv, ok
}

// pickRanked returns a move of the highest priority.
func (s *Sampler) pickRanked(timers bool) (mv machine.Move, found bool) {
	st := &s.strategy
	var unit uint64
	if st.byLink {
		mv, unit, found = s.topLink(timers)
	} else {
		mv, found = s.topActor(timers)
		unit = uint64(mv.Actor)
	}
	if found && len(st.changes) > 0 && st.changes[0] <= s.r.Len {
		st.changes, st.demoted, st.ranks = st.changes[1:], append(st.demoted, unit), st.ranks[:0]
		return s.pickRanked(timers)
	}
	return mv, found
}

// topActor tries actors from the highest priority down.
func (s *Sampler) topActor(timers bool) (machine.Move, bool) {
	st := &s.strategy
	for id := len(st.ranks); id < len(s.active.places); id++ {
		st.ranks = append(st.ranks, st.priority(uint64(id)))
	}
	for tried := 0; tried < len(s.active.ids); {
		top, highest := 0, uint64(0)
		for i, id := range s.active.ids[tried:] {
			if rank := st.ranks[id]; rank > highest {
				top, highest = i, rank
			}
		}
		if mv, ok := s.tryActor(tried+top, &tried, timers); ok {
			return mv, true
		}
	}
	return machine.Move{}, false
}

func (s *Sampler) topLink(timers bool) (best machine.Move, topLink uint64, found bool) {
	var top uint64
	for i := len(s.active.ids) - 1; i >= 0; i-- {
		id := s.active.ids[i]
		moves := s.r.Moves(s.moves[:0], id)
		if s.moves = moves; len(moves) == 0 {
			s.active.remove(i)
		} else if len(moves) > 1 { // One link may offer several.
			first := s.dice.below(len(moves))
			moves[0], moves[first] = moves[first], moves[0]
		}
		for _, mv := range moves {
			link := uint64(id)<<32 | uint64(s.r.Origin(mv))
			if priority := s.strategy.priority(link); priority > top && s.enabled(mv, timers) {
				best, found, top, topLink = mv, true, priority, link
			}
		}
	}
	return best, topLink, found
}
