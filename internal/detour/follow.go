package detour

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/replay"
	"github.com/doubletake-go/doubletake/internal/sample"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// follower is the guide that takes the detours of a list. If one does not fit, it notes the misfit
// and carries on, since a shrinker that removes a detour shifts the later ones.
type follower struct {
	placed      []schedule.Step // those to come that have a time, in order
	preemptions []schedule.Step
	strikes     []schedule.Strike // those left in the step being taken
	span        time.Duration
	misfit      error
}

func follow(detours []schedule.Step) *follower {
	f := new(follower)
	for _, s := range detours {
		if s.Kind == schedule.Preempt {
			f.preemptions = append(f.preemptions, s)
		} else {
			f.placed = append(f.placed, s)
		}
	}
	return f
}

func (f *follower) complain(d *driver, format string, args ...any) {
	if f.misfit == nil {
		f.misfit = fmt.Errorf("%w at t=%v: %s; the code, the version of Go or the system differ from those it was recorded with",
			replay.ErrMisfit, d.run.Now(), fmt.Sprintf(format, args...))
	}
}

func (f *follower) next(d *driver, usual machine.Move, ok bool) *schedule.Step {
	now, instantEnds := d.run.Now(), !ok || usual.Kind == schedule.Wait
	for ; len(f.placed) > 0; f.placed = f.placed[1:] {
		s := &f.placed[0]
		if s.At > now || s.At == now && s.Nth > d.nth && !instantEnds {
			return nil
		}
		possible := d.possible(s)
		if !possible || s.At != now || s.Nth != d.nth {
			f.complain(d, "it asks for %s, which cannot happen there", s.Describe(d.run.Name))
		}
		if possible && (s.At == now || s.Kind.IsFault()) {
			if f.placed = f.placed[1:]; s.Kind != schedule.Partition {
				f.strikes, f.span = s.Strikes, s.Span
			}
			return s
		}
		// A detour with a strike is kept, since it may become possible later at this instant.
		if len(s.Strikes) > 0 && s.At == now && !instantEnds {
			return nil
		}
	}
	return nil
}

func (f *follower) due() time.Duration {
	if len(f.placed) == 0 {
		return never
	}
	return f.placed[0].At
}

func (f *follower) quota(_ *driver, mv machine.Move) (points int, watch bool) {
	return math.MaxInt, slices.ContainsFunc(f.preemptions, func(s schedule.Step) bool { return s.Index == mv.Index && s.Actor == mv.Actor })
}

func (f *follower) preempts(_ *driver, mv machine.Move, at machine.Point, visit int) bool {
	i := slices.IndexFunc(f.preemptions, func(s schedule.Step) bool {
		return s.Site == at.Site && s.Nth == visit && s.Index == mv.Index && s.Actor == mv.Actor
	})
	if i >= 0 {
		f.preemptions = slices.Delete(f.preemptions, i, i+1)
	}
	return i >= 0
}

func (f *follower) strike(_ *driver, at int, offered machine.Kinds) (schedule.Kind, time.Duration, bool) {
	if len(f.strikes) == 0 || f.strikes[0].At != at || !offered.Has(f.strikes[0].Kind) {
		return 0, 0, false
	}
	kind := f.strikes[0].Kind
	f.strikes = f.strikes[1:]
	return kind, f.span, true
}

func (f *follower) took(d *driver, _ machine.Move) {
	if len(f.strikes) > 0 {
		f.complain(d, "it has a %v where none can strike", f.strikes[0].Kind)
		f.strikes = nil
	}
}

// play follows a list of detours.
func (d *driver) play(noise uint64, detours []schedule.Step, length int) (*follower, error) {
	f := follow(detours)
	d.counting = true
	_, err := d.drive(noise, f, length)
	return f, err
}

// Replay is replay.Exact for a system with processes.
func Replay(m *machine.Machine, r *machine.Run, s schedule.Schedule) (schedule.Schedule, error) {
	return newDriver(context.Background(), m, r).replay(s)
}

func (d *driver) replay(s schedule.Schedule) (schedule.Schedule, error) {
	r := d.run
	if s.Sparse == nil {
		return s, fmt.Errorf("%w: it was recorded on a system with no process, and this one has one", replay.ErrMisfit)
	}
	length := s.Sparse.Length
	if s.Ending == schedule.Endless {
		length = -1
	}
	d.lastWords = "doubletake: this happened while replaying or shrinking " + s.String()
	r.ExpectSteps(s.Sparse.Length)
	f, err := d.play(s.Sparse.Noise, s.Steps, length)
	if err != nil {
		return s, err
	}
	if r.Judgement.Breach == nil {
		if left := slices.Concat(f.placed, f.preemptions); len(left) > 0 {
			f.complain(d, "the run never came to where it asks for %s", left[0].Describe(r.Name))
		}
	}
	if f.misfit != nil {
		return s, f.misfit
	}
	played := d.schedule()
	if r.Judgement.Breach == nil && d.doubt != nil {
		return played, d.doubt
	}
	return played, d.huntRaces(func(length int) (sample.Stop, error) { return d.drive(s.Sparse.Noise, follow(s.Steps), length) })
}

// huntRaces repeats a run that has passed, with the properties off, if judging them hid races from
// the race detector. A race that it finds becomes the breach of the original run.
func (d *driver) huntRaces(again rerun) error {
	judged := d.run
	if !d.m.HidesRaces() || judged.Judgement.Breach != nil {
		return nil
	}
	d.run = d.m.NewRun()
	d.run.Blind = true
	_, err := again(judged.Len)
	if b := d.run.Judgement.Breach; b != nil && b.Property == machine.RaceProperty {
		judged.Judgement.Breach = b
	}
	d.run = judged
	return err
}
