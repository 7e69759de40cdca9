package machine

import (
	"fmt"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/internal/sim"
)

// stuckGoroutines lists the goroutines that make the end of a run a deadlock. A
// server that waits for its next request has finished.
func (judge Judge) stuckGoroutines() (stuck []*goroutine) {
	if judge.w.procs == nil {
		return nil
	}
	for _, p := range judge.w.procs.byActor {
		if p == nil || p.living == 0 {
			continue
		}
		living := slices.DeleteFunc(slices.Clone(p.goroutines), func(g *goroutine) bool { return g == nil })
		if slices.ContainsFunc(living, waitsForLock) || !p.root.Ended() && !slices.ContainsFunc(living, judge.waitsForInput) {
			stuck = append(stuck, slices.DeleteFunc(living, func(g *goroutine) bool { return g.Kind() == sim.Trapping && g.call == nil })...)
		}
	}
	return stuck
}

func waitsForLock(g *goroutine) bool { return g.Kind() == sim.Lock || g.Kind() == sim.RLock }

// waitsForInput reports whether g waits for mail or traffic. The function of
// CheckGoroutines has to return, whoever is listening.
func (judge Judge) waitsForInput(g *goroutine) bool {
	return g.receive != nil || g.awaitsTraffic() && !judge.w.m.Watches(Goroutines)
}

// listWaits joins the given lines and one for each stuck goroutine, with a newline before each.
// Goroutines that wait for a lock come first, since the rest most often wait for them.
func (judge Judge) listWaits(lines []string, stuck []*goroutine) string {
	for _, lock := range []bool{true, false} {
		for _, g := range stuck {
			if waitsForLock(g) == lock {
				lines = append(lines, judge.describeWait(g))
			}
		}
	}
	return "\n" + strings.Join(atMost(12, lines, "and %d more"), "\n")
}

// describeWait says where a goroutine is blocked, and for whom.
func (judge Judge) describeWait(g *goroutine) string {
	if g.call != nil {
		return fmt.Sprintf("%s waits in %s at %v", judge.nameOf(g), g.call.Describe(), g.Where())
	}
	text := fmt.Sprintf("%s waits in %v at %v", judge.nameOf(g), g.Doing(), g.Where())
	var holders []string
	for _, holder := range g.Holders() {
		switch other := holder.Data.(*goroutine); {
		case other == g:
			holders = append(holders, "itself")
		case other.Ended():
			holders = append(holders, judge.nameOf(other)+", which has ended")
		default:
			holders = append(holders, judge.nameOf(other))
		}
	}
	if len(holders) > 0 {
		text += ", held by " + strings.Join(holders, " and ")
	}
	// Something that is not simulated might have woken it, so this is no verdict.
	if g.WaitsOutside() {
		judge.w.Err = fmt.Errorf("%s, on something that was made outside this run, so the run cannot be judged; make it inside the code under test", text)
	}
	return text
}

func (judge Judge) nameOf(g *goroutine) string {
	switch {
	case g.isRoot:
		return judge.w.Name(g.Host)
	case g.Host == mainID:
		return g.label()
	}
	return judge.w.Name(g.Host) + " " + g.label()
}

// leftBehind returns the breach of a function that has returned before its goroutines.
func (judge Judge) leftBehind() *Breach {
	w := judge.w
	if !w.timeHasStopped() || w.procs.of(mainID).living == 0 {
		return nil
	}
	left := slices.DeleteFunc(slices.Clone(w.procs.of(mainID).goroutines), func(g *goroutine) bool { return g == nil })
	b := w.m.byKind[Goroutines][0].breach(fmt.Errorf("the function returned, and left a goroutine behind:%s", judge.listWaits(nil, left)))
	b.stuck = left
	return b
}

// stillGoing returns the breach of a function whose run has reached the step limit.
func (judge Judge) stillGoing(r *rule) *Breach {
	var lines []string
	var waiting []*goroutine
	for _, g := range judge.w.procs.of(mainID).goroutines {
		switch {
		case g == nil:
		case g.queued:
			lines = append(lines, fmt.Sprintf("%s is running, at %v", judge.nameOf(g), g.Where()))
		default:
			waiting = append(waiting, g)
		}
	}
	what := "the function had not returned"
	if judge.w.timeHasStopped() {
		what = "the function returned, and a goroutine was still running"
	}
	return r.breach(fmt.Errorf("%s at the step limit (this is evidence, not proof):%s", what, judge.listWaits(lines, waiting)))
}

// LockCycle returns the deadlock of goroutines that wait for each other's locks. It is for a run
// that is cut, since a ticker elsewhere can keep a run from ever ending.
func (judge Judge) LockCycle() *Breach {
	w := judge.w
	var locked []*goroutine
	for _, g := range w.procs.sim.Goroutines() {
		if g := g.Data.(*goroutine); judge.lockedForGood(g, nil) {
			locked = append(locked, g)
		}
	}
	if len(locked) == 0 {
		return nil
	}
	b := judge.deadlocked(fmt.Errorf("these goroutines wait for each other:%s", judge.listWaits(nil, locked)))
	if b != nil {
		b.stuck = locked
	}
	return b
}

func (judge Judge) lockedForGood(g *goroutine, path []*goroutine) bool {
	p := judge.w.procs
	if slices.Contains(path, g) {
		return true
	}
	if !waitsForLock(g) || g.queued || slices.Contains(p.held, g) {
		return false
	}
	return slices.ContainsFunc(g.Holders(), func(holder *sim.G) bool {
		return !holder.Ended() && judge.lockedForGood(holder.Data.(*goroutine), append(slices.Clip(path), g))
	})
}
