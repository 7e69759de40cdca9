package machine

import (
	"fmt"

	"github.com/doubletake-go/doubletake/internal/schedule"
)

// Run is a world taken forward one step at a time and judged on the way: what
// sampling, shrinking and replay have in common.
type Run struct {
	*World
	// Judgement is of the run so far.
	Judgement Judgement
	// Ignore holds goals that need not be evaluated.
	Ignore Goals
	// Blind skips the properties that look at worlds.
	Blind bool
	// Recording keeps the steps in Steps.
	Recording bool
	Steps     []schedule.Step

	Len, Preemptions int
	// Finished says that the run has been through a finished world.
	Finished bool

	waits []waiting // for each LeadsTo
	// witnessing keeps the steps as Recording does, for a Sometimes or an Exhibit.
	witnessing bool
	exhibit    *Witness
	wishes     []Wish
}

// NewRun returns a run that is yet to Start.
func (m *Machine) NewRun() *Run { return &Run{World: m.NewWorld()} }

// Start begins afresh.
func (r *Run) Start(d Decider) {
	r.Judgement, r.Steps, r.Len, r.Preemptions, r.Finished = Judgement{}, nil, 0, 0, false
	r.waits = append(r.waits[:0], make([]waiting, len(r.m.progress))...)
	r.Reset(d)
	r.beginWitnessing()
	if r.judge(); r.Judgement.Discarded {
		r.Err = fmt.Errorf("property %q discards the first world, in which Main has done nothing, so nothing at all would be checked; "+
			"return nil for a world that has no actors or cells yet", r.Judgement.discarder.Name)
	}
	r.witness()
}

// Take makes a move that is Enabled.
func (r *Run) Take(mv Move, d Decider) {
	if r.Recording || r.witnessing {
		r.Steps = append(r.Steps, r.Record(mv, d))
	} else {
		r.Step(mv, d)
	}
	if r.Len++; r.Len%shedEvery == 0 {
		r.m.shed()
	}
	if r.Preempted {
		r.Preemptions++
	}
	r.Judgement.Breach, r.Judgement.Discarded = r.Breach, r.Discarded
	if r.Visible && r.m.JudgesWorlds && !r.Over() {
		r.judge()
	}
	if r.Elapsed > 0 {
		r.passTime()
	}
	if r.witnessing || r.procs != nil && r.m.unwitnessed != 0 {
		r.witness()
	}
}

func (r *Run) judge() {
	// Until Main has set up a run with processes, a property would see the last run's objects.
	if !r.Blind && r.m.JudgesWorlds && (r.procs == nil || r.procs.begun) {
		before := r.Judgement
		r.Judgement = r.recalledWorld(^(before.Met | r.Ignore))
		r.Judgement.Met = r.Judgement.After(before.Met)
		r.followWaits(before)
	}
}

// Conclude judges a world that has Ended. A fault may still carry the run on.
func (r *Run) Conclude() {
	if !r.Blind {
		j, finished := r.Judge().End(r.Judgement.Met)
		r.Judgement.Breach, r.Judgement.Discarded, r.Finished = r.dated(j.Breach), j.Discarded, r.Finished || finished
	}
}

// Over reports whether the run may take no further step.
func (r *Run) Over() bool {
	return r.Judgement.Breach != nil || r.Judgement.Discarded || r.Runaway != "" || r.Error() != nil
}
