// Package render turns a failure into text, a Mermaid diagram or a page. It folds
// the trace into a story, words each event as the table in kinds.go says, and
// lays the lines out. It knows nothing of files.
package render

import (
	"fmt"
	"go/token"
	"slices"
	"strconv"
	"strings"

	"github.com/doubletake-go/doubletake/counterexamples/internal/repeat"
	"github.com/doubletake-go/doubletake/internal/safetext"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/sched"
)

// Failure is what is rendered. See counterexamples.Counterexample for its fields.
type Failure struct {
	Test, Property, Cause, Seed string
	Trace                       []sched.Event
}

// story is a trace arranged for reading. Every rendering starts from one, so they
// agree on what is folded and marked.
type story struct {
	passages []passage
	// loop is the first step of those that repeat for ever, or 0.
	loop int
	// endless says that the run was still going when it was given up.
	endless bool
	// processes says that the run has goroutines.
	processes bool
}

// passage is one step, or a note that stands for several.
type passage struct {
	first, last int
	events      []sched.Event
	note        string
}

const (
	// longestFold is the longest period looked for, in steps.
	longestFold = 128
	// shortestFold is the fewest steps worth replacing with a note.
	shortestFold = 8
)

// story returns the trace with its repetition folded.
func (c Failure) story() story {
	var s story
	if parsed, err := sched.ParseSchedule(c.Seed); err == nil {
		s.endless = parsed.Endless()
		if start, ok := parsed.Loop(); ok {
			s.loop = start + 1
		}
	}
	s.processes = HasProcesses(c.Seed)
	s.fold(splitSteps(withValues(c.Trace)))
	return s
}

// HasProcesses reports whether a seed is that of a run with processes.
func HasProcesses(seed string) bool {
	s, err := schedule.Parse(seed)
	return err == nil && s.Sparse != nil
}

// withValues returns a trace in which each event about a message has its text.
func withValues(trace []sched.Event) []sched.Event {
	trace = slices.Clone(trace)
	values := map[int]string{}
	for i, e := range trace {
		switch {
		case e.Message == 0 || !kinds[e.Kind].carries:
		case e.Value == "":
			trace[i].Value = values[e.Message]
		default:
			values[e.Message] = e.Value
		}
	}
	return trace
}

func splitSteps(trace []sched.Event) []passage {
	var steps []passage
	for len(trace) > 0 {
		step, n := trace[0].Step, 1
		if trace[0].Kind == sched.EventFold && len(trace) > 1 && !strings.Contains(trace[0].Detail, "operation") {
			steps = append(steps, passage{first: step, last: step, events: trace[:1], note: predicate(trace[0])})
			trace = trace[1:]
		}
		for n < len(trace) && trace[n].Step == step {
			n++
		}
		steps = append(steps, passage{first: step, last: step, events: trace[:n]})
		trace = trace[n:]
	}
	return steps
}

// fold sets the passages. It hides neither the start of a loop nor the step that
// breaks the property.
func (s *story) fold(steps []passage) {
	end := len(steps)
	if !s.endless && end > 0 {
		end--
	}
	loop := max(slices.IndexFunc(steps[:end], s.startsLoop), 0)
	s.passages = slices.Concat(foldSteps(steps[:loop]), foldSteps(steps[loop:end]), steps[end:])
}

func (s story) startsLoop(p passage) bool { return s.loop > 0 && p.first == s.loop }

func foldSteps(steps []passage) []passage {
	var folded []passage
	for len(steps) > 0 {
		period, length := repeat.Prefix(steps, longestFold, repeatsStep)
		if length-period < max(shortestFold, 2*period) {
			folded, steps = append(folded, steps[0]), steps[1:]
			continue
		}
		note := merge(steps[period:length])
		note.note = stepRange(note.first, note.last) + " repeat " + stepRange(steps[0].first, steps[period-1].last) + note.duration()
		folded, steps = append(append(folded, steps[:period]...), note), steps[length:]
	}
	return folded
}

func repeatsStep(steps []passage, i, period int) bool {
	a, b := steps[i].events, steps[i-period].events
	if len(a) != len(b) {
		return false
	}
	for j := range a {
		if !repeat.Alike(&a[j], &b[j]) {
			return false
		}
	}
	return true
}

// duration tells in a note how much time the passage hides, if any.
func (p passage) duration() string {
	if span := elapsed(p.events...); span > 0 {
		return " (" + span.String() + " in all)"
	}
	return ""
}

// merge joins neighbours, whose events lie side by side in one array.
func merge(passages []passage) passage {
	n := 0
	for _, p := range passages {
		n += len(p.events)
	}
	return passage{first: passages[0].first, last: passages[len(passages)-1].last, events: passages[0].events[:n]}
}

// shortened returns the story in about limit passages: its beginning, its end and
// the start of its loop.
func (s story) shortened(limit int) story {
	if s.processes && len(s.passages) > limit {
		s.passages = elideAroundMishaps(s.passages, limit)
	} else if loop := slices.IndexFunc(s.passages, s.startsLoop); loop >= 0 && len(s.passages) > limit {
		forLoop := min(len(s.passages)-loop, max(limit/2, limit-loop))
		s.passages = slices.Concat(elide(s.passages[:loop], limit-forLoop), elide(s.passages[loop:], forLoop))
	} else {
		s.passages = elide(s.passages, limit)
	}
	return s
}

// elideAroundMishaps shortens each stretch between two mishaps, and the last one least.
func elideAroundMishaps(passages []passage, limit int) (short []passage) {
	var cuts []int
	for i, p := range passages {
		if slices.ContainsFunc(p.events, func(e sched.Event) bool { return kinds[e.Kind].mishap }) {
			cuts = append(cuts, i)
		}
	}
	if len(cuts) == 0 || len(cuts) > limit/8 {
		return elide(passages, limit)
	}
	from := 0
	for _, cut := range cuts {
		short, from = append(append(short, elide(passages[from:cut], limit/2/len(cuts))...), passages[cut]), cut+1
	}
	return append(short, elide(passages[from:], max(limit/4, limit-len(short)))...)
}

func elide(passages []passage, limit int) []passage {
	if len(passages) <= limit+1 {
		return passages
	}
	head, tail := max(limit/2, 1), len(passages)-limit/2
	gap := merge(passages[head:tail])
	gap.note = stepRange(gap.first, gap.last) + " are left out" + gap.duration()
	mishaps := 0
	for _, e := range gap.events {
		if kinds[e.Kind].mishap {
			mishaps++
		}
	}
	if mishaps > 0 {
		gap.note += ", with " + thousands(mishaps) + " of the run's preemptions, faults and crashes"
	}
	return slices.Concat(passages[:head], []passage{gap}, passages[tail:])
}

func (s story) lastStep() int { return s.passages[len(s.passages)-1].last }

// ending says how a run goes on that has no end. It is empty for any other.
func (s story) ending() string {
	switch {
	case len(s.passages) == 0:
		return ""
	case s.loop > 0:
		return "back to step " + thousands(s.loop) + ", and so on for ever"
	case s.endless:
		return "the run was still going after step " + thousands(s.lastStep())
	}
	return ""
}

func (s story) loopNote() string { return "the loop, for ever: " + stepRange(s.loop, s.lastStep()) }

// headline returns the sentence that names the property and the cause, and any
// further lines that the cause has.
func (c Failure) headline() (sentence string, more []string) {
	switch name := safetext.Line(c.Property); {
	case name == "":
		sentence = "This run breaks no property"
	case name == "crash", name == "deadlock":
		sentence = "The run has a " + name
	case name == "test" && HasProcesses(c.Seed):
		sentence = "The test fails"
	case token.IsExported(name) && token.IsIdentifier(name):
		sentence = name + " is violated"
	default:
		sentence = `The property "` + name + `" is violated`
	}
	if cause := blockLines(strings.TrimSpace(c.Cause), 200); len(cause) > 0 {
		if c.Property == "deadlock" && strings.HasPrefix(cause[0], "the run ended in a deadlock") ||
			c.Property == "goroutines end" && strings.HasPrefix(cause[0], "the function") {
			sentence = "T" + cause[0][1:] // The cause names the property already.
		} else {
			sentence += ": " + cause[0]
		}
		more = cause[1:]
	}
	if !strings.ContainsAny(sentence[len(sentence)-1:], ".!?:") {
		sentence += "."
	}
	return sentence, more
}

func stepRange(first, last int) string {
	if first == last {
		return "step " + thousands(first)
	}
	return fmt.Sprintf("steps %s to %s", thousands(first), thousands(last))
}

func thousands(n int) string {
	s := strconv.Itoa(n)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}
