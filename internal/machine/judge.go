package machine

import (
	"errors"
	"fmt"
	"strings"

	"github.com/doubletake-go/doubletake/internal/script"
)

// Judgement is what the properties make of one world.
type Judgement struct {
	Breach *Breach
	// Discarded says that a property cut the step to this world, which then
	// counts for nothing.
	Discarded bool
	// Met has the bit of each Eventually and Sometimes that holds, and of each LeadsTo that the world
	// makes wait. Answered has the bit of each LeadsTo whose goal holds, which ends any wait.
	Met, Answered Goals

	discarder *rule
}

// After returns the goals of a run that came to this world with the given ones.
func (j *Judgement) After(before Goals) Goals { return before&^j.Answered | j.Met }

// Judge applies the properties to a world. It never changes the world.
type Judge struct{ w *World }

// Judge returns the judge of the world as it is at each call.
func (w *World) Judge() Judge { return Judge{w} }

// World applies Always, LeadsTo, and the Eventually and Sometimes among wanted. It
// tells looked, unless that is nil, what they read.
func (judge Judge) World(wanted Goals, looked func(Lens)) (j Judgement) {
	w := judge.w
	view := &View{w: w, looked: looked}
	for _, r := range w.m.byKind[Always] {
		j.check(r, view)
	}
	if j.Discarded {
		return Judgement{Discarded: true, discarder: j.discarder}
	}
	for _, r := range w.m.rules {
		switch {
		case r.premise != nil:
			j.progress(r, view.of(r).ask(r.premise).Holds, view.ask(r).Holds)
		case r.goal&wanted == 0 || !view.of(r).ask(r).Holds:
		case view.tooEarly():
			r.heldEarly = true
		default:
			j.Met |= r.goal
		}
	}
	return j
}

func (j *Judgement) progress(r *rule, premise, goal bool) {
	r.prompted, r.answered = r.prompted || premise, r.answered || goal
	if goal {
		j.Answered |= r.goal
	} else if premise {
		j.Met |= r.goal
	}
}

func (j *Judgement) check(r *rule, view *View) {
	switch ruled := view.of(r).ask(r); {
	case ruled.Discards:
		j.Discarded, j.discarder = true, r
	case ruled.Err != nil && j.Breach == nil:
		j.Breach = r.breach(ruled.Err)
	}
}

// End judges a world that has Ended, in a run that met the given goals.
func (judge Judge) End(met Goals) (j Judgement, finished bool) {
	w := judge.w
	finished = true
	for id, a := range w.peekActors() {
		if a.life == Unborn && len(a.flight) > 0 {
			w.m.Guard.Fail(fmt.Errorf("%s misused Send: %w", w.Name(int(a.flight[0].from)), script.NeverSpawned(id)))
		}
		finished = finished && len(a.threads) == 0
	}
	if w.procs != nil {
		if b := judge.leftBehind(); b != nil {
			return Judgement{Breach: b}, false
		}
		finished = finished && len(judge.stuckGoroutines()) == 0
	}
	if !finished {
		if b := judge.deadlocked(judge.deadlock()); b != nil {
			b.stuck = judge.stuckGoroutines()
			return Judgement{Breach: b}, false
		}
	}
	view := &View{w: w}
	for _, r := range w.m.rules {
		switch {
		case finished && r.Kind == AtEnd:
			j.check(r, view)
		case finished && r.End != nil:
			before := j.Breach
			if j.check(r, view); j.Breach != before {
				j.Breach.Observer = w.peekObserver(r.observer)
			}
		case j.Breach == nil:
			j.Breach = judge.unmet(r, met, "the run ended")
		}
	}
	if j.Discarded {
		return Judgement{Discarded: true}, false
	}
	return j, finished
}

// unmet returns the breach of an Eventually, an Emits or a LeadsTo that is still waiting.
func (judge Judge) unmet(r *rule, met Goals, how string) *Breach {
	w := judge.w
	switch {
	case r.Kind == Eventually && met&r.goal == 0:
		return r.breach(fmt.Errorf("%s, and it never held%s", how, w.m.doubts(r)))
	case r.Kind == Emits && !w.emitted(r.observer):
		return r.breach(fmt.Errorf("%s, and no %s was emitted%s", how, r.Event, w.m.doubts(r)))
	case r.Premise != nil && met&r.goal != 0:
		return r.starved(how)
	}
	return nil
}

// Cycle returns what breaks if the run repeats a fair cycle from here. met must have the bit of a
// LeadsTo only if it waits all the way round. LeadsTo is judged last, since that depends on which
// cycle is taken, while any other property breaks on every cycle through this world or on none.
func (judge Judge) Cycle(met Goals) *Breach {
	w := judge.w
	const how = "the run repeats a fair cycle for ever"
	for _, r := range w.m.rules {
		if r.Kind == Termination {
			return r.breach(errors.New(how))
		}
		if b := judge.unmet(r, met&^w.m.ProgressGoals, how); b != nil {
			return b
		}
	}
	for _, r := range w.m.progress {
		if met&r.goal != 0 {
			return r.starved(how)
		}
	}
	return nil
}

// endless returns what breaks in a run that is still going at the step limit.
func (judge Judge) endless(met Goals, steps int) *Breach {
	w := judge.w
	for _, r := range w.m.rules {
		if r.Kind == LeadsTo && met&r.goal != 0 {
			return r.starved(fmt.Sprintf("the run reached the step limit of %d (this is evidence, not proof)", steps))
		}
		if r.Kind == Goroutines {
			return judge.stillGoing(r)
		}
		if r.Kind != Termination && (r.Kind != Eventually || met&r.goal != 0) {
			continue
		}
		text := fmt.Sprintf("the run was still going at the step limit, after %d steps", steps)
		if r.Kind == Eventually {
			text += ", and it never held" + w.m.doubts(r)
		}
		if what, size := judge.longestQueue(); size > steps/100 {
			text += fmt.Sprintf("; %s had grown to %d messages", what, size)
		}
		return r.breach(errors.New(text + " (this is evidence, not proof)"))
	}
	return nil
}

// longestQueue names the place that holds the most messages.
func (judge Judge) longestQueue() (what string, size int) {
	w := judge.w
	for id, a := range w.peekActors() {
		if place, n := a.longestQueue(); n > size {
			what, size = place+" "+w.Name(id), n
		}
	}
	return what, size
}

func (judge Judge) deadlock() error {
	w := judge.w
	var stuck []string
	for id, a := range w.peekActors() {
		if len(a.threads) == 0 {
			continue
		}
		n := a.threads[0].at
		doing := operations[n.Op].waits(w, n)
		if n.Site != 0 {
			doing += " at " + n.Site.String()
		}
		stuck = append(stuck, w.Name(id)+" "+doing)
	}
	if w.procs != nil {
		return fmt.Errorf("the run ended in a deadlock:%s", judge.listWaits(stuck, judge.stuckGoroutines()))
	}
	return fmt.Errorf("the run ended in a deadlock: %s", strings.Join(atMost(6, stuck, "and %d more are stuck"), "; "))
}

// atMost cuts a list short, and ends it with a count of the rest in the given words.
func atMost(most int, list []string, rest string) []string {
	if len(list) <= most {
		return list
	}
	return append(list[:most], fmt.Sprintf(rest, len(list)-most))
}

// deadlocked returns what a deadlock breaks, or nil if it is allowed.
func (judge Judge) deadlocked(err error) *Breach {
	for _, r := range judge.w.m.rules {
		if r.Kind == NoDeadlock || r.Kind == Termination {
			return r.breach(err)
		}
	}
	if judge.w.m.AllowDeadlock {
		return nil
	}
	return &Breach{Property: "deadlock", Err: err}
}
