// Package counterexamples holds a failure as data, to be saved, replayed and shown.
//
// A [Counterexample] has two accounts of one run. The seed is for the machine:
// [sched.ParseSchedule] and [sched.Replay] turn it back into the run. The trace is
// for people, and needs none of the code that produced it:
//
//   - [Counterexample.Text] tells it in numbered steps, as a failing test does.
//   - [Counterexample.Mermaid] draws a sequence diagram, to paste into a pull request.
//   - [Counterexample.HTML] makes a page on which to step through inboxes and states.
//
// Package properties does all this for a failing test. Use this package to draw a
// saved failure, or to keep one that came from package sched.
//
// # Files
//
// [Counterexample.Save] writes JSON that every later release can [Load], even
// after an editor or git has reformatted or re-encoded it. A damaged file is
// refused, never half read. The format is described in docs/format.md.
//
// When code changes, a seed may come to mean a different run.
// [Counterexample.Diverges] compares a replay with the saved trace and says where
// they part.
//
// # Long runs
//
// The renderings fold steps that repeat, and leave out the middle of what is still
// too long, saying so each time. A file keeps the whole trace of actors.
//
// A run with processes has thousands of steps of no interest, so [New] keeps a digest
// of it, with its steps numbered afresh. The violation's own Trace has them all.
package counterexamples

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/counterexamples/internal/render"
	"github.com/doubletake-go/doubletake/internal/safetext"
	"github.com/doubletake-go/doubletake/sched"
)

// Counterexample is a run that violates a property.
type Counterexample struct {
	// Test is the name of the test that found it, and may be empty.
	Test string
	// Property is the name of the property, and Cause says how it broke.
	Property, Cause string
	// Seed is the schedule, as [sched.Schedule.String] writes it. It also says
	// whether the run ends in a loop. A violation of Sometimes is about all runs, and
	// has neither a seed nor a trace.
	Seed  string
	Trace []sched.Event
}

// New returns the counterexample of a violation that the named test found. A nil
// violation gives one with no property, which cannot be saved.
func New(test string, v *sched.Violation) Counterexample {
	if v == nil {
		return Counterexample{Test: test}
	}
	c := Counterexample{Test: test, Property: v.Property, Seed: v.Schedule.String(), Trace: slices.Clone(v.Trace)}
	if render.HasProcesses(c.Seed) {
		c.Trace = render.Digest(v.Trace, v.Property != "")
	}
	if v.Err != nil {
		c.Cause = v.Err.Error()
	}
	return c
}

// validate is the rule for what a file may hold, so that whatever is saved loads.
func (c Counterexample) validate() error {
	switch {
	case c.Property == "":
		return errors.New("the property has no name")
	case len(c.Trace) > maxEvents:
		return errTooManyEvents
	case c.Seed == "" && len(c.Trace) > 0:
		return errors.New("there is a trace but no seed to replay it")
	}
	if c.Seed != "" {
		if _, err := sched.ParseSchedule(c.Seed); err != nil {
			return fmt.Errorf("bad seed: %w", err)
		}
	}
	step := 1
	for i, e := range c.Trace {
		if e.Kind == "" || strings.Trim(string(e.Kind), "abcdefghijklmnopqrstuvwxyz0123456789-_") != "" {
			return fmt.Errorf("event %d of the trace has the kind %q, but a kind is one lower-case word", i+1, safetext.Clip(string(e.Kind), 40))
		}
		if e.Step < step {
			return fmt.Errorf("event %d of the trace is in step %d, but steps count from 1 and never go back", i+1, e.Step)
		}
		step = e.Step
	}
	return nil
}

// Text returns the failure as a test prints it: a sentence with the property and
// the cause, then the numbered steps. It ends in a newline, and holds nothing that
// a terminal would act on.
//
// Each line has who acted, what it did and where in the code. A message is
// followed by its number, such as (m3), which stays the same from its send to its
// commit. Preemptions, faults and crashes are in capitals, with a "!" in the margin.
func (c Counterexample) Text() string { return render.Failure(c).Text() }

// Mermaid returns a sequence diagram in the Mermaid language, which GitHub and
// GitLab draw inside a fenced block marked "mermaid". A solid arrow is a message
// that arrived as it was sent, a dotted one a message that had been in flight, and
// a cross one that was lost. Labels start with the number of their step.
func (c Counterexample) Mermaid() string { return render.Failure(c).Mermaid() }

// HTML returns one page that needs no other file and no network. It has a lane for
// each actor, an arrow from each send to its arrival, and a bar for each attempt.
// The arrow keys step through the run, and show every actor's state and inbox.
func (c Counterexample) HTML() string { return render.Failure(c).HTML() }
