package sample

import (
	"fmt"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// Stop is why a run stopped.
type Stop int

const (
	Ended   Stop = iota // nothing more can happen, or a property has stopped it
	Cut                 // by one of the user's bounds, or where a schedule ends
	AtLimit             // by the sampler's own limit on steps
	Cancelled
)

// Counts are the figures of one run, or of many. sched.Result documents them.
type Counts struct{ Runs, Steps, Depth, Finished, Cut, Unmet, Preempted int }

// Count returns the figures of the run just made.
func Count(r *machine.Run, how Stop) Counts {
	c, passed := Counts{Runs: 1, Steps: r.Len, Depth: r.Len, Preempted: min(1, r.Preemptions)}, r.Judgement.Breach == nil
	if r.Finished {
		c.Finished = 1
	} else if passed && (how != Ended || r.Judgement.Discarded) {
		c.Cut = 1
	}
	if passed && how != Ended && r.Waiting() {
		c.Unmet = 1
	}
	return c
}

// Add takes in the figures of more runs.
func (c *Counts) Add(d Counts) {
	*c = Counts{c.Runs + d.Runs, c.Steps + d.Steps, max(c.Depth, d.Depth), c.Finished + d.Finished, c.Cut + d.Cut, c.Unmet + d.Unmet, c.Preempted + d.Preempted}
}

// Result sums up a sample.
type Result struct {
	Counts
	// Stopped is why the sample ended early, if it did.
	Stopped   error
	Unchecked []string
	Breach    *machine.Breach
	// Schedule is nil unless one run shows the breach.
	Schedule *schedule.Schedule
}

// Conclude judges what only the whole of a sample can show, once no run has broken anything.
func (res *Result) Conclude(m *machine.Machine, o *Options) {
	if res.Finished == 0 {
		res.Unchecked = m.Unchecked(false)
	}
	if o.Runs > 1 {
		res.Breach = m.NeverMet(fmt.Sprintf("%d sampled runs", res.Runs))
	}
}
