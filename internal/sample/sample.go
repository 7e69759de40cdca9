// Package sample takes a machine through random schedules.
//
// No one way of picking finds every kind of bug, so each run draws its own:
//
//   - who moves (strategy.go, pick.go): uniform choice; priorities with a few
//     changes (PCT: Burckhardt and others, ASPLOS 2010) over actors, links or
//     places in the program; or some moves held back for long (hold.go);
//   - whether timers are eager or lazy;
//   - how many faults to spend, and where (faults.go), mostly where something new
//     happens (novelty.go);
//   - whether to start afresh, or to go on from an earlier run that reached a rare
//     pair of actor states (frontier.go).
//
// A run is a function of its route (run.go), so nothing is recorded until a run
// fails and is made again. A run that is cut while a property still waits is
// searched for a fair cycle (livelock.go).
package sample

import (
	"context"
	"errors"
	"time"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// Options say how much to sample.
type Options struct {
	Runs int
	// Draw gives each run's random words. The first seeds the run, and each further
	// one reseeds it from some step on, so a fuzzer can vary the end of a run and
	// keep its start.
	Draw func() []uint64
	// Memory is in bytes, and 0 means a default. The result does not depend on it.
	Memory int64
	// Until, unless zero, is when to begin no more runs.
	Until time.Time
	// Progress, unless nil, is told between runs how many have been made.
	Progress func(runs int)
}

// More reports whether another run is to follow so many.
func (o *Options) More(runs int) bool {
	if o.Progress != nil {
		o.Progress(runs)
	}
	return runs < o.Runs && (runs == 0 || o.Until.IsZero() || time.Now().Before(o.Until))
}

// Sample makes runs until one breaks a property.
func Sample(ctx context.Context, m *machine.Machine, o Options) (res Result, err error) {
	r, s := m.NewRun(), New(ctx, m)
	heap := LimitMemory(m, o.Memory)
	for o.More(res.Runs) {
		if res.Runs%8 == 0 {
			heap.Check(m)
		}
		words := o.Draw()
		if res.Runs == 0 && s.faulty {
			s.pilot(r, words)
		}
		r.Ignore = m.Met & m.SometimesGoals
		s.plot(words, res.Runs)
		end := s.follow(r, s.bound)
		s.learn(end)
		if err := failure(r); err != nil || end == Cancelled {
			res.Stopped = context.Cause(ctx)
			return res, err
		}
		res.Add(Count(r, end))
		r.Cover()
		if res.Breach, res.Schedule, err = s.verdict(end); res.Breach != nil || err != nil {
			return res, err
		}
	}
	res.Conclude(m, &o)
	return res, nil
}

// failure returns what has made the run's system uncheckable, if anything has.
func failure(r *machine.Run) error {
	if r.Runaway != "" {
		return errors.New(r.Runaway + "; an intent must return, and wait for a later message if it has to wait")
	}
	return r.Error()
}

// verdict returns what the run just made breaks, if anything, and a schedule that
// shows it.
func (s *Sampler) verdict(end Stop) (*machine.Breach, *schedule.Schedule, error) {
	r := s.r
	breach, stall := r.Judgement.Breach, s.stall(end)
	if end != Ended && r.Waiting() {
		if b, lasso := s.findLivelock(end); b != nil || failure(r) != nil {
			return b, lasso, failure(r)
		}
	}
	if breach == nil {
		return nil, nil, stall
	}
	// Only the one run that matters pays for being written down.
	s.ctx, r.Recording = context.Background(), true
	played := &schedule.Schedule{}
	if s.follow(r, s.bound) == AtLimit {
		played.Ending = schedule.Endless
	}
	played.Steps = r.Steps
	if r.Judgement.Breach == nil && r.Error() == nil {
		return nil, nil, breach.Unrepeatable()
	}
	return breach, played, r.Error()
}
