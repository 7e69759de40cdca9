package machine

import (
	"fmt"
	"slices"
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
	Goroutine                 string
}

// tracer collects the events of a run, and may change nothing else. A nil tracer
// ignores them. Callers on every step's path test for that first, to save the call.
type tracer struct {
	w       *World
	events  []Event
	step    int
	serials int32
	// running is the goroutine whose step this is, and pending the operation that it
	// is about to attempt.
	running *goroutine
	pending Event
	length  int    // of the run, if that is known
	emitted []fold // the steps of the observers that can Explain
	// texts spares a long run from rendering the same things again and again.
	texts map[fmt.Stringer]string
}

// StartTrace makes the world keep a trace. Call it before Reset.
func (w *World) StartTrace() { w.tracer = &tracer{w: w, texts: map[fmt.Stringer]string{}} }

func (t *tracer) text(of fmt.Stringer) string {
	if t == nil {
		return of.String()
	}
	text, known := t.texts[of]
	if !known {
		text = of.String()
		t.texts[of] = text
	}
	return text
}

// newSerial numbers a new message, and lastSerial returns that number again.
func (t *tracer) newSerial() int32 {
	if t != nil {
		t.serials++
	}
	return t.lastSerial()
}

func (t *tracer) lastSerial() int32 {
	if t == nil {
		return 0
	}
	return t.serials
}

// add appends an event, with its step and the names of its actors filled in.
func (t *tracer) add(e Event) {
	if t == nil {
		return
	}
	e.Step = max(1, t.step)
	if e.Actor != actor.Nobody {
		e.Name = t.w.Name(int(e.Actor))
	}
	if g := t.running; g != nil && e.Goroutine == "" && e.Actor == publicID(g.Host) {
		e.Goroutine = g.label()
	}
	if e.Peer != actor.Nobody && e.PeerName == "" {
		e.PeerName = t.w.Name(int(e.Peer))
	}
	if n := len(t.events); n == cap(t.events) {
		t.events = slices.Grow(t.events, n) // Append would copy a long trace five times over.
	}
	t.events = append(t.events, e)
}

// operation adds the event of an operation that is about to be played.
func (t *tracer) operation(of *turn, e Event) {
	if e.Kind == "" {
		return
	}
	if e.Actor, e.Site = publicID(of.id), t.text(of.node.Site); of.node.Value != nil {
		e.Value = t.text(of.node.Value)
	}
	t.add(e)
}

// inward describes a letter from its recipient's side.
func (t *tracer) inward(kind string, l *letter) Event {
	return Event{Kind: kind, Actor: publicID(int(l.to)), Peer: publicID(int(l.from)), Message: int(l.serial), Value: t.text(l.message)}
}

// received adds an event whose actor is the letter's recipient, and sent one whose
// actor is its sender.
func (t *tracer) received(kind string, l *letter) {
	if t != nil {
		t.add(t.inward(kind, l))
	}
}

func (t *tracer) sent(kind string, l *letter, detail string) {
	if t != nil {
		e := t.inward(kind, l)
		e.Actor, e.Peer, e.Detail = e.Peer, e.Actor, detail
		t.add(e)
	}
}

// handle says that an attempt has begun, unless that has been said.
func (t *tracer) handle(th *thread) {
	if !th.announced && th.envelope.message != nil {
		th.announced = true
		t.received("handle", &th.envelope)
	}
}

func (t *tracer) hang(a *actorData, th *thread) {
	if t != nil {
		t.handle(th)
		t.add(Event{Kind: "hang", Actor: publicID(a.id()), Site: th.at.Site.String()})
	}
}

func diff(before, after *value.Value) string {
	if before == after || before == nil || after == nil {
		return ""
	}
	return pretty.Diff(before.Peek(), after.Peek())
}

func (t *tracer) commit(a *actorData, th *thread, state script.State) {
	e := Event{Kind: "commit", Actor: publicID(a.id())}
	switch {
	case a.id() == mainID:
	case !a.starting:
		e.Message, e.Diff = int(th.envelope.serial), diff(a.state.Value, state.Value)
	case a.behavior.Opaque:
		e.Kind, e.Value = "ready", "(opaque)"
	default:
		e.Kind, e.Value = "ready", state.Value.String()
	}
	t.add(e)
}

// abandon says that an attempt is given up. If performed, its current operation took effect.
func (t *tracer) abandon(kind string, a *actorData, th *thread, peer int, performed bool) {
	if t != nil {
		e := t.inward(kind, &th.envelope)
		e.Peer = publicID(peer)
		e.Site, e.Detail, e.Diff = t.interruption(a, th, performed)
		t.add(e)
	}
}

// halt says that a fault has stopped an actor, and where its attempt had got to.
func (t *tracer) halt(kind string, a *actorData) {
	if t != nil {
		e := Event{Kind: kind, Actor: publicID(a.id())}
		if len(a.threads) > 0 && !a.isProcess() {
			e.Site, e.Detail, _ = t.interruption(a, &a.threads[0], false)
		}
		t.add(e)
	}
}

// interruption says where an attempt was stopped, what stays done, and what
// change of state is lost.
func (t *tracer) interruption(a *actorData, th *thread, performed bool) (site, detail, lost string) {
	n := th.at
	path := n.Path()
	switch site = t.text(n.Site); {
	case performed:
		detail = "its own send interrupted it"
	case n.Op == script.Commit && n.Parent != nil:
		site, detail = n.Parent.Site.String(), "it had done its last operation and not yet committed"
	case n.Op == script.Commit:
		detail = "it had not yet committed"
	default:
		detail = "it had yet to " + t.phrase(n)
	}
	if !performed {
		path = path[:n.Depth]
	}
	var done []string
	for _, earlier := range path {
		if earlier.Op.Deeds()&script.DidEffect != 0 {
			done = append(done, t.phrase(earlier))
		}
	}
	if len(done) > 0 {
		detail += "; not undone: " + strings.Join(atMost(4, done, "%d more"), ", ")
	}
	if end := n.Heading(); end != nil {
		lost = diff(a.state.Value, end.Result().Value)
	}
	return site, detail, lost
}

func (t *tracer) phrase(n *script.Node) string {
	if phrase := operations[n.Op].phrase; phrase != nil {
		return phrase(t.w, n)
	}
	return strings.ToLower(n.Op.String())
}
