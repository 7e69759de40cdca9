package sample

import (
	"github.com/doubletake-go/doubletake/internal/fair"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/replay"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// A run that is cut while a property waits may be in a livelock, or merely slow, or
// starved by its strategy. Only a fair cycle tells them apart, and there are two
// ways to look for one. A probe repeats the start of the run and then takes turns,
// which soon closes a cycle if the system is stuck whatever the schedule. A review
// watches the run as it was, for a cycle that needs its very choices.

const (
	// Watching costs far more than running. So probes and reviews each draw on a
	// credit, in the units of a watch's Work, to which every cut run adds its length.
	firstProbeCredit, firstReviewCredit = 2_000_000, 200_000
	// maxProbeWork is the most that one probe may cost.
	maxProbeWork = 200_000
	// shortProbe is the length of a probe where the user has set no bound.
	shortProbe = 1000
	// probePatience is the most steps that a probe lets go by between timers.
	probePatience = 64
)

// findLivelock looks for a fair cycle in and around the run just made. It may come
// upon some other breach instead.
func (s *Sampler) findLivelock(end Stop) (*machine.Breach, *schedule.Schedule) {
	length, accused := s.r.Len, s.r.Judgement.Breach != nil
	s.probeCredit, s.reviewCredit = s.probeCredit+length, s.reviewCredit+length
	if s.probeCredit <= 0 && !accused {
		return nil, nil
	}
	if end == AtLimit {
		// The earlier a probe sets out, the shorter the trace.
		for keep := 0; keep < length; keep = 4*keep + 16 {
			if b, lasso := s.probe(keep, shortProbe); b != nil {
				return b, lasso
			}
		}
		return s.probe(length, baseSteps)
	}
	// No property may see a step beyond the bound, so the probe has to set out early.
	keep, room := min(s.faults.calmSince, length), shortProbe
	if keep += s.dice.below(1 + (length-keep)*3/4); s.bound != machine.Unbounded {
		room = min(s.bound-keep, baseSteps)
	}
	if b, lasso := s.probe(keep, room); b != nil || s.reviewCredit <= 0 {
		return b, lasso
	}
	return s.review(min(length, baseSteps))
}

// probe keeps so many steps of the run, and takes turns for at most so many more.
func (s *Sampler) probe(keep, room int) (*machine.Breach, *schedule.Schedule) {
	r := s.r
	once := func() (*machine.Breach, *schedule.Schedule) {
		if failure(r) != nil || s.follow(r, keep) != Cut {
			return nil, nil
		}
		watch := fair.NewWatch(r)
		fair.TakeTurns(r, fair.Turns{
			Patience: min(probePatience, room/8), Length: keep + room, Watch: watch,
			GiveUp: func(int) bool { return watch.Work > maxProbeWork },
		})
		s.probeCredit -= watch.Work
		return breachOf(r, watch)
	}
	if b, _ := once(); b == nil {
		return nil, nil
	}
	r.Recording = true
	defer func() { r.Recording = false }()
	return once()
}

// review watches the first steps of the run.
func (s *Sampler) review(length int) (*machine.Breach, *schedule.Schedule) {
	r := s.r
	if failure(r) != nil {
		return nil, nil
	}
	r.Recording = true
	defer func() { r.Recording = false }()
	s.follow(r, length)
	watch := replay.UntilCycle(r, r.Steps)
	s.reviewCredit -= watch.Work
	return breachOf(r, watch)
}

// breachOf returns what a watched run breaks, by its cycle or otherwise.
func breachOf(r *machine.Run, watch *fair.Watch) (*machine.Breach, *schedule.Schedule) {
	if loop, found := watch.Cycle(); found {
		return r.CycleBreach(loop), &schedule.Schedule{Steps: r.Steps, Ending: schedule.Cycle, Loop: loop}
	}
	return r.Judgement.Breach, &schedule.Schedule{Steps: r.Steps}
}
