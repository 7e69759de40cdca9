package sched

import (
	"fmt"

	"github.com/doubletake-go/doubletake/internal/machine"
)

// Verdict is how a check came out.
type Verdict int

const (
	// Incomplete says that the check was cancelled or hit a limit. It is no pass.
	Incomplete Verdict = iota
	// Passed says that no sampled or replayed run broke a property.
	Passed
	// Proved says that no schedule breaks a property.
	Proved
	// Bounded says that no schedule within the bounds does, and that some were cut.
	Bounded
	// Violated says that a property broke.
	Violated
)

// String returns the name of the constant.
func (v Verdict) String() string {
	if names := []string{"Incomplete", "Passed", "Proved", "Bounded", "Violated"}; v >= 0 && int(v) < len(names) {
		return names[v]
	}
	return fmt.Sprintf("Verdict(%d)", int(v))
}

// Result is a verdict and the figures behind it.
type Result struct {
	Verdict Verdict
	// Runs is how many schedules were played, and States how many distinct worlds
	// a search visited. Transitions counts steps.
	Runs, States, Transitions int
	// Finished counts the runs that ended with nothing under way, and Cut those
	// that a bound, a limit or Discard stopped. A search counts worlds instead.
	Finished, Cut int
	// Violation is set if the verdict is Violated.
	Violation *Violation

	// Unmet counts the sampled runs that were cut while a Termination, an Eventually
	// or an Emits still waited. No fair cycle was found in them, so they may only
	// have been slow, or be in a livelock whose states never repeat.
	Unmet int
	// Preempted counts the runs that had a preemption.
	Preempted int
	// Depth is the length of the longest run, or how many steps deep a search went.
	Depth int
	// Collision bounds the chance that two of a search's states had the same
	// fingerprint, in which case it skipped one.
	Collision float64
	// Reason says why the verdict is Incomplete, and what grew.
	Reason string
	// Unchecked names the properties that wait for the end of a run, if no run
	// finished. The verdict says nothing about them.
	Unchecked []string
	// Gaps say in words what a check that passed did not exercise: types that a
	// property asked for and never saw, actors that handled no message, unspent faults.
	Gaps []string
	// Witnesses has, after a pass, a run that met each Sometimes.
	Witnesses []Witness
	// Trace is the run that Replay played, as far as it fitted.
	Trace []Event
}

// Violation is a broken property and a run that breaks it.
type Violation struct {
	// Property is "crash", "deadlock", the function name of a built-in property
	// such as "FIFO", or the name that the user gave.
	Property string
	Err      error
	// Schedule and Trace are zero for a Sometimes, which no one run breaks.
	Schedule Schedule
	Trace    []Event
	// ObserverState is the state, as text, with which an observer met the event or the
	// end of the run that broke it. It is empty for any other property.
	ObserverState string
}

func (r *Result) violate(b *machine.Breach, s Schedule, trace []Event) {
	r.Verdict, r.Violation = Violated, &Violation{Property: b.Property, Err: b.Err, Schedule: s, Trace: trace}
	if b.Observer != nil {
		r.Violation.ObserverState = b.Observer.String()
	}
}

func events(trace []machine.Event) []Event {
	events := make([]Event, len(trace))
	for i, e := range trace {
		events[i] = Event{
			Step: e.Step, Kind: EventKind(e.Kind), Actor: e.Actor, Name: e.Name, Peer: e.Peer, PeerName: e.PeerName,
			Message: e.Message, Value: e.Value, Detail: e.Detail, Site: e.Site, Diff: e.Diff, Goroutine: e.Goroutine,
		}
	}
	return events
}
