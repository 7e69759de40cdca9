package search

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/search/cycles"
)

// Options are those of sched.Options that concern a search.
type Options struct {
	Workers     int
	NoReduction bool
	Memory      int64
	Progress    Progress
}

// Result is what a search found.
type Result struct {
	States, Transitions, Finished, Cut, Depth int
	// Incomplete says why the search gave up, if it did.
	Incomplete string
	Unchecked  []string
	Breach     *machine.Breach
	// Schedule is nil unless one run shows the breach. It must be played with replay.Loose, since
	// a search sorts mail and threads, and so their positions differ from those in a run.
	Schedule *schedule.Schedule
	// Shortest says that no schedule that breaks anything has fewer steps.
	Shortest bool
	// Witnesses are runs that meet each Sometimes, also to be played loosely.
	Witnesses [][]schedule.Step
}

// phase is the kind of sweep that an explorer makes next.
//
// In a reduced sweep, an actor that grows for ever can keep the others from their
// turn, and so hide a bug that is only a few steps away. Probing and fallingBack
// look for such a bug.
type phase uint8

const (
	reducing    phase = iota // with reduction, until it gets suspiciously deep
	probing                  // a small sweep without, since reducing got that deep
	resuming                 // with reduction, to any depth, since probing found nothing
	fallingBack              // a larger sweep without, since a reduced sweep hit a limit
	whole                    // without reduction
	finished
)

var reaches = [finished]reach{
	reducing:    {reduce: true, pause: 2000},
	probing:     {maxStates: 100_000},
	resuming:    {reduce: true},
	fallingBack: {maxStates: 2_000_000},
}

// Explore visits every state of the machine.
func Explore(ctx context.Context, m *machine.Machine, o Options) (Result, error) {
	e := explorer{searcher: newSearcher(ctx, m, o), bound: m.StepBound()}
	if o.NoReduction || e.bounded { // Reordering steps would change which of them fall within the bound.
		e.phase = whole
	}
	e.postpones = e.phase != whole
	for e.scout(); ; {
		sw := e.sweep(o.Workers, e.newSweep)
		next := e.after(sw)
		if next == finished {
			defer sw.visited.Free()
			res, err := e.conclude(sw)
			return res, errors.Join(err, m.Guard.Err())
		}
		sw.visited.Free()
		e.phase = next
	}
}

type explorer struct {
	*searcher
	phase phase
	bound int
	wants func(*machine.Breach) bool
	// gaveUp is the result of the reduced sweep that led to fallingBack.
	gaveUp *Result
}

func (e *explorer) newSweep() *sweep {
	return &sweep{root: e.start(), reach: reaches[e.phase], bound: e.bound, wants: e.wants}
}

// after returns the phase that follows a sweep.
func (e *explorer) after(sw *sweep) phase {
	switch {
	case e.interrupted() || sw.found() != nil:
		return finished
	case sw.paused:
		return probing
	case e.phase == probing && sw.limit != "":
		return resuming
	case !sw.reduced:
		return finished
	case sw.limit != "":
		e.gaveUp = new(sw.figures())
		e.gaveUp.Incomplete = e.explain(sw.limit)
		return fallingBack
	}
	next := finished
	if looping := sw.looping(); looping != 0 {
		e.relation.Looping |= looping
		next = e.phase
	} else if sw.rejoined {
		// A fair run in which a property waits has a reordering in the reduced
		// graph, which then has a cycle. But whether that cycle is fair can only be
		// told from the whole graph.
		sw.waitingCycles(func(*walk, []int32, machine.Goals) bool { next = whole; return false })
	}
	if e.interrupted() {
		return finished
	}
	return next
}

func (sw *sweep) figures() Result {
	return Result{States: sw.states(), Transitions: sw.transitions, Finished: sw.finished, Cut: sw.cut, Depth: sw.depth}
}

// conclude turns the last sweep into a result.
func (e *explorer) conclude(sw *sweep) (Result, error) {
	res := sw.figures()
	switch {
	case e.interrupted():
	case sw.found() != nil:
		sw.visited.Free()
		if f, steps := e.trace(nil); f != nil {
			res.Breach, res.Schedule, res.Shortest = f.breach, &schedule.Schedule{Steps: steps}, !sw.reduced
			return res, f.err
		}
	case !sw.reduced && (sw.rejoined || sw.depth == sw.bound):
		if res.Breach, res.Schedule = e.lasso(sw); res.Breach != nil {
			return res, nil
		}
		if err := sw.stalledClock(); err != nil && !e.interrupted() {
			return res, err
		}
	}

	switch stopped := e.monitor.stopped.Load(); {
	case e.gaveUp != nil && (stopped != nil || sw.limit != ""):
		res = *e.gaveUp
	case stopped != nil:
		res.Incomplete = e.explain(*stopped)
	case sw.limit != "":
		res.Incomplete = e.explain(sw.limit)
	case sw.found() != nil && e.m.Guard.Err() == nil:
		if f := sw.found(); f.err == nil {
			return res, f.breach.Unrepeatable()
		}
		return res, sw.found().err
	default:
		e.m.Met = sw.met
		if res.Finished == 0 {
			for i := range e.memo.cold {
				e.m.Cover(&e.memo.cold[i].Content)
			}
			res.Unchecked = e.m.Unchecked(res.Cut == 0)
		}
		res.Breach = e.m.NeverMet(fmt.Sprintf("the %d states searched", res.States))
		if res.Breach == nil && e.m.SometimesGoals != 0 {
			sw.visited.Free()
			res.Witnesses = e.witnesses(sw.depth)
		}
	}
	return res, nil
}

func (e *explorer) explain(reason string) string {
	return strings.TrimSuffix(reason+": "+e.memo.growth(), ": ")
}

// trace sweeps again on one worker, to the first finding or goal.
func (e *explorer) trace(goal func(*expander, state) bool) (*finding, []schedule.Step) {
	sw := e.sweep(1, func() *sweep {
		sw := e.newSweep()
		sw.tracing, sw.goal = true, goal
		return sw
	})
	defer sw.visited.Free()
	if f := sw.found(); f != nil && e.m.Guard.Err() == nil {
		return f, sw.path(f)
	}
	return nil, nil
}

// lasso returns the nearest fair cycle that breaks a property, with the way there.
func (e *explorer) lasso(sw *sweep) (*machine.Breach, *schedule.Schedule) {
	fair := sw.fairStates()
	if len(fair) == 0 || e.interrupted() {
		return nil, nil
	}
	// The cycles are in terms of this memo, so it must not be replaced, even if the
	// walk met a wider state beyond the sweep's edge.
	e.wanted = e.memo.shape
	f, prefix := e.trace(func(x *expander, st state) bool { return fair[x.memo.fingerprint(st)].Vertex != nil })
	if f == nil || f.state == nil {
		e.monitor.stop("a fair cycle was found, but not the way to it")
		return nil, nil
	}
	x := newExpander(e.memo, false)
	x.expand(f.state)
	home := fair[e.memo.fingerprint(f.state)]
	loop := cycles.LoopThrough(home.Vertex)
	return e.memo.load(f.state).Judge().Cycle(x.met&^e.m.ProgressGoals | home.goal), &schedule.Schedule{Steps: append(prefix, loop...), Ending: schedule.Cycle, Loop: len(prefix)}
}
