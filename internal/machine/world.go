package machine

import (
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/guard"
)

// mainID is Main's number here, where actors index a slice.
const mainID = 0

func publicID(id int) actor.ID {
	if id == mainID {
		return actor.Main
	}
	return actor.ID(id)
}

// Outcome is what the last step did, besides changing the world.
type Outcome struct {
	// Breach is the first property that the step broke.
	Breach *Breach
	// Discarded says that an observer or Bounds.Mail cut the step.
	Discarded bool
	// Err is misuse: the model cannot be checked.
	Err error
	// Runaway says that the step was given up, and why.
	Runaway string
	// Visible says that what a property can see of the world may have changed.
	Visible   bool
	Preempted bool
	// Elapsed is how much time the step let pass.
	Elapsed time.Duration
	// Points counts the scheduling points that a goroutine's step reached, and GaveWay says that it stopped
	// though it could have gone on. Imprint is the hash of the value in a process's operation, if any.
	Points  int
	GaveWay bool
	Imprint uint64
	// Path has a bit for each place in the code that the goroutine came to.
	Path uint64
}

// World is the whole state of a system between two steps.
type World struct {
	Outcome
	store
	// AlsoServed lists the tasks that the last step served besides its own, such as a timer that it cancelled.
	AlsoServed []uint64
	// Workload counts what Main has sent and spawned: the size of the model.
	Workload int

	m         *Machine
	recorder  recorder // kept here so that Record allocates nothing
	decider   Decider
	procs     *processes // nil unless the system has a process
	preempter Preempter
	// Moment, which the driver of processes sets before each step, is a hash of the run up to it.
	Moment uint64
	tracer *tracer // nil unless a trace is kept

	// These are only here so that a step allocates nothing.
	turn           turn
	forecast       forecast
	seen           []bool
	offered, ahead []Move
	taken          []int
}

// NewWorld returns a world that must be Reset before its first step.
func (m *Machine) NewWorld() *World { return &World{m: m} }

// Reset returns to the start of a run, keeping the memory. The decider is only
// asked to foresee.
func (w *World) Reset(d Decider) {
	w.Outcome, w.decider, w.Workload = Outcome{}, d, 0
	w.empty(w.m.zeros)
	main := w.edit(mainID)
	main.life, main.behavior = Alive, w.m.main
	w.beginInit(main, false)
}

// Error returns what has made the model uncheckable, if anything has.
func (w *World) Error() error {
	if err := w.m.Guard.Err(); err != nil {
		return err
	}
	return w.Err
}

func (w *World) violate(b *Breach) {
	if w.Breach == nil && !w.Discarded {
		w.Breach = b
	}
}

// Name returns an actor's label. Main may be given as 0 or as its public ID.
func (w *World) Name(id int) string {
	if b := w.peek(max(id, mainID)).behavior; b != nil {
		return w.tracer.text(b)
	}
	return (&guard.Subject{Actor: id}).String()
}
