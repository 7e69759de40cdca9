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
	few bool
	// Late moves are released at some of the span steps that begin at from.
	from, span int

	// late says, for the situation of each late move seen, whether it still waits.
	late map[uint64]bool
	// order lists those that wait, oldest first.
	order []uint64
}

// lateRates holds, in sixteenths, the rates that a place can have.
var lateRates = [...]uint64{0, 0, 0, 0, 0, 0, 2, 8, 12, 14}

func (h *holds) draw(d *dice, from, length int) {
	h.few, h.from, h.span = d.oneIn(5), from, 1+(length-from)<<d.below(4)
	if h.late == nil {
		h.late = map[uint64]bool{}
	}
	clear(h.late)
	h.order = h.order[:0]
}

func (h *holds) hold(situation uint64) { h.late[situation], h.order = true, append(h.order, situation) }

// releaseNewest lets one late move go, if any waits. The older ones go on waiting,
// or none would ever wait for long.
func (h *holds) releaseNewest() bool {
	last := len(h.order) - 1
	if last >= 0 {
		h.late[h.order[last]], h.order = false, h.order[:last]
	}
	return last >= 0
}

// held reports whether a move is late, and not yet released. A timer is never late, since
// strategy.patience already delays timers.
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
		return h.late[situation]
	}
	// Where mail waits in flight, delaying an actor's mail is as good as delaying it, so only mail is held.
	if mv.Kind == schedule.Run && !s.m.Delivery.Immediate() ||
		luck%16 >= lateRates[scale(value.Mix(st.seed, s.places.of(s.r.World, mv)), len(lateRates))] {
		return false
	}
	waits, seen := h.late[situation]
	if !seen {
		h.hold(situation)
	}
	return waits || !seen
}

// pickUnheld picks uniformly among the moves that are not held.
func (s *Sampler) pickUnheld(f filter) (machine.Move, bool) {
	h := &s.strategy.holds
	mv, ok := s.pickUniform(f | noHeld)
	if !ok && f&noTimers != 0 {
		mv, ok = s.pickUniform(noHeld)
	}
	for !ok && h.releaseNewest() {
		mv, ok = s.pickUniform(noHeld)
	}
	if ok && h.few && !fair.IsTimer(mv) && s.strategy.changeDue(s.r.Len) {
		h.hold(s.r.Situation(mv))
		return s.pickUnheld(f)
	}
	return mv, ok
}
