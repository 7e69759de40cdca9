package detour

import (
	"context"
	"fmt"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/sample"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
)

// The first runs, and then one in so many, are made twice to see that they repeat.
const firstRepeated, repeatEvery = 4, 32

// sampler makes random runs. Each is a function of its seed and of the pilot runs.
type sampler struct {
	*driver
	random   random
	expected []extent
	// early is a pilot run in which there was a data race.
	early *schedule.Schedule
}

// Sample makes runs until one breaks a property. draw gives each run's words.
func Sample(ctx context.Context, m *machine.Machine, o sample.Options) (res sample.Result, err error) {
	runs, draw := o.Runs, o.Draw
	s := &sampler{driver: newDriver(ctx, m)}
	r := s.run
	if err := s.pilot(min(3, 1+runs/100)); err != nil {
		return res, err
	}
	if s.early != nil {
		r.Judgement.Breach = nil
		s.judgeRace()
		return sample.Result{Runs: 1, Breach: r.Judgement.Breach, Schedule: s.early}, nil
	}
	var met machine.Goals
	emitted := make([]bool, m.Observers())
	for res.Runs < runs && ctx.Err() == nil {
		var seed uint64
		for _, word := range draw() {
			seed = value.Mix(seed, word)
		}
		again := func() (stop, error) { return s.try(seed, &m.Faults, false, -1) }
		how, err := again()
		if err != nil || how == cancelled {
			res.Stopped = context.Cause(ctx)
			return res, err
		}
		count(&res, r, how)
		met |= r.Judgement.Met
		for i := range emitted {
			emitted[i] = emitted[i] || r.Emitted(i)
		}
		if s.judgeRace(); r.Judgement.Breach != nil {
			res.Breach = r.Judgement.Breach
			res.Schedule, err = s.record(again)
			return res, err
		}
		if s.doubt != nil {
			return res, s.doubt
		}
		if res.Runs <= firstRepeated || res.Runs%repeatEvery == 0 {
			if err := s.repeats(again); err != nil {
				return res, err
			}
		}
	}
	if res.Runs < runs {
		res.Stopped = context.Cause(ctx)
		return res, nil
	}
	if res.Finished == 0 {
		res.Unchecked = m.Unchecked(false, met, emitted)
	}
	if runs > 1 {
		res.Breach = m.NeverMet(met, fmt.Sprintf("%d sampled runs", runs))
	}
	return res, nil
}

func count(res *sample.Result, r *machine.Run, how stop) {
	res.Runs++
	res.Steps += r.Len
	res.Depth = max(res.Depth, r.Len)
	if r.Finished {
		res.Finished++
	} else if r.Judgement.Breach == nil && (how != ended || r.Judgement.Discarded) {
		res.Cut++
	}
	if r.Preemptions > 0 {
		res.Preempted++
	}
}

// pilot makes so many runs in the usual order, to see how large a run is. They also
// fill the program's caches, so that later runs are alike.
func (s *sampler) pilot(runs int) error {
	for i := range runs {
		usual := func() (stop, error) {
			s.random = random{faults: faultPlan{any: true}}
			return s.drive(uint64(i+1), &s.random, -1)
		}
		how, err := usual()
		if err != nil || how == cancelled {
			return err
		}
		r := s.run
		s.expected = append(s.expected, extent{r.Len, s.points, r.Now(), s.random.faults.offers})
		if s.raced {
			s.early = &schedule.Schedule{Sparse: &schedule.Sparse{Noise: s.noise, Length: r.Len}}
			return nil
		}
		if i == 0 {
			if err := s.repeats(usual); err != nil {
				return err
			}
		}
	}
	return nil
}

// try makes the run of a seed.
func (s *sampler) try(seed uint64, budget *machine.Budget, gentle bool, length int) (stop, error) {
	noise := s.random.draw(seed, s.m, budget, &s.expected[seed%uint64(len(s.expected))], gentle)
	return s.drive(noise, &s.random, length)
}

// record makes a failing run again, this time writing it down.
func (s *sampler) record(again func() (stop, error)) (*schedule.Schedule, error) {
	first := s.outcome()
	s.counting, s.ctx = true, context.Background()
	how, err := again()
	if err != nil {
		return nil, err
	}
	recorded := s.schedule(how)
	// The race detector reports a race only once.
	if second := s.outcome(); first.digest != second.digest || first.broken != second.broken && first.broken != RaceProperty {
		return nil, s.parting(again, first, second)
	}
	return &recorded, nil
}
