package machine

import (
	"errors"
	"fmt"
	"time"

	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/sim"
)

// These are the properties that a goroutine breaks from outside the simulation.
const (
	// TestProperty is what t.Error and t.Fatal break, in CheckGoroutines.
	TestProperty = "test"
	// RaceProperty is what a data race breaks.
	RaceProperty = "data race"
)

// watched resumes a goroutine under the guard, which notices if it never stops or if it fails the
// real test. If an earlier run failed the test at this step, it reports a breach and does not resume it.
func (w *World) watched(a *actorData, g *goroutine, stop *sim.Stop) (resumed bool) {
	watch, moment := w.m.Guard.Watch, func() uint64 { return w.Moment | 1 }
	if watch.Traps(moment) {
		w.tracer.add(Event{Kind: "log", Actor: publicID(g.Host), Detail: "fails", Site: g.Where().String()})
		w.violate(&Breach{Property: "crash", Err: fmt.Errorf("%s went on from %v, and %w", w.Judge().nameOf(g), g.Where(), guard.ErrTrapped)})
		return false
	}
	w.m.resumed, w.m.resumedIn = g, &a.behavior.Subject
	w.m.Guard.Pulse()
	w.resume(g, stop)
	w.m.Guard.Pulse()
	if w.procs.sim.Raced() {
		w.violate(w.Race())
	}
	if watch != nil && (w.procs.sim.UsedTest() || !watch.Genuine) && watch.Note(moment) {
		w.m.Guard.Fail(&guard.Assertion{Who: a.behavior.Subject, Input: moment()})
	}
	return true
}

// Race returns the breach of a run in which the race detector has reported. That has
// failed the test, so assertions can no longer be seen.
func (w *World) Race() *Breach {
	w.m.Guard.Watch.Disarm()
	return &Breach{Property: RaceProperty, Err: errors.New("the race detector reported one in this run; its report is above")}
}

// explainStuck is the watchdog's error for a goroutine that does not stop.
func (m *Machine) explainStuck(patience time.Duration) error {
	g, who := m.resumed, m.resumedIn
	name := "the first goroutine"
	if !g.isRoot {
		name = "the goroutine " + g.Name()
	}
	return fmt.Errorf("%s of %v has run for %v without reaching a scheduling point: it loops on plain memory or on a function of sync/atomic, "+
		"or waits in a system call; wait on a channel, a lock or a typed atomic, or call runtime.Gosched in the loop. "+
		"Under a debugger, switch this watchdog off with DOUBLETAKE_WATCHDOG=off\n%s", name, who, patience, sim.Abandon())
}

// HidesRaces reports whether the race detector is on, but can see no race in a run that is judged.
// A property may read what the goroutines write, so each step is made to happen before the next.
func (m *Machine) HidesRaces() bool { return sim.DetectsRaces && m.readsWorlds }

// StopsBeforeUnlock reports whether Unlock is a scheduling point in runs with this noise.
// Only TryLock, or code that reads shared data without the lock, can tell, so most runs are spared the cost.
func StopsBeforeUnlock(noise uint64) bool { return noise&3 == 3 }
