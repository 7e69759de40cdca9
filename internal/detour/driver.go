package detour

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/sample"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
)

// A run is given up after openSteps, or after waitingSteps if a property is still waiting.
// Under Clock.Until or CheckGoroutines it is expected to stop by itself, and gets closedSteps.
const (
	openSteps, closedSteps = 20_000, 1_000_000
	waitingSteps           = 200_000
	// instantSteps is the most at one instant, since time has to pass in the end.
	instantSteps = 200_000
	// A goroutine that spins takes few steps, so every so many points count as one more.
	pointsPerStep = 50
)

// guide proposes a run's detours.
type guide interface {
	// next returns the step to take in place of the usual move, if there is one. It may
	// be that same move with strikes. If nothing but a fault can happen, ok is false.
	next(d *driver, usual machine.Move, ok bool) (detour *schedule.Step)
	// due returns the time of the next detour, at which a wait must stop.
	due() time.Duration
	// quota and preempts are as in machine.Preempter; visit counts from 1. In a run that
	// is counting, a goroutine must be watched up to its last preemption.
	quota(d *driver, mv machine.Move) (points int, watch bool)
	preempts(d *driver, mv machine.Move, at machine.Point, visit int) bool
	// strike is as in machine.Decider, and also says how long a pause lasts.
	strike(d *driver, at int, offered machine.Kinds) (kind schedule.Kind, span time.Duration, struck bool)
	// took is told of each step.
	took(d *driver, mv machine.Move)
}

// driver makes one run at a time.
type driver struct {
	ctx context.Context
	m   *machine.Machine
	run *machine.Run
	// counting makes a run count each goroutine's visits to each site, since a schedule names a
	// preemption by that count. Only a run that is counting keeps its detours.
	counting  bool
	lastWords string
	lookout   lookout

	guide   guide
	noise   uint64
	nth     int // steps taken at this instant
	busiest int // the most at any instant
	points  int // scheduling points passed in the run
	earlier int // how many of those were before this instant
	faults  int
	how     sample.Stop
	endings []ending
	chosen  map[int]int
	visits  map[visit]int
	visited schedule.Step // the last visit, as a preemption
	step    schedule.Step // the one being taken
	detours []schedule.Step
	digest  uint64 // of all that the run has done
	doubt   error  // why the run, if it passed, cannot be trusted

	soonest        time.Duration
	sawCut         bool
	moves, offered []machine.Move
}

type visit struct {
	actor, goroutine int
	site             uint32
}

func newDriver(ctx context.Context, m *machine.Machine, r *machine.Run) *driver {
	return &driver{ctx: ctx, m: m, run: r, chosen: map[int]int{}, visits: map[visit]int{}}
}

// drive makes a run of at most so many steps, or up to the limits if that is negative.
func (d *driver) drive(noise uint64, g guide, length int) (how sample.Stop, err error) {
	d.m.Tidy()
	r := d.run
	d.guide, d.noise, d.nth, d.points, d.digest = g, noise, 0, 0, value.Mix(noise, 0)
	d.busiest, d.earlier, d.faults = 0, 0, 0
	d.endings, d.detours = d.endings[:0], nil
	clear(d.chosen)
	clear(d.visits)
	if err := r.Open(noise, d, d.lastWords); err != nil {
		return sample.Ended, err
	}
	defer func() {
		var raced bool
		if raced, d.doubt = r.Close(); raced && r.Judgement.Breach == nil {
			r.Judgement.Breach = r.Race()
		}
		d.how = how
	}()
	r.Moment = d.digest
	r.Start(d)
	if how = d.steps(length); how != sample.Ended && how != sample.Cancelled && !r.Over() {
		r.Judgement.Breach = r.Judge().LockCycle()
	}
	if how == sample.AtLimit && !r.Over() {
		err = d.judgeEndless()
	}
	if r.MarkStuck(); r.Runaway != "" {
		err = errors.New(r.Runaway)
	}
	return how, errors.Join(r.Error(), err)
}

func (d *driver) steps(length int) sample.Stop {
	r := d.run
	bound := d.m.StepBound()
	for !r.Over() {
		if r.Len&255 == 255 && d.ctx.Err() != nil {
			return sample.Cancelled
		}
		usual, ready := d.usual()
		if ready == machine.Blocked {
			if r.Conclude(); r.Over() {
				break
			}
		}
		detour := d.guide.next(d, usual, ready == machine.Enabled)
		switch {
		case detour == nil && ready == machine.Blocked:
			return sample.Ended
		case detour == nil && ready == machine.Cut, r.Len >= bound, r.Len == length:
			return sample.Cut
		case length < 0 && bound == machine.Unbounded && d.pastLimit():
			return sample.AtLimit
		}
		d.take(usual, detour)
	}
	return sample.Ended
}

func (d *driver) pastLimit() bool {
	r := d.run
	switch work := r.Len + d.points/pointsPerStep; {
	case work < openSteps:
		return false
	case d.m.Clock.Until > 0 || d.m.Watches(machine.Goroutines):
		return work >= closedSteps || d.workAtInstant() >= instantSteps
	case r.Hopes():
		return work >= waitingSteps
	}
	return true
}

func (d *driver) workAtInstant() int { return d.nth + (d.points-d.earlier)/pointsPerStep }

// judgeEndless judges a run that is still going at the step limit.
func (d *driver) judgeEndless() error {
	r := d.run
	if r.Judgement.Breach = r.EndlessBreach(); r.Judgement.Breach != nil {
		return nil
	}
	if d.nth > r.Len/2 || d.workAtInstant() >= instantSteps {
		return fmt.Errorf("%d steps were taken at %v and time never passed, so no later timer would be checked; "+
			"make what goes round sleep, or give the Clock a Latency", d.nth, r.Now())
	}
	return nil
}

// take makes the usual move, or the detour if there is one.
func (d *driver) take(usual machine.Move, detour *schedule.Step) {
	r, mv := d.run, usual
	if detour != nil {
		mv = moveOf(detour)
		d.step.Span, d.step.Strikes = detour.Span, detour.Strikes
		if mv.Kind != schedule.Partition {
			d.step.Strikes = nil
		}
	} else if d.step.Span, d.step.Strikes = 0, nil; mv.Kind == schedule.Wait {
		if until := d.guide.due() - r.Now(); until > 0 {
			mv.Span = min(mv.Span, until)
		}
	}
	d.step.Kind, d.step.Actor, d.step.Index, d.step.At, d.step.Nth = mv.Kind, mv.Actor, mv.Index, r.Now(), d.nth
	// A wait is left out of the hash, so that one long wait and two short ones give the same Moment.
	if r.Moment = d.digest ^ uint64(r.Now()); mv.Kind != schedule.Wait {
		r.Moment = value.Mix(r.Moment, uint64(mv.Kind)<<56^uint64(mv.Actor)<<44^uint64(mv.Index))
	}
	r.Take(mv, d)

	if mv.Kind != schedule.Wait && mv != usual || len(d.step.Strikes) > 0 {
		d.noteDetour()
	}
	if mv.Kind == schedule.Go && r.Preempted && d.counting {
		d.detours = append(d.detours, d.visited)
	}
	d.nth, d.points = d.nth+1, d.points+r.Points
	if d.busiest = max(d.busiest, d.nth); r.Elapsed > 0 {
		d.nth, d.earlier = 0, d.points
	} else if d.nth == slowAfter {
		r.SlowDown()
	}
	if mv.Kind != schedule.Wait {
		d.digest = value.Mix(r.Moment^r.Imprint, r.Path+uint64(r.Points))
	}
	d.lookout.see(r.Path, d.faults, r.Len)
	d.guide.took(d, mv)
}

// noteDetour takes account of the step just taken.
func (d *driver) noteDetour() {
	if d.counting {
		d.detours = append(d.detours, d.step)
	}
	if d.step.Kind == schedule.Go {
		d.run.MarkAhead()
	} else {
		d.expectEnding(&d.step)
		d.faults += len(d.step.Faults())
	}
}

// moveOf returns a detour's move. No search ever reorders an actor's mail here, so a detour holds
// the move's own Index, where other schedules hold a position among one sender's letters.
func moveOf(s *schedule.Step) machine.Move {
	return machine.Move{Kind: s.Kind, Actor: s.Actor, Index: s.Index}
}

// possible reports whether a detour can be taken now.
func (d *driver) possible(s *schedule.Step) bool {
	r, mv := d.run, moveOf(s)
	switch subject := s.Kind.Subject(); {
	case s.Kind == schedule.Wait || subject == schedule.NoStep:
		return false
	case subject == schedule.ALetter || subject == schedule.ATimer:
		if !slices.Contains(r.Moves(d.offered[:0], s.Actor), mv) {
			return false
		}
	default:
		if _, listed := r.Resolve(s, false); !listed {
			return false
		}
	}
	return r.Ready(mv) == machine.Enabled
}

// expectEnding notes when the pause or the partition that a step began is to end.
func (d *driver) expectEnding(s *schedule.Step) {
	end, span := schedule.Step{Kind: schedule.Resume, Actor: s.Actor}, min(s.Span, d.m.Clock.Pause)
	switch {
	case s.Kind == schedule.Partition:
		end, span = schedule.Step{Kind: schedule.Heal}, s.Span
	case s.Kind == schedule.Hold:
		end.Kind, end.Index = schedule.Release, s.Index
	case !slices.Contains(s.Faults(), schedule.Pause):
		return
	}
	d.endings = append(d.endings, ending{end, s.At + d.m.Clock.Round(span)})
}

// Strike implements machine.Decider. A partition only begins and ends between steps.
func (d *driver) Strike(at int, offered machine.Kinds) (schedule.Kind, bool) {
	if offered.Has(schedule.Partition) || offered.Has(schedule.Heal) {
		return 0, false
	}
	kind, span, struck := d.guide.strike(d, at, offered)
	if struck {
		d.step.Strikes, d.step.Span = append(d.step.Strikes, schedule.Strike{At: at, Kind: kind}), span
	}
	return kind, struck
}

// Split implements machine.Decider.
func (d *driver) Split(living []int) []int {
	var wanted []int
	if len(d.step.Strikes) > 0 {
		wanted = d.step.Strikes[0].Group
	}
	group := schedule.Side(wanted, living)
	d.step.Strikes = []schedule.Strike{{Kind: schedule.Partition, Group: group}}
	return group
}

// Quota implements machine.Preempter.
func (d *driver) Quota(mv machine.Move) (points int, watch bool) {
	if points, watch = d.guide.quota(d, mv); !d.mayPreempt() {
		points = math.MaxInt
	}
	return points, watch
}

// Preempts implements machine.Preempter.
func (d *driver) Preempts(mv machine.Move, at machine.Point) bool {
	count := 0
	if d.counting {
		v := visit{mv.Actor, mv.Index, at.Site}
		d.visits[v]++
		count = d.visits[v]
		d.visited = schedule.Step{Kind: schedule.Preempt, Actor: mv.Actor, Index: mv.Index, Site: at.Site, Nth: count}
	}
	return d.guide.preempts(d, mv, at, count) && d.mayPreempt()
}

func (d *driver) mayPreempt() bool {
	return d.m.Preemptions == 0 || d.run.Preemptions < d.m.Preemptions
}

// schedule returns the run just made, which must have been counting.
func (d *driver) schedule() schedule.Schedule {
	s := schedule.Schedule{Steps: d.detours, Sparse: &schedule.Sparse{Noise: d.noise, Length: d.run.Len}}
	if d.how == sample.AtLimit {
		s.Ending = schedule.Endless
	}
	return s
}
