package sample

import (
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// pickRanked returns a move of the highest priority.
func (s *Sampler) pickRanked(f filter) (mv machine.Move, found bool) {
	st := &s.strategy
	if st.style == byActor {
		mv, found = s.topActor(f)
	} else {
		mv, found = s.topMove(f)
	}
	if found && st.changeDue(s.r.Len) {
		st.demote(s.unit(mv))
		return s.pickRanked(f)
	}
	return mv, found
}

// unit returns what a move takes its priority from.
func (s *Sampler) unit(mv machine.Move) uint64 {
	switch s.strategy.style {
	case byLink:
		return uint64(mv.Actor)<<32 | uint64(s.r.Origin(mv))
	case byPlace:
		return s.places.of(s.r.World, mv)
	}
	return uint64(mv.Actor)
}

// topActor tries actors from the highest priority down.
func (s *Sampler) topActor(f filter) (machine.Move, bool) {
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
		if mv, ok := s.tryActor(tried+top, &tried, f); ok {
			return mv, true
		}
	}
	return machine.Move{}, false
}

// topMove is for priorities that differ among the moves of one actor. Many moves
// can share one, so the scans start at random.
func (s *Sampler) topMove(f filter) (best machine.Move, found bool) {
	st, ids := &s.strategy, s.active.ids
	for len(st.ranks) < len(s.active.places) {
		st.ranks = append(st.ranks, 0)
	}
	var top uint64
	for i, n := s.dice.below(len(ids)), 0; n < len(ids); i, n = i+1, n+1 {
		if i == len(ids) {
			i = 0
		}
		id := ids[i]
		// Only byPlace keeps ranks from step to step.
		if rank := st.ranks[id]; st.style == byPlace && rank != 0 && rank <= top {
			continue
		}
		if ready, solo := s.r.Solo(id); solo {
			if mv := (machine.Move{Kind: schedule.Run, Actor: id}); s.allows(ready) {
				if st.style != byPlace || st.ranks[id] == 0 {
					st.ranks[id] = st.priority(s.unit(mv))
				}
				if st.ranks[id] > top {
					best, found, top = mv, true, st.ranks[id]
				}
			}
			continue
		}
		moves := s.r.Moves(s.moves[:0], id)
		if s.moves = moves; len(moves) > 1 {
			first := s.dice.below(len(moves))
			moves[0], moves[first] = moves[first], moves[0]
		}
		for _, mv := range moves {
			priority := st.priority(s.unit(mv))
			if st.ranks[id] = max(st.ranks[id], priority); priority > top && s.enabled(mv, f) {
				best, found, top = mv, true, priority
			}
		}
	}
	return best, found
}
