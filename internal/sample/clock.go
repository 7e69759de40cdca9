package sample

import (
	"fmt"
	"time"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
)

// within turns a random word into a number from 0 to most. Bugs tend to lie at the ends of a range,
// so the bias picks how many draws in eight give 0 and how many give most.
func within(random, bias uint64, most int64) int64 {
	low, high := [...]uint64{3, 3, 3, 6, 1, 1, 8, 0}[bias%8], [...]uint64{3, 3, 3, 1, 6, 1, 0, 8}[bias%8]
	switch eighth := random % 8; {
	case eighth < low:
		return 0
	case eighth < low+high:
		return most
	}
	return int64(random >> 3 % uint64(most+1))
}

// Offset implements machine.Decider.
func (s *Sampler) Offset(_, n int) int { return int(within(s.dice.next(), 0, int64(n-1))) }

// delay returns how much longer this run puts off a move that could be made now. The length of a
// latency or a pause is drawn from a hash of its task and deadline, so every call finds the same.
func (s *Sampler) delay(mv machine.Move) time.Duration {
	c := s.m.Clock
	if c == nil || mv.Kind.IsFault() {
		return 0
	}
	slack := s.r.Slack(mv)
	if slack == 0 {
		return 0
	}
	most, bias := c.Latency, s.strategy.seed
	if mv.Kind == schedule.Resume {
		most, bias = c.Pause, 4 // A pause of no length is no fault at all.
	}
	random := value.Mix(value.Mix(s.strategy.seed, s.r.Task(mv)), uint64(s.r.Now()+slack))
	return max(0, s.ticks(time.Duration(within(random, bias, int64(most))))-(most-slack))
}

// ticks rounds down to what the clock can show.
func (s *Sampler) ticks(d time.Duration) time.Duration {
	unit := s.m.Clock.Tick
	if unit == 0 { // A thousandth is fine enough, and keeps a trace readable.
		for unit = 1; d/unit >= 10_000; unit *= 10 {
		}
		if d == s.m.Clock.Latency || d == s.m.Clock.Pause {
			return d
		}
	}
	return d - d%unit
}

// passTime returns the wait to make when nothing else is to happen now. It skips all
// the idle time, except that it sometimes stops short so that a fault can strike there.
func (s *Sampler) passTime() (machine.Move, bool) {
	outlook := s.r.Outlook()
	span, putOff := outlook.Most, machine.Move{}
	s.moves = s.r.AllMoves(s.moves[:0])
	for _, mv := range s.moves {
		if mv.Kind.Subject() == schedule.TheSystem {
			continue
		}
		if delay := s.delay(mv); delay > 0 && s.r.Ready(mv) == machine.Enabled {
			span, putOff = min(span, delay), mv
		}
	}
	if !s.allows(outlook.Ready) {
		return putOff, putOff != machine.Move{} // The run is about to be cut, so it cannot be put off.
	}
	if outlook.Open && s.m.Faults != (machine.Budget{}) && s.dice.oneIn(8) {
		if short := s.ticks(time.Duration(s.dice.next() % uint64(span))); short > 0 {
			span = short
		}
	}
	return machine.Move{Kind: schedule.Wait, Span: span}, true
}

// waitsForEvidence is how many of its longest waits a run must have lasted before
// reaching the step limit counts against it.
const waitsForEvidence = 10

// noteDeadlines is called now and then, which is enough to see every long timer.
func (s *Sampler) noteDeadlines() {
	if s.m.Clock != nil && s.r.Len > 0 {
		s.longestWait = max(s.longestWait, s.r.LastDeadline())
	}
}

// hasBarelyBegun reports whether time is passing, but too little of it has for the
// slow timers to do their work. A quick ticker has then used up the steps.
func (s *Sampler) hasBarelyBegun() bool {
	return s.m.Clock != nil && s.timePassedAt > s.r.Len/2 && s.r.Now()/waitsForEvidence < s.longestWait
}

// stall returns an error if the run just made reached the step limit because time
// could not pass. Cutting it would hide that its deadlines were never checked.
func (s *Sampler) stall(end Stop) error {
	if end != AtLimit || s.m.Clock == nil || s.timePassedAt > s.r.Len/2 || s.r.LastDeadline() == 0 {
		return nil
	}
	return fmt.Errorf("%s went on for %d steps without letting time pass, so a deadline that lies ahead would never be checked; "+
		"set Clock.Latency, or make the loop wait for a timer", s.r.Name(s.last.Actor), s.r.Len-s.timePassedAt)
}
