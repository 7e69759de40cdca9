package render

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/doubletake-go/doubletake/sched"
)

const (
	textSteps = 300
	// endlessSteps is fewer, since no one step of an endless run is to blame.
	endlessSteps = 60
	// digestSteps is more, since a digest has left out what it can.
	digestSteps = 400
	textLines   = 60
	// Names and sentences longer than these do not push the others' columns out.
	nameColumn, goroutineColumn, siteColumn = 20, 36, 72
)

func (c Failure) Text() string {
	var b strings.Builder
	sentence, more := c.headline()
	b.WriteString(sentence + "\n")
	for _, l := range more {
		b.WriteString(strings.TrimRight("    "+l, " ") + "\n")
	}
	s := c.story()
	if len(s.passages) == 0 {
		return b.String()
	}
	switch {
	case s.processes:
		s = s.shortened(digestSteps)
	case s.endless:
		s = s.shortened(endlessSteps)
	default:
		s = s.shortened(textSteps)
	}
	told := s.tell(textLines)
	t := newTable(s.lastStep(), slices.Concat(told...))
	b.WriteString("\n")
	for i, p := range s.passages {
		if s.startsLoop(p) {
			t.writeNote(&b, s.loopNote())
		}
		t.writeNote(&b, p.note)
		t.writeStep(&b, p.first, told[i])
	}
	t.writeNote(&b, s.ending())
	return b.String()
}

// table has the widths of the columns of a text trace.
type table struct{ step, clock, who, text int }

func newTable(lastStep int, lines []line) table {
	t := table{step: len(thousands(lastStep))}
	for _, l := range lines {
		widest := nameColumn
		if l.event.Goroutine != "" {
			widest = goroutineColumn
		}
		t.who = max(t.who, min(utf8.RuneCountInString(l.who), widest))
		if l.later {
			t.clock = max(t.clock, utf8.RuneCountInString(l.clock())+1)
		}
		if width := utf8.RuneCountInString(l.text); l.site != "" && width <= siteColumn {
			t.text = max(t.text, width)
		}
	}
	return t
}

func (t table) writeNote(b *strings.Builder, note string) {
	if note != "" {
		fmt.Fprintf(b, "%*s   --- %s ---\n", t.step+1+t.clock, "", note)
	}
}

func (t table) writeStep(b *strings.Builder, step int, lines []line) {
	number := thousands(step) + "."
	for i, l := range lines {
		who, mark := l.who, " "
		if l.standsOut() {
			mark = "!"
		} else if i > 0 && who == lines[i-1].who {
			who = ""
		}
		if l.differs {
			mark = ">"
		}
		row := fmt.Sprintf("%*s %-*s%s %-*s  %-*s  %s", t.step+1, number, t.clock, l.clock(), mark, t.who, who, t.text, l.text, l.site)
		b.WriteString(strings.TrimRight(row, " ") + "\n")
		for _, detail := range slices.Concat(l.details, l.diff) {
			b.WriteString(strings.TrimRight(fmt.Sprintf("%*s%s", t.step+t.clock+t.who+8, "", detail), " ") + "\n")
		}
		number = ""
	}
}

// Divergence tells a step of two traces, and marks the first line that differs.
func Divergence(savedTrace, replayedTrace []sched.Event, step int) (text string, readsAlike bool) {
	saved, replayed := tellStep(savedTrace, step), tellStep(replayedTrace, step)
	for i := range min(len(saved), len(replayed)) {
		if !readAlike(saved[i], replayed[i]) {
			saved[i].differs, replayed[i].differs = true, true
			break
		}
	}
	t := newTable(step, slices.Concat(saved, replayed))
	show := func(lines []line) string {
		if len(lines) == 0 {
			return "    (the run stops before this step)\n"
		}
		var b strings.Builder
		t.writeStep(&b, step, lines)
		return b.String()
	}
	text = fmt.Sprintf("The replay diverges from the saved run at step %s.\nSaved:\n%sReplayed:\n%s", thousands(step), show(saved), show(replayed))
	return text, slices.EqualFunc(saved, replayed, readAlike)
}

func readAlike(a, b line) bool {
	return a.who == b.who && a.text == b.text && slices.Equal(a.diff, b.diff) &&
		(a.event.Kind == sched.EventCrash || slices.Equal(a.details, b.details))
}

func tellStep(trace []sched.Event, step int) []line {
	n := narrator{maxLines: textLines, attempted: map[int]bool{}}
	for _, p := range splitSteps(withValues(trace)) {
		if p.first == step && p.note == "" {
			return n.tell(p)
		}
		n.skip(p)
	}
	return nil
}
