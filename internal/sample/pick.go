package sample

import (
	"github.com/doubletake-go/doubletake/internal/fair"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

const (
	// fairAfter is the step from which every run picks fairly.
	fairAfter = 2000
	// A fair run has lazy and eager timers by turns, for this many steps each.
	fairStretch = 2000
	// drainUntil is the step from which a fair run no longer favours backlogs.
	drainUntil = 30_000
	// maxStill is how many steps a fair run takes before it tries to let time pass.
	maxStill = 8
	// The most busy actors that are worth scanning for priorities at each step.
	maxRanked, maxRankedByPlace = 128, 1024
)

// filter says which moves to pass over.
type filter uint8

const (
	anyMove  filter = 0
	noTimers filter = 1
	noHeld   filter = 2
)

// pick returns an enabled move of some actor.
func (s *Sampler) pick() (mv machine.Move, ok bool) {
	s.sawCut = false
	st := &s.strategy
	f := noTimers
	impatient := st.patience > 1 && s.dice.oneIn(st.patience)
	if impatient || st.patience == 1 {
		f = anyMove
	}
	switch busy := len(s.active.ids); {
	case s.r.Len >= fairAfter:
		mv, ok = s.pickFairly()
	case impatient && !st.strict:
		return s.pickUniform(anyMove)
	case st.style == holding:
		mv, ok = s.pickUnheld(f)
	case st.style != uniform && busy <= maxRanked, st.style == byPlace && busy <= maxRankedByPlace:
		mv, ok = s.pickRanked(f)
	default:
		mv, ok = s.pickUniform(f)
	}
	if !ok {
		return s.pickUniform(anyMove)
	}
	return mv, true
}

// pickFairly gives a long run every chance to get where it is going, since one
// that reaches the step limit may be reported.
//
// Uniform choice is fair too, but lets five tickers flood the actor that they
// report to, until no reply comes in time. So an actor keeps its turn for about as
// many steps as it has messages. That in turn is hard on the others if one actor's
// backlog feeds itself, which is why a run ends with uniform choice.
func (s *Sampler) pickFairly() (machine.Move, bool) {
	// If a run gives its mail no latency, time might never pass, so a fair run sometimes waits anyway.
	if s.m.Clock != nil && s.r.Len-s.timePassedAt > maxStill && s.dice.oneIn(8) {
		if outlook := s.r.Outlook(); outlook.Ready == machine.Enabled {
			return machine.Move{Kind: schedule.Wait, Span: outlook.Most}, true
		}
	}
	if s.r.Len < drainUntil {
		id := s.last.Actor
		if backlog := s.r.Backlog(id); backlog > 1 && !s.dice.oneIn(backlog) {
			s.moves = s.r.Moves(s.moves[:0], id)
			if mv, ok := s.anyEnabled(noTimers); ok {
				return mv, true
			}
		}
		if lazy := s.r.Len/fairStretch%2 == 1; lazy && len(s.active.ids) <= maxRanked && !s.dice.oneIn(64) {
			return s.pickUniform(noTimers)
		}
	}
	return s.pickUniform(anyMove)
}

func (s *Sampler) enabled(mv machine.Move, f filter) bool {
	return (f&noTimers == 0 || !fair.IsTimer(mv)) && (f&noHeld == 0 || !s.held(mv)) && s.delay(mv) == 0 && s.allows(s.r.Ready(mv))
}

func (s *Sampler) allows(ready machine.Readiness) bool {
	s.sawCut = s.sawCut || ready == machine.Cut
	return ready == machine.Enabled
}

// anyEnabled picks among s.moves.
func (s *Sampler) anyEnabled(f filter) (machine.Move, bool) {
	for moves := s.moves; len(moves) > 0; moves = moves[1:] {
		if len(moves) > 1 {
			i := s.dice.below(len(moves))
			moves[0], moves[i] = moves[i], moves[0]
		}
		if s.enabled(moves[0], f) {
			return moves[0], true
		}
	}
	return machine.Move{}, false
}

// pickUniform draws actors, without putting them back, until one can move.
func (s *Sampler) pickUniform(f filter) (machine.Move, bool) {
	for tried := 0; tried < len(s.active.ids); {
		if mv, ok := s.tryActor(tried+s.dice.below(len(s.active.ids)-tried), &tried, f); ok {
			return mv, true
		}
	}
	return machine.Move{}, false
}

// tryActor returns a move of the i-th active actor. If there is none, the actor
// leaves the set or joins the first so many, which have been tried.
func (s *Sampler) tryActor(i int, tried *int, f filter) (mv machine.Move, ok bool) {
	id := s.active.ids[i]
	if ready, solo := s.r.Solo(id); solo {
		mv = machine.Move{Kind: schedule.Run, Actor: id}
		ok = s.allows(ready) && (f&noHeld == 0 || !s.held(mv))
	} else if s.moves = s.r.Moves(s.moves[:0], id); len(s.moves) > 0 {
		mv, ok = s.anyEnabled(f)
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
