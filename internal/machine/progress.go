package machine

import (
	"fmt"
	"slices"
	"time"
)

// A LeadsTo waits from a world where its premise holds until one where its goal does.
// Whether it waits is a bit of Goals, which whoever follows a run carries from world
// to world with Judgement.After. A Run also knows since when.

// Deadline is a LeadsToWithin, as a search needs it.
type Deadline struct {
	Goal   Goals
	Within time.Duration
	// Overdue is the judgement of a world in which it has waited for longer.
	Overdue *Judgement
}

func (b *rulebook) addProgress(r *rule) {
	b.ProgressGoals |= r.goal
	b.progress = append(b.progress, r)
	r.premise = &rule{Rule: Rule{Name: r.Name, Holds: r.Premise, UserJudge: r.UserPremise}, subject: r.subject}
	if r.Kind == LeadsToWithin {
		overdue := r.starved(fmt.Sprintf("more than %v passed", r.Within))
		b.Deadlines = append(b.Deadlines, Deadline{r.goal, r.Within, &Judgement{Breach: overdue}})
	}
}

// starved returns the breach of a LeadsTo that waits in vain.
func (r *rule) starved(how string) *Breach {
	b := r.breach(fmt.Errorf("%s while it waited", how))
	b.waiter = r
	return b
}

// waiting is what a run knows of one LeadsTo. Worlds are numbered by the steps
// before them.
type waiting struct {
	since  int           // the world in which the present wait began
	free   int           // the world after the last one in which the goal held
	waited time.Duration // in the present wait
}

// Waited returns for how long the i-th of the Deadlines has waited.
func (r *Run) Waited(i int) time.Duration {
	goal := r.m.Deadlines[i].Goal
	if r.Judgement.Met&goal == 0 {
		return 0
	}
	return r.waits[slices.IndexFunc(r.m.progress, func(p *rule) bool { return p.goal == goal })].waited
}

// followWaits takes account of a new judgement.
func (r *Run) followWaits(before Judgement) {
	for i, p := range r.m.progress {
		w := &r.waits[i]
		if before.Answered&p.goal != 0 {
			w.free = r.Len
		}
		if r.Judgement.Met&^before.Met&p.goal != 0 {
			w.since, w.waited = r.Len, 0
		}
	}
}

// passTime takes account of a step that let time pass.
func (r *Run) passTime() {
	for i, p := range r.m.progress {
		if w := &r.waits[i]; p.Kind == LeadsToWithin && r.Judgement.Met&p.goal != 0 {
			if w.waited += r.Elapsed; w.waited > p.Within && !r.Over() {
				r.Judgement.Breach = r.dated(p.starved(fmt.Sprintf("%v passed, which is more than %v,", w.waited, p.Within)))
			}
		}
	}
}

// waitingFrom returns the goals met, leaving out each LeadsTo whose goal has held in
// the given world or since.
func (r *Run) waitingFrom(world int) Goals {
	met := r.Judgement.Met
	for i, p := range r.m.progress {
		if r.waits[i].free > world {
			met &^= p.goal
		}
	}
	return met
}

// CycleBreach returns what breaks if the run's steps from loop on are a fair cycle.
func (r *Run) CycleBreach(loop int) *Breach { return r.dated(r.Judge().Cycle(r.waitingFrom(loop))) }

// EndlessBreach returns what breaks if the run is given up here. A system that ticks
// is often waiting at its last step, so only a long wait counts.
func (r *Run) EndlessBreach() *Breach {
	met := r.Judgement.Met
	for i, p := range r.m.progress {
		if r.waits[i].since > r.Len/2 {
			met &^= p.goal
		}
	}
	return r.dated(r.Judge().endless(met, r.Len))
}

// Hopes reports whether a Termination, an Eventually or a LeadsTo is still waiting, so that the run
// would have an EndlessBreach if it went on as it is.
func (r *Run) Hopes() bool {
	met := r.Judgement.Met
	return r.m.Watches(Termination) || r.m.EventuallyGoals&^met != 0 ||
		slices.ContainsFunc(r.m.byKind[LeadsTo], func(p *rule) bool { return met&p.goal != 0 })
}

// since returns the step from which the rule has waited, or 0 for the start.
func (r *Run) since(p *rule) int { return r.waits[slices.Index(r.m.progress, p)].since }

// dated adds to the breach of a LeadsTo when its wait began.
func (r *Run) dated(b *Breach) *Breach {
	if b == nil || b.waiter == nil {
		return b
	}
	from := "the start"
	if step := r.since(b.waiter); step > 0 && r.procs != nil {
		from = "the step marked WAITS" // A counterexample numbers the steps of processes afresh.
	} else if step > 0 {
		from = fmt.Sprint("step ", step)
	}
	dated := *b
	dated.Err = fmt.Errorf("%w; it had waited since %s%s", b.Err, from, r.m.doubts(b.waiter))
	return &dated
}

// Trace returns the events since StartTrace, with a mark where a LeadsTo that broke began to wait.
func (r *Run) Trace() []Event {
	trace, b := r.tracer.events, r.Judgement.Breach
	if len(trace) == 0 || b == nil || b.waiter == nil {
		return trace
	}
	step := r.since(b.waiter)
	at, _ := slices.BinarySearchFunc(trace, step+1, func(e Event, step int) int { return e.Step - step })
	mark := Event{Step: max(1, step), Kind: "await", Detail: b.Property}
	return slices.Insert(slices.Clip(trace), at, mark)
}
