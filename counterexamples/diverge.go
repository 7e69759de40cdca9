package counterexamples

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/doubletake-go/doubletake/counterexamples/internal/render"
	"github.com/doubletake-go/doubletake/sched"
)

// Diverges compares the trace of a replay with the saved one. It returns "" if
// they are the same run, and otherwise names the first step that differs and shows
// it both ways, with a ">" at the first line that differs. Sites and the stacks of
// crashes do not count, since any edit moves them. The trace may stop short, as a
// replay does whose seed ceases to fit.
func (c Counterexample) Diverges(trace []sched.Event) string {
	if !render.HasProcesses(c.Seed) {
		return c.diverges(trace, essence)
	}
	if c.diverges(trace, withoutLines) == "" {
		return "" // It is a digest already, or the saved trace is none.
	}
	return c.diverges(render.Digest(trace, c.Property != ""), withoutLines)
}

func (c Counterexample) diverges(trace []sched.Event, essence func(sched.Event) sched.Event) string {
	at := 0
	for at < len(c.Trace) && at < len(trace) && essence(c.Trace[at]) == essence(trace[at]) {
		at++
	}
	var step int
	switch {
	case at == len(c.Trace) && at == len(trace):
		return ""
	case at == len(trace):
		step = c.Trace[at].Step
	case at == len(c.Trace):
		step = trace[at].Step
	default:
		step = min(c.Trace[at].Step, trace[at].Step)
	}
	report, readsAlike := render.Divergence(c.Trace, trace, step)
	if readsAlike && at < len(c.Trace) && at < len(trace) {
		// The words leave out what differs, so show the events themselves.
		report += fmt.Sprintf("Saved event:    %s\nReplayed event: %s\n", visibleJSON(eventRecord(essence(c.Trace[at]))), visibleJSON(eventRecord(essence(trace[at]))))
	}
	return report
}

var lineNumber = regexp.MustCompile(`\.go:\d+`)

// withoutLines is essence for a run with processes, where the names of goroutines and
// the text of logs hold line numbers.
func withoutLines(e sched.Event) sched.Event {
	if e = essence(e); e.Kind == sched.EventFold {
		e.Detail = ""
	}
	for _, s := range []*string{&e.Value, &e.Detail, &e.Goroutine} {
		*s = lineNumber.ReplaceAllString(*s, ".go")
	}
	return e
}

// essence is what of an event survives an edit that changes no behaviour, and a
// trip through a file.
func essence(e sched.Event) sched.Event {
	e.Site = ""
	if e.Kind == sched.EventCrash {
		e.Detail = ""
	}
	for _, s := range []*string{&e.Name, &e.PeerName, &e.Value, &e.Detail, &e.Diff} {
		*s = strings.Map(func(r rune) rune { return r }, *s) // Each invalid byte becomes U+FFFD, as in JSON.
	}
	return e
}
