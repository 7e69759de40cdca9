package render

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/safetext"
	"github.com/doubletake-go/doubletake/sched"
)

// line is an event in words. Its own strings are safe to print; the event's are not.
type line struct {
	event sched.Event
	// index is the place in the step of the first event that the line covers.
	index int
	// who is the subject, and text the rest of the sentence.
	who, text, site string
	// details go below the sentence, and then the diff.
	details, diff []string
	// delivered marks a send whose message arrived in the same breath.
	delivered bool
	// taken marks an attempt whose message arrived in the same breath.
	taken bool
	// again marks an attempt that is not the first on its message.
	again bool
	// now is the time after the event.
	now time.Duration
	// later marks the first line after a wait that has no line of its own.
	later bool
	// differs marks where two runs part.
	differs bool
}

// narrator words the steps of one story, in order.
type narrator struct {
	// maxLines is the most lines for one step.
	maxLines int
	// attempted has the messages on which an attempt has begun.
	attempted map[int]bool
	// now is how long the run has taken so far.
	now time.Duration
	// clocked puts the time beside the steps, in place of a line for each wait.
	clocked bool
}

// tell returns the lines of each passage.
func (s story) tell(maxLines int) [][]line {
	n := narrator{maxLines: maxLines, attempted: map[int]bool{}, clocked: s.processes}
	told := make([][]line, len(s.passages))
	for i, p := range s.passages {
		told[i] = n.tell(p)
	}
	return told
}

// tell returns the lines of a passage. A note has none.
func (n *narrator) tell(p passage) []line {
	if p.note != "" {
		n.skip(p)
		return nil
	}
	var lines []line
	sends := map[int]int{} // from a message to the line that sent it
	taken, later := false, false
	for i, e := range p.events {
		if e.Kind == sched.EventArrive {
			if send, ok := sends[e.Message]; ok {
				lines[send].delivered = true
				continue
			}
			if taken = i+1 < len(p.events) && takes(p.events[i+1], e); taken {
				continue
			}
		}
		if kinds[e.Kind].flight == leavesForPeer {
			sends[e.Message] = len(lines)
		}
		n.now += elapsed(e)
		if e.Kind == sched.EventWait && n.clocked && i+1 < len(p.events) {
			later = true
			continue
		}
		l := line{event: e, index: i, now: n.now, taken: taken, later: later, again: n.attempt(e)}
		if e.Kind == sched.EventFold {
			l = line{index: i, now: n.now, later: later, text: "... " + predicate(e) + " ..."}
		}
		if taken {
			l.index--
		}
		lines, taken, later = append(lines, l), false, false
	}
	if extra := len(lines) - n.maxLines; extra > 1 {
		gap := line{index: lines[n.maxLines/2].index, text: fmt.Sprintf("... %s more events in this step ...", thousands(extra))}
		lines = slices.Replace(lines, n.maxLines/2, n.maxLines/2+extra, gap)
	}
	for i := range lines {
		if !lines[i].isGap() {
			lines[i].word()
		}
	}
	return lines
}

// skip passes over a passage without wording it.
func (n *narrator) skip(p passage) {
	for _, e := range p.events {
		n.attempt(e)
		n.now += elapsed(e)
	}
}

// attempt notes any attempt that e shows, and reports whether e begins a retry.
func (n *narrator) attempt(e sched.Event) (again bool) {
	switch e.Kind {
	case sched.EventHandle:
		again, n.attempted[e.Message] = n.attempted[e.Message], true
	case sched.EventPreempt, sched.EventRedeliver:
		n.attempted[e.Message] = true // One struck before its first step was never announced.
	}
	return again
}

// elapsed returns how much time passes in the events.
func elapsed(events ...sched.Event) (sum time.Duration) {
	for i := range events {
		if events[i].Kind == sched.EventWait {
			span, _ := time.ParseDuration(events[i].Detail) // A file may say anything, which then takes no time.
			sum += span
		}
	}
	return sum
}

// takes reports whether next begins an attempt on what has just arrived.
func takes(next, arrival sched.Event) bool {
	return next.Kind == sched.EventHandle && next.Actor == arrival.Actor && next.Message == arrival.Message
}

// isGap reports whether the line stands for events that are left out.
func (l line) isGap() bool { return l.event.Kind == "" && l.text != "" }

func (l line) standsOut() bool { return kinds[l.event.Kind].mishap || isFailure(&l.event) }

// clock returns the time, on the first line at which it has changed.
func (l line) clock() string {
	if !l.later {
		return ""
	}
	return "t=" + l.now.String()
}

// word fills in the line from its event.
func (l *line) word() {
	e := l.event
	if e.Actor != actor.Nobody || e.Name != "" {
		l.who = actorOrGoroutine(e)
	}
	if e.Kind == sched.EventGo {
		e.Site = "" // The goroutine's name has it.
	}
	if head, rest, long := strings.Cut(e.Value, "\n"); long && e.Kind == sched.EventLog && !isFailure(&e) {
		e.Value, l.details = head, blockLines(rest, 10)
	}
	l.text, l.site, l.diff = predicate(e), phrase(e.Site), blockLines(e.Diff, 60)
	if l.delivered {
		l.text += ", delivered"
	}
	if e.Kind == sched.EventWait {
		l.text += ", to t=" + l.now.String()
	}
	if l.again {
		l.text += " again"
	}
	switch kinds[e.Kind].below {
	case detailAsIs:
		l.details = blockLines(e.Detail, 60)
	case whatWasLost:
		// What stays done is most often the bug, and earns a line of its own.
		l.details = blockLines(strings.Replace(e.Detail, "; not undone", "\nnot undone", 1), 60)
		if len(l.diff) > 0 {
			l.details = append(l.details, "this change of state is undone:")
		}
	}
}

func origin(e sched.Event) string {
	switch {
	case e.Peer == actor.Nobody && e.PeerName == "":
		return ""
	case e.Peer == e.Actor:
		return " from itself"
	}
	return " from " + label(e.Peer, e.PeerName)
}

func label(id actor.ID, name string) string {
	switch {
	case name != "":
		return safetext.Line(safetext.Clip(name, 100))
	case id == actor.Main:
		return "main"
	case id == actor.Nobody:
		return "nobody"
	}
	return fmt.Sprintf("actor#%d", int(id))
}

// messageLabel has the number, which tells equal messages apart.
func messageLabel(e sched.Event) string {
	return fmt.Sprintf("%s (m%d)", cmp.Or(phrase(e.Value), "a message"), e.Message)
}

func optional(prefix, s string) string {
	if s == "" {
		return ""
	}
	return prefix + s
}

// longestPhrase is in characters, and far more than fits on a screen's line.
const longestPhrase = 1000

// phrase makes a user's text fit inside a sentence.
func phrase(s string) string { return safetext.Line(safetext.Clip(s, longestPhrase)) }

// blockLines makes a user's text into at most limit lines, and one that counts the rest.
func blockLines(s string, limit int) []string {
	if s = strings.TrimRight(s, "\n"); s == "" {
		return nil
	}
	lines := strings.SplitN(s, "\n", limit+1)
	if len(lines) > limit {
		if more := strings.Count(lines[limit], "\n"); more > 0 {
			lines[limit] = fmt.Sprintf("... %s more lines", thousands(more+1))
		}
	}
	for i, l := range lines {
		lines[i] = phrase(strings.ReplaceAll(l, "\t", "    "))
	}
	return lines
}
