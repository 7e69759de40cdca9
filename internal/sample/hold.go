package sample

import (
	"github.com/doubletake-go/doubletake/internal/fair"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
)

// holds says which moves are late. A late move waits until its own step of
// release, or until nothing else can happen, not even a timer. Uniform choice
// almost never lets a message outlast an election, and priorities only do so by
// holding up much else as well.
type holds struct {
	// few says that only the moves about to be made at the strategy's changes are
	// late. Otherwise each place has a rate at which its moves are, so that one type
	// of message can be slow while the others get through.
	few  bool
	late []uint64 // the situations of those few
	// Late moves are released at some of the span steps that begin at from.
	from, span int
}

// lateRates holds, in sixteenths, the rates that a place can have.
var lateRates = [...]uint64{0, 0, 0, 0, 0, 0, 2, 8, 12, 14}

func (h *holds) draw(d *dice, from, length int) {
	h.few, h.late, h.from, h.span = d.oneIn(4), h.late[:0], from, 1+(length-from)<<d.below(4)
}

// held reports whether a move is late, and not yet released. A timer never is:
// patience sees to those.
func (s *Sampler) held(mv machine.Move) bool {
	st, h := &s.strategy, &s.strategy.holds
	if fair.IsTimer(mv) {
		return false
	}
	situation := s.r.Situation(mv)
	luck := value.Mix(st.seed, situation)
	if s.r.Len >= h.from+scale(luck, h.span) {
		return false
	}
	if h.few {
		for _, late := range h.late {
			if late == situation {
				return true
			}
		}
		return false
	}
	// Where mail waits in flight, a slow actor is slow mail, so only mail is held.
	if mv.Kind == schedule.Run && !s.m.Delivery.Immediate() {
		return false
	}
	return luck%16 < lateRates[scale(value.Mix(st.seed, s.places.of(s.r.World, mv)), len(lateRates))]
}

// pickUnheld picks uniformly among the moves that are not held.
func (s *Sampler) pickUnheld(f filter) (machine.Move, bool) {
	mv, ok := s.pickUniform(f | noHeld)
	if !ok && f&noTimers != 0 {
		mv, ok = s.pickUniform(noHeld)
	}
	if h := &s.strategy.holds; ok && h.few && !fair.IsTimer(mv) && s.strategy.changeDue(s.r.Len) {
		h.late = append(h.late, s.r.Situation(mv))
		return s.pickUnheld(f)
	}
	return mv, ok
}
