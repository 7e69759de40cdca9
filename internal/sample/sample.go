// Package sample takes a machine through random schedules.
//
// No one way of picking finds every kind of bug, so each run draws its own
// strategy: uniform choice, or priorities with a few changes (PCT: Burckhardt
// and others, ASPLOS 2010) over actors or over links; eager timers or lazy ones;
// and how many faults to spend, and where. A run is a function of its random
// words and of the lengths of the runs before it.
package sample

import (
	"context"
	"errors"
	"fmt"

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

// maxNodes bounds the cache of scripts, between runs.
const maxNodes = 400_000

// Result sums up a sample.
type Result struct {
	Runs, Steps, Finished, Cut, Preempted, Depth int
	// Stopped is why the sample ended early, if it did.
	Stopped   error
	Unchecked []string
	Breach    *machine.Breach
	// Schedule is nil unless one run shows the breach.
	Schedule *schedule.Schedule
}

// Sample makes runs until one breaks a property. draw gives each run's words.
func Sample(ctx context.Context, m *machine.Machine, runs int, draw func() []uint64) (res Result, err error) {
	r, s := m.NewRun(), New(ctx, m)
	var met machine.Goals
	emitted := make([]bool, m.Observers())
	for res.Runs < runs {
		if m.Runner.Nodes > maxNodes {
			m.Forget()
		}
		words := draw()
		if res.Runs == 0 && m.Faults != (machine.Budget{}) {
			s.pilot(r, words)
		}
		r.Ignore = met & m.SometimesGoals
		before := s.history
		end := s.run(r, words)
		if r.Runaway != "" {
			return res, errors.New(r.Runaway + "; an intent must return, and wait for a later message if it has to wait")
		}
		if err := r.Error(); err != nil || end == cancelled {
			res.Stopped = context.Cause(ctx)
			return res, err
		}
		res.count(r, end)
		met |= r.Judgement.Met
		for i := range emitted {
			emitted[i] = emitted[i] || r.Emitted(i)
		}
		if res.Breach = r.Judgement.Breach; res.Breach != nil {
			// Only the one run that matters pays for being written down.
			s.history, s.ctx, r.Recording = before, context.Background(), true
			res.Schedule = &schedule.Schedule{}
			if s.run(r, words) == atLimit {
				res.Schedule.Ending = schedule.Endless
			}
			res.Schedule.Steps = r.Steps
			if r.Judgement.Breach == nil && r.Error() == nil {
				return res, res.Breach.Unrepeatable()
			}
			return res, r.Error()
		}
	}
	if res.Finished == 0 {
		res.Unchecked = m.Unchecked(false, met, emitted)
	}
	if runs > 1 {
		res.Breach = m.NeverMet(met, fmt.Sprintf("%d sampled runs", runs))
	}
	return res, nil
}

func (res *Result) count(r *machine.Run, end ending) {
	res.Runs++
	res.Steps += r.Len
	res.Depth = max(res.Depth, r.Len)
	if r.Finished {
		res.Finished++
	} else if r.Judgement.Breach == nil && (end != ended || r.Judgement.Discarded) {
		res.Cut++
	}
	if r.Preemptions > 0 {
		res.Preempted++
	}
}

type ending int

const (
	ended ending = iota // or was judged to be over
	cut
	atLimit
	cancelled
)

// Sampler picks moves and makes decisions at random.
type Sampler struct {
	ctx context.Context
	m   *machine.Machine
	r   *machine.Run

	dice     dice
	strategy strategy
	faults   faultPlan
	history  history
	choices  choices
	active   activeSet
	moves    []machine.Move
	// sawCut says that the last pick passed over a move because of a bound.
	sawCut bool
}

// New returns a sampler that has made no run.
func New(ctx context.Context, m *machine.Machine) *Sampler { return &Sampler{ctx: ctx, m: m} }

// pilot makes a run without faults, only to see how many places there are for one.
func (s *Sampler) pilot(r *machine.Run, words []uint64) {
	r.Blind = true
	s.run(r, words)
	r.Blind = false
}

// run makes one run. Its first word seeds it, and each further one reseeds it
// from some step on, so a fuzzer can vary the end of a run and keep its start.
func (s *Sampler) run(r *machine.Run, words []uint64) ending {
	var seed uint64
	if len(words) > 0 {
		seed, words = words[0], words[1:]
	}
	bound, bounded := s.m.StepBound()
	if !bounded {
		bound = -1
	}
	return s.play(r, seed, bound, words)
}

// Try makes one run, faults included, of at most the given length.
func (s *Sampler) Try(r *machine.Run, seed uint64, length int) { s.play(r, seed, length, nil) }

func (s *Sampler) play(r *machine.Run, seed uint64, bound int, reseeds []uint64) ending {
	s.prepare(r, seed, !r.Blind)
	r.Start(s)
	end := s.drive(bound, reseeds)
	s.history.add(r.Len, &s.faults)
	return end
}

// Continue takes a run on, without further faults, until it is over or has the
// given length.
func (s *Sampler) Continue(r *machine.Run, seed uint64, length int) {
	s.prepare(r, seed, false)
	s.drive(length, nil)
}

func (s *Sampler) prepare(r *machine.Run, seed uint64, withFaults bool) {
	s.r, s.dice = r, dice(seed)
	s.choices.reset(s.dice.next())
	s.strategy.draw(&s.dice, s.history.length(&s.dice), !s.m.Delivery.Immediate())
	s.faults.reset()
	if withFaults {
		s.faults.draw(&s.dice, &s.m.Faults, &s.history)
	}
}

// drive steps until the run is over. The bound is negative if there is none.
func (s *Sampler) drive(bound int, reseeds []uint64) ending {
	r := s.r
	s.active.reset(r.World)
	faulty := s.m.Faults != machine.Budget{}
	for !r.Over() {
		if r.Len&1023 == 0 && s.ctx.Err() != nil {
			return cancelled
		}
		for _, word := range reseeds {
			if r.Len == int(word%reseedWithin) {
				s.dice.stir(word)
				s.strategy.draw(&s.dice, r.Len+s.history.length(&s.dice), !s.m.Delivery.Immediate())
			}
		}
		mv, ok := s.pick()
		if !ok && s.m.Clock != nil {
			mv, ok = s.passTime()
		}
		if faulty {
			mv, ok = s.interfere(mv, ok)
		}
		if !ok && !s.sawCut {
			r.Conclude()
		}
		if !ok && faulty && !r.Over() {
			mv, ok = s.carryOn()
		}
		switch {
		case !ok && s.sawCut, ok && bound >= 0 && r.Len >= bound:
			return cut
		case !ok:
			return ended
		case bound < 0 && r.Len >= baseSteps && s.pastLimit() && !r.Ended():
			r.Judgement.Breach = r.EndlessBreach()
			return atLimit
		}
		r.Take(mv, s)
		s.faults.last = mv.Actor
		s.active.update(r.World)
	}
	return ended
}

func (s *Sampler) pastLimit() bool {
	r := s.r
	limit := baseSteps + stepsPerLoad*r.Workload
	if !r.Blind && r.Hopes() {
		limit = baseStepsWaiting + stepsPerLoadWaiting*r.Workload
	}
	return r.Len >= min(limit, schedule.MaxSteps) || r.Workload > maxLoad
}
