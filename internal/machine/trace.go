package machine

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/pretty"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

// Event mirrors sched.Event, which documents the fields and the kinds.
type Event struct {
	Step                      int
	Kind                      string
	Actor, Peer               actor.ID
	Name, PeerName            string
	Message                   int
	Value, Detail, Site, Diff string
}

// tracer collects events. The trace methods do nothing in a world without one,
// except for the few on every step's path, whose callers look first to save the
// call. None of them may change what a step does.
type tracer struct {
	events  []Event
	step    int
	serials int32
	emitted []fold // the steps of the observers that can Explain
	// texts spares a long run from rendering the same things again and again.
	texts map[fmt.Stringer]string
}

func (t *tracer) text(of fmt.Stringer) string {
	text, known := t.texts[of]
	if !known {
		text = of.String()
		t.texts[of] = text
	}
	return text
}

// StartTrace makes the world keep a trace. Call it before Reset.
func (w *World) StartTrace() { w.tracer = &tracer{texts: map[fmt.Stringer]string{}} }

// Trace returns the events so far.
func (w *World) Trace() []Event {
	if w.tracer == nil {
		return nil
	}
	return w.tracer.events
}

func (w *World) trace(e Event) {
	if w.tracer == nil {
		return
	}
	e.Step = max(1, w.tracer.step)
	if e.Actor != actor.Nobody {
		e.Name = w.Name(max(int(e.Actor), mainID))
	}
	if e.Peer != actor.Nobody {
		e.PeerName = w.Name(max(int(e.Peer), mainID))
	}
	if n := len(w.tracer.events); n == cap(w.tracer.events) {
		w.tracer.events = slices.Grow(w.tracer.events, n) // Append would copy a long trace five times over.
	}
	w.tracer.events = append(w.tracer.events, e)
}

// outward describes a packet from its sender's side, and inward from its recipient's.
func (t *tracer) outward(kind string, p *packet) Event {
	return Event{Kind: kind, Actor: publicID(int(p.from)), Peer: publicID(int(p.to)), Message: int(p.serial), Value: t.text(p.message)}
}

func (t *tracer) inward(kind string, p *packet) Event {
	e := t.outward(kind, p)
	e.Actor, e.Peer = e.Peer, e.Actor
	return e
}

// traceNew numbers a packet and announces it. The node is its operation, if any.
func (w *World) traceNew(kind string, p *packet, n *script.Node) {
	if w.tracer == nil {
		return
	}
	w.tracer.serials++
	p.serial = w.tracer.serials
	e := w.tracer.outward(kind, p)
	if n != nil {
		e.Site = w.tracer.text(n.Site)
		if n.Anonymous {
			e.Detail = "anonymously"
		} else if n.Op == script.After {
			e.Peer, e.Detail = actor.Nobody, n.Note.Text
		}
	}
	w.trace(e)
}

func (w *World) tracePacket(kind string, p *packet, detail string) {
	if w.tracer != nil {
		e := w.tracer.outward(kind, p)
		e.Detail = detail
		w.trace(e)
	}
}

func (w *World) traceDiscard(p *packet, why string) { w.tracePacket("discard", p, why) }

func (w *World) traceInbox(kind string, p *packet) {
	if w.tracer != nil {
		w.trace(w.tracer.inward(kind, p))
	}
}

func (w *World) traceHandle(t *thread) {
	if !t.announced && t.envelope.message != nil {
		t.announced = true
		w.trace(w.tracer.inward("handle", &t.envelope))
	}
}

func (w *World) traceHang(id int, t *thread) {
	if t.at.Op == script.Hang {
		w.traceHung(id, t)
	}
}

func (w *World) traceHung(id int, t *thread) {
	if w.tracer != nil {
		w.traceHandle(t)
		w.trace(Event{Kind: "hang", Actor: publicID(id), Site: t.at.Site.String()})
	}
}

var operationKinds = [script.Ops]string{
	script.Emit: "emit", script.Yield: "yield", script.Choose: "choose", script.Kill: "kill", script.Reject: "reject",
	script.Stop: "stop", script.Monitor: "monitor", script.NewCell: "newcell", script.Load: "load", script.Store: "store",
	script.Write: "update",
}

// traceOperation announces an operation that is about to be played, unless it
// has more to say and so announces itself.
func (w *World) traceOperation(id int, t *thread, answer script.Answer) {
	n := t.at
	if operationKinds[n.Op] == "" {
		return
	}
	e := Event{Kind: operationKinds[n.Op], Actor: publicID(id), Site: n.Site.String()}
	if n.Value != nil {
		e.Value = n.Value.String()
	}
	switch n.Op {
	case script.Choose:
		e.Value, e.Detail = strconv.Itoa(answer.Number), strconv.Itoa(n.Target)
	case script.Kill, script.Monitor:
		e.Peer = actor.ID(n.Target)
	case script.Reject:
		e = w.tracer.inward(e.Kind, &t.envelope)
		e.Detail = n.Note.Text
	case script.NewCell:
		e.Detail = n.Note.Text
	case script.Load:
		e.Value, e.Detail = answer.Value.String(), w.cells[n.Target].note.Text
	case script.Store, script.Write:
		e.Detail, e.Diff = w.cells[n.Target].note.Text, diff(w.cells[n.Target].value, n.Value)
	}
	w.trace(e)
}

func diff(before, after *value.Value) string {
	if before == after || before == nil || after == nil {
		return ""
	}
	return pretty.Diff(before.Peek(), after.Peek())
}

func (w *World) traceSpawn(parent, child int, n *script.Node) {
	if w.tracer != nil {
		w.trace(Event{Kind: "spawn", Actor: publicID(parent), Peer: actor.ID(child), Site: n.Site.String()})
	}
}

func (w *World) traceCancel(id int, n *script.Node, p *packet) {
	if w.tracer == nil {
		return
	}
	e := Event{Kind: "cancel", Actor: publicID(id), Site: n.Site.String()}
	if p != nil {
		e.Message, e.Value = int(p.serial), p.message.String()
	}
	w.trace(e)
}

func (w *World) traceCommit(id int, t *thread, state script.State) {
	a := w.actors[id]
	e := Event{Kind: "commit", Actor: publicID(id)}
	switch {
	case id == mainID:
	case !a.starting:
		e.Message, e.Diff = int(t.envelope.serial), diff(a.state.Value, state.Value)
	case a.behavior.Opaque:
		e.Kind, e.Value = "ready", "(opaque)"
	default:
		e.Kind, e.Value = "ready", state.Value.String()
	}
	w.trace(e)
}

// traceAbandon announces a preemption by a packet, or a redelivery.
func (w *World) traceAbandon(id int, t *thread, by *packet, bySelf bool) {
	if w.tracer == nil {
		return
	}
	e := w.tracer.inward("redeliver", &t.envelope)
	if by != nil {
		e.Kind, e.Peer = "preempt", publicID(int(by.from))
	}
	e.Site, e.Detail, e.Diff = w.interruption(id, t, bySelf)
	w.trace(e)
}

// interruption says where an attempt was stopped, what stays done, and what
// change of state is lost. If performed, its current operation took effect.
func (w *World) interruption(id int, t *thread, performed bool) (site, detail, lost string) {
	n := t.at
	path := n.Path()
	switch site = w.tracer.text(n.Site); {
	case performed:
		detail = "its own send interrupted it"
	case n.Op == script.Commit && n.Parent != nil:
		site, detail = n.Parent.Site.String(), "it had done its last operation and not yet committed"
	case n.Op == script.Commit:
		detail = "it had not yet committed"
	default:
		detail = "it had yet to " + w.phrase(n)
	}
	if !performed {
		path = path[:n.Depth]
	}
	var done []string
	for _, earlier := range path {
		if earlier.Op.Deeds()&script.DidEffect != 0 {
			done = append(done, w.phrase(earlier))
		}
	}
	if most := 4; len(done) > most {
		done = append(done[:most], fmt.Sprintf("%d more", len(done)-most))
	}
	if len(done) > 0 {
		detail += "; not undone: " + strings.Join(done, ", ")
	}
	if end := n.Heading(); end != nil {
		lost = diff(w.actors[id].state.Value, end.Result().Value)
	}
	return site, detail, lost
}

// phrase puts an operation in words.
func (w *World) phrase(n *script.Node) string {
	switch n.Op {
	case script.Send:
		return "send " + w.tracer.text(n.Value) + " to " + w.Name(max(n.Target, mainID))
	case script.Emit:
		return fmt.Sprintf("emit %v", n.Value)
	case script.Kill, script.Monitor:
		return strings.ToLower(n.Op.String()) + " " + w.Name(n.Target)
	case script.Reject:
		return "return the message to its sender"
	case script.Load, script.Store, script.Update, script.Write:
		if c := w.cell(n.Target, false); c.note != nil {
			return fmt.Sprintf("%s cell %q", strings.ToLower(n.Op.String()), c.note.Text)
		}
	case script.After:
		return fmt.Sprintf("set a timer for %v", n.Value)
	case script.NewCell:
		return fmt.Sprintf("make cell %q", n.Note.Text)
	}
	return strings.ToLower(n.Op.String())
}

func (w *World) traceRestart(id int) {
	if w.tracer == nil {
		return
	}
	a := w.actors[id]
	e := Event{Kind: "restart", Actor: actor.ID(id), Detail: "it lost its state"}
	var forgotten []packet
	for i := range a.threads {
		t := &a.threads[i]
		doing := "its Init"
		if !a.starting {
			doing, forgotten = fmt.Sprintf("its attempt on %v", t.envelope.message), append(forgotten, t.envelope)
		}
		site, detail, _ := w.interruption(id, t, false)
		e.Site, e.Detail = site, fmt.Sprintf("%s and %s: %s", e.Detail, doing, detail)
	}
	w.trace(e)
	if forgotten = append(forgotten, a.inbox...); a.behavior.DurableInbox {
		forgotten = nil
	}
	for _, p := range a.flight {
		if p.timer != 0 {
			forgotten = append(forgotten, p)
		}
	}
	for i := range forgotten {
		w.traceInbox("forget", &forgotten[i])
	}
}

func (w *World) traceCrash(id int, reason string, panicked *script.Node) {
	if w.tracer == nil {
		return
	}
	e := Event{Kind: "crash", Actor: publicID(id), Value: reason}
	if panicked != nil {
		e.Site, e.Detail = panicked.Note.Stack.Top(), panicked.Note.Stack.String()
	}
	w.trace(e)
}

func (w *World) traceDeath(id int, reason string) {
	if w.tracer != nil && id != mainID && !strings.HasPrefix(reason, crashed) {
		w.trace(Event{Kind: "death", Actor: actor.ID(id), Detail: reason})
	}
}

func (w *World) tracePartition(living []int) {
	if w.tracer == nil {
		return
	}
	var near, far []string
	for _, id := range living {
		if slices.Contains(w.apart, id) {
			far = append(far, w.Name(id))
		} else {
			near = append(near, w.Name(id))
		}
	}
	w.trace(Event{Kind: "partition", Detail: fmt.Sprintf("{%s} and {%s}", strings.Join(near, ", "), strings.Join(far, ", "))})
}
