package sample

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// A run is given up after a base number of steps, and more for each message and
// actor that Main has made. The limit is higher where reaching it is a violation.
const (
	baseSteps, stepsPerLoad               = 10_000, 100
	baseStepsWaiting, stepsPerLoadWaiting = 50_000, 250
	maxLoad                               = 1 << 20
)

// reseedWithin is how many of a run's first steps a word can reseed.
const reseedWithin = 256

// leg is all that decides a run from one step on, until the next leg begins. A
// run's legs are its route, and the same route always gives the same run.
type leg struct {
	from     int
	seed     uint64
	expected size
	harmless bool // it spends no fault
}

// Sampler picks moves and makes decisions at random.
type Sampler struct {
	ctx    context.Context
	m      *machine.Machine
	bound  int
	faulty bool

	// What the runs so far have taught.
	history  history
	places   places
	frontier frontier
	// The work that may still go on looking for livelocks.
	probeCredit, reviewCredit int

	// The run in hand.
	r        *machine.Run
	route    []leg
	dice     dice
	strategy strategy
	faults   faultPlan
	choices  choices
	active   activeSet
	// last is the move made last or, during a step, the one being made.
	last machine.Move
	// timePassedAt is the last step that let time pass.
	timePassedAt int
	// longestWait is the furthest that a deadline has been seen to lie ahead.
	longestWait time.Duration
	// sawCut says that the last pick passed over a move because of a bound.
	sawCut bool
	moves  []machine.Move // scratch
}

// New returns a sampler that has made no run.
func New(ctx context.Context, m *machine.Machine) *Sampler {
	s := &Sampler{ctx: ctx, m: m, bound: m.StepBound(), faulty: m.Faults != machine.Budget{}}
	s.probeCredit, s.reviewCredit = firstProbeCredit, firstReviewCredit
	for _, fault := range schedule.Faults {
		if m.Faults[fault] > 0 {
			s.faults.kinds = append(s.faults.kinds, fault)
		}
	}
	return s
}

// Try makes one run, faults included, of at most the given length.
func (s *Sampler) Try(r *machine.Run, seed uint64, length int) {
	s.route = append(s.route[:0], s.newLeg(0, seed))
	s.learn(s.follow(r, length))
}

// Continue takes a run on, without further faults, until it is over or has the
// given length.
func (s *Sampler) Continue(r *machine.Run, seed uint64, length int) {
	s.r = r
	s.reset()
	l := s.newLeg(r.Len, seed)
	l.harmless, l.expected.length = true, length
	s.enter(&l)
	s.drive(length, nil)
}

// pilot makes a run without faults, only to see how many places there are for one.
func (s *Sampler) pilot(r *machine.Run, words []uint64) {
	s.plot(words, 0)
	for i := range s.route {
		s.route[i].harmless = true
	}
	r.Blind = true
	s.learn(s.follow(r, s.bound))
	r.Blind = false
}

func (s *Sampler) newLeg(from int, seed uint64) leg {
	d := dice(^seed)
	return leg{from: from, seed: seed, expected: s.history.guess(&d)}
}

// plot turns a run's words into its route. So many runs have gone before.
func (s *Sampler) plot(words []uint64, runs int) {
	var seed uint64
	if len(words) > 0 {
		seed, words = words[0], words[1:]
	}
	var from int
	s.route, from = s.frontier.depart(s.route[:0], seed, runs)
	s.route = append(s.route, s.newLeg(from, seed))
	for _, word := range words {
		s.route = append(s.route, s.newLeg(from+int(word%reseedWithin), seed^word))
	}
	if len(words) > 1 {
		slices.SortStableFunc(s.route, func(a, b leg) int { return cmp.Compare(a.from, b.from) })
	}
}

// follow makes the run of the route in hand, up to the bound.
func (s *Sampler) follow(r *machine.Run, bound int) Stop {
	s.r = r
	s.m.Tidy()
	s.reset()
	s.enter(&s.route[0])
	r.Start(s)
	return s.drive(bound, s.route[1:])
}

// learn takes account of the run just made, for the sake of later ones.
func (s *Sampler) learn(end Stop) {
	s.history.add(s.r, end == Ended, &s.faults)
	s.frontier.arrive(s.route)
}

func (s *Sampler) reset() {
	s.faults.reset()
	s.last, s.timePassedAt, s.longestWait = machine.Move{}, 0, 0
}

// enter draws everything afresh for a leg.
func (s *Sampler) enter(l *leg) {
	s.dice = dice(l.seed)
	s.choices.reset(s.dice.next())
	s.strategy.draw(&s.dice, l, !s.m.Delivery.Immediate())
	if s.faulty {
		s.faults.draw(&s.dice, &s.m.Faults, l)
	}
}

// drive steps until the run is over, entering each of the legs as it comes.
func (s *Sampler) drive(bound int, legs []leg) Stop {
	r := s.r
	s.active.reset(r.World)
	for !r.Over() {
		if r.Len&1023 == 0 {
			if s.noteDeadlines(); s.ctx.Err() != nil {
				return Cancelled
			}
		}
		for ; len(legs) > 0 && legs[0].from <= r.Len; legs = legs[1:] {
			s.enter(&legs[0])
		}
		mv, ok := s.pick()
		if !ok && s.m.Clock != nil {
			mv, ok = s.passTime()
		}
		if s.faulty {
			mv, ok = s.interfere(mv, ok)
		}
		if !ok && !s.sawCut {
			r.Conclude()
		}
		if !ok && s.faulty && !r.Over() {
			mv, ok = s.carryOn()
		}
		switch {
		case !ok && s.sawCut, ok && r.Len >= bound:
			return Cut
		case !ok:
			return Ended
		case bound == machine.Unbounded && r.Len >= baseSteps && s.pastLimit() && !r.Ended():
			if !s.hasBarelyBegun() {
				r.Judgement.Breach = r.EndlessBreach()
			}
			return AtLimit
		}
		s.take(mv)
	}
	return Ended
}

func (s *Sampler) take(mv machine.Move) {
	r := s.r
	if s.last = mv; s.faulty {
		s.beforeStep()
	}
	if r.Take(mv, s); r.Elapsed > 0 {
		s.timePassedAt = r.Len
	}
	s.active.update(r.World)
	if s.strategy.style == byPlace {
		s.strategy.unrank(r.Stirred)
	}
	if s.frontier.scouting && r.Visible && !r.Over() {
		s.frontier.visit(r, mv.Actor)
	}
}

func (s *Sampler) pastLimit() bool {
	r := s.r
	limit := baseSteps + stepsPerLoad*r.Workload
	if !r.Blind && r.Hopes() {
		limit = baseStepsWaiting + stepsPerLoadWaiting*r.Workload
	}
	return r.Len >= min(limit, schedule.MaxSteps) || r.Workload > maxLoad
}
