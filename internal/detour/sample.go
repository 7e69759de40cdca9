package detour

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/sample"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
)

const (
	// The first runs, and then one in so many, are made twice to see that they repeat.
	firstRepeated, repeatEvery = 4, 32
	pilots                     = 3
)

// plan is what a sampled run is a function of, besides the pilot runs.
type plan struct {
	// Index counts the sample's runs from 0.
	Index int
	Seed  uint64
	Forks []fork `json:",omitempty"`
}

// fork is where a run draws its strategy and its faults afresh.
type fork struct {
	Step int
	Seed uint64
}

// report is what a sample keeps of a run.
type report struct {
	sample.Counts
	Sights []sight `json:",omitempty"`
	// Trouble and Novel ask the employer to make a worker's run for itself. The first
	// says how it failed, and the second that it added to what the check has covered.
	Trouble string `json:",omitempty"`
	Novel   bool   `json:",omitempty"`
}

// failure is a breach, and the schedule that shows it.
type failure struct {
	breach   *machine.Breach
	schedule schedule.Schedule
}

// sampler makes random runs.
type sampler struct {
	*driver
	random   random
	expected []extent
	// signature hashes the pilot runs, which tells one system from another.
	signature uint64
	heap      *sample.HeapWatch
}

// rerun makes one and the same run each time, of at most so many steps.
type rerun func(length int) (sample.Stop, error)

// Sample makes runs until one breaks a property. The result is the same whether the
// setting gives it workers or not.
func Sample(ctx context.Context, m *machine.Machine, o sample.Options, setting Setting) (res sample.Result, err error) {
	s := &sampler{driver: newDriver(ctx, m, m.NewRun()), heap: sample.LimitMemory(m, o.Memory)}
	s.lastWords = setting.LastWords
	queue := newQueue(ctx, o, setting)
	defer queue.dismiss()
	failed, err := s.pilots(min(pilots, 1+pilots*(o.Runs-1)))
	if setting.Employer != nil && failed == nil && err == nil {
		return res, s.serve(setting.Employer)
	}
	if failed != nil {
		res.Runs = 1
	}
	for queue.begin(s.signature, s.expected); failed == nil && err == nil && ctx.Err() == nil && o.More(res.Runs); {
		p, rep := queue.next()
		if rep == nil || rep.Novel || rep.Trouble != "" {
			if rep, failed, err = s.makeOwn(p, rep); rep == nil {
				break
			}
		}
		queue.learn(p, rep)
		res.Add(rep.Counts)
	}
	switch {
	case failed != nil:
		res.Breach, res.Schedule = failed.breach, &failed.schedule
	case err != nil:
	case ctx.Err() != nil && o.More(res.Runs):
		res.Stopped = context.Cause(ctx)
	default:
		res.Conclude(m, &o)
	}
	return res, err
}

// pilots makes so many runs in the usual order, to see how large a run is. They also
// fill the program's caches, so that later runs are alike.
func (s *sampler) pilots(runs int) (*failure, error) {
	for i := range runs {
		usual := s.usualRun(i)
		how, err := usual(-1)
		if err != nil || how == sample.Cancelled {
			return nil, err
		}
		if failed, err := s.examine(usual, i == 0); failed != nil || err != nil {
			return failed, err
		}
		s.expected, s.signature = append(s.expected, s.extent()), value.Mix(s.signature, s.digest)
		if err := s.cover(usual, false); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

func (s *sampler) usualRun(pilot int) rerun {
	return func(length int) (sample.Stop, error) {
		s.random = random{}
		return s.drive(uint64(pilot+1), &s.random, length)
	}
}

// extent measures the pilot run just made.
func (s *sampler) extent() extent {
	return extent{s.run.Len, s.points, s.busiest, s.run.Now(), s.random.faults.offers}
}

// try makes the run of a plan. A gentle one has few detours.
func (s *sampler) try(p plan, budget *machine.Budget, gentle bool, length int) (sample.Stop, error) {
	pilot := int(p.Seed % uint64(len(s.expected)))
	noise := s.random.begin(s.m, p, budget, &s.expected[pilot], gentle)
	// The noise decides whether Unlock is a point. The marks assume the pilot's points, so the two must agree.
	if machine.StopsBeforeUnlock(noise) != machine.StopsBeforeUnlock(uint64(pilot+1)) && noise != 0 {
		noise = noise&^3 | uint64(pilot+1)
	}
	return s.drive(noise, &s.random, length)
}

// makeOwn is make, for a run that a worker may have made already.
func (s *sampler) makeOwn(p plan, theirs *report) (*report, *failure, error) {
	rep, failed, err := s.make(p)
	if rep != nil && failed == nil && err == nil && theirs != nil && theirs.Trouble != "" {
		err = fmt.Errorf("the same schedule gave two different runs, so there is no verdict: it passed here, but in a worker process: %s\n%s",
			theirs.Trouble, repeatAdvice)
	}
	return rep, failed, err
}

// make makes a run of the sample. The report is nil if the run was not completed.
func (s *sampler) make(p plan) (*report, *failure, error) {
	if p.Index%8 == 0 {
		s.heap.Check(s.m)
	}
	again := func(length int) (sample.Stop, error) { return s.try(p, &s.m.Faults, false, length) }
	s.lookout.begin()
	how, err := again(-1)
	sights := s.lookout.end()
	if err != nil || how == sample.Cancelled {
		return nil, nil, err
	}
	rep := &report{Counts: sample.Count(s.run, how), Sights: sights}
	failed, err := s.examine(again, p.Index < firstRepeated || p.Index%repeatEvery == repeatEvery-1)
	if failed == nil && err == nil {
		err = s.cover(again, true)
	}
	return rep, failed, err
}

// examine returns the failure of the run just made, or why it gives no verdict.
func (s *sampler) examine(again rerun, repeat bool) (*failure, error) {
	if s.run.Judgement.Breach == nil && s.doubt == nil && repeat {
		if err := s.repeats(again); err != nil {
			return nil, err
		}
	}
	if s.run.Judgement.Breach == nil && s.doubt == nil {
		if err := s.huntRaces(again); err != nil {
			return nil, err
		}
	}
	breach := s.run.Judgement.Breach
	if breach == nil {
		return nil, s.doubt
	}
	// Recording detours is slow, so only a run that has failed is made again to record them.
	ctx := s.ctx
	s.counting, s.ctx = true, context.Background()
	defer func() { s.counting, s.ctx = false, ctx }()
	var err error
	if breach.Property == machine.RaceProperty { // The race detector reports each race only once.
		_, err = again(s.run.Len)
	} else {
		err = s.repeats(again)
	}
	if err != nil {
		return nil, err
	}
	return &failure{breach, s.schedule()}, nil
}

// cover notes what the run just made has met, and makes it again for each rule that wants it as a
// witness. exhibit is false for a pilot run, which has no detours and so is a poor example.
func (s *sampler) cover(again rerun, exhibit bool) error {
	s.run.Cover()
	defer func() { s.counting = false }()
	for _, wish := range s.run.Wishes(exhibit) {
		s.counting = true
		if how, err := again(wish.Length); err != nil || how == sample.Cancelled {
			return err
		}
		wish.Grant(s.schedule())
	}
	return nil
}

// planOf makes a plan from a run's random words. The first gives the seed, and each other a fork.
func planOf(index int, words []uint64, expected []extent) plan {
	p := plan{Index: index}
	for i, word := range words {
		if word = value.Mix(uint64(i), word); i == 0 {
			p.Seed = word
		} else {
			steps := expected[p.Seed%uint64(len(expected))].steps
			p.Forks = append(p.Forks, fork{int(word % uint64(steps+1)), word})
		}
	}
	slices.SortStableFunc(p.Forks, func(a, b fork) int { return cmp.Compare(a.Step, b.Step) })
	return p
}
