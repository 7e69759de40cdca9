package render

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/safetext"
	"github.com/doubletake-go/doubletake/sched"
)

const (
	diagramSteps, diagramLines = 120, 30
	// diagramBytes is under the 50,000 characters that Mermaid draws by default.
	diagramBytes = 45_000
	diagramLabel = 120
)

func (c Failure) Mermaid() string {
	s := c.story()
	for steps := diagramSteps; ; steps /= 2 {
		if d := c.diagram(s.shortened(steps), min(steps, diagramLines)); len(d) <= diagramBytes || steps < 4 {
			return d
		}
	}
}

// diagram is the body of a sequence diagram, and the actors it has met.
type diagram struct {
	body   strings.Builder
	indent string
	cast   cast
}

func (c Failure) diagram(s story, maxLines int) string {
	told := s.tell(maxLines)
	d := diagram{cast: castOf(slices.Concat(told...)), indent: "    "}
	d.body.WriteString("sequenceDiagram\n")
	for _, p := range d.cast.parties {
		d.write("participant %s as %s", d.participant(p), mermaidText(safetext.Clip(d.cast.names[p], 40)))
	}
	inLoop := false
	for i, p := range s.passages {
		if s.startsLoop(p) && !inLoop {
			d.write("loop for ever")
			d.indent, inLoop = "        ", true
		}
		if p.note != "" {
			d.noteOverAll(p.note)
		}
		for _, l := range told[i] {
			d.draw(l)
		}
	}
	if inLoop {
		d.indent = "    "
		d.write("end")
	} else if s.ending() != "" {
		d.noteOverAll(s.ending())
	}
	sentence, _ := c.headline()
	d.highlight(func() { d.noteOverAll(safetext.Clip(sentence, 400)) })
	return d.body.String()
}

func (d *diagram) draw(l line) {
	e := l.event
	self, peer := d.participant(subject(e)), d.participant(peerOf(e))
	step, text := strings.TrimSpace(thousands(e.Step)+". "+l.clock())+" ", safetext.Clip(l.text, diagramLabel)
	message := mermaidText(step + safetext.Clip(messageLabel(e), diagramLabel))
	hasPeer := e.Actor != actor.Nobody && e.Peer != actor.Nobody
	note := func() {
		if e.Actor == actor.Nobody {
			d.noteOverAll(step + text)
			return
		}
		d.write("Note over %s: %s", self, wrapped(step+text, 40))
	}
	switch {
	case l.isGap():
		d.noteOverAll(text)
	case e.Kind == sched.EventReady, e.Kind == sched.EventSpawn && e.Actor == actor.Main, e.Kind == sched.EventCommit && len(l.diff) == 0:
		// These would double the height and say little.
	case e.Kind == sched.EventCommit:
		d.write("Note over %s: %s", self, mermaidLines(append([]string{step + text}, l.diff[:min(len(l.diff), 6)]...)))
	case hasPeer && (e.Kind == sched.EventSend || e.Kind == sched.EventCall) && l.delivered:
		d.write("%s->>%s: %s", self, peer, message)
	case hasPeer && e.Kind == sched.EventDuplicate && l.delivered:
		d.highlight(func() { d.write("%s->>%s: %s, a DUPLICATE", self, peer, message) })
	case hasPeer && e.Kind == sched.EventDrop:
		d.highlight(func() { d.write("%s-x%s: %s, DROPPED", self, peer, message) })
	case hasPeer && e.Kind == sched.EventDiscard:
		d.write("%s-x%s: %s%s", self, peer, message, mermaidText(optional(", ", safetext.Clip(phrase(e.Detail), diagramLabel))))
	case hasPeer && (kinds[e.Kind].flight == arrives || l.taken):
		d.write("%s-->>%s: %s", peer, self, message)
	case l.standsOut():
		d.highlight(note)
	default:
		note()
	}
}

func (d *diagram) write(format string, args ...any) {
	fmt.Fprintf(&d.body, d.indent+format+"\n", args...)
}

func (d *diagram) highlight(draw func()) {
	d.write("rect rgba(220, 50, 47, 0.2)")
	d.indent += "    "
	draw()
	d.indent = d.indent[4:]
	d.write("end")
}

func (d *diagram) noteOverAll(text string) {
	all := d.cast.parties
	span := d.participant(all[0])
	if len(all) > 1 {
		span += "," + d.participant(all[len(all)-1])
	}
	d.write("Note over %s: %s", span, wrapped(text, min(30*len(all), 90)))
}

// participant is a name that no user's text has a part in.
func (d *diagram) participant(p party) string {
	switch {
	case p.goroutine != "":
		return fmt.Sprintf("g%d", slices.Index(d.cast.parties, p)+1)
	case p.id == actor.Main:
		return "main"
	}
	return fmt.Sprintf("a%d", uint(p.id))
}

// wrapped breaks text between words, since Mermaid lets a note overflow.
func wrapped(text string, width int) string {
	var lines []string
	for _, word := range strings.Fields(text) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+len(word) < width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return mermaidLines(lines)
}

func mermaidLines(lines []string) string {
	escaped := make([]string, len(lines))
	for i, l := range lines {
		escaped[i] = mermaidText(l)
	}
	return strings.Join(escaped, "<br/>")
}

// mermaidText writes as an entity every ASCII character not known to be inert.
// Among the rest, ";" ends a statement, "#" and "%%" start comments, "$$" starts
// mathematics, "`" ends the fence around the diagram, and a colon that follows a
// letter can make a directive, such as "wrap:", unless a space comes next.
func mermaidText(s string) string {
	var b strings.Builder
	for i, r := range s {
		inert := r > unicode.MaxASCII || unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(" .,()[]{}+-_=/!?'*|@", r) ||
			r == ':' && strings.HasPrefix(s[i:], ": ") && !strings.HasSuffix(strings.ToLower(s[:i]), "wrap") && i > 0
		// Mermaid marks entities with these two characters while it parses.
		if inert && r != '\ufb02' && r != '¶' {
			b.WriteRune(r)
		} else {
			fmt.Fprintf(&b, "#%d;", r)
		}
	}
	return b.String()
}
