package machine

import (
	"fmt"
	"slices"

	"github.com/doubletake-go/doubletake/internal/sim"
)

// The trace has only the first of a step's synchronising operations, and fewer still of
// a goroutine that has long been busy, which may be spinning.
const maxTracedPoints, maxTracedWhenBusy, longBusy = 200, 2, 5000

// label names a goroutine by its number, its function and the line that started it.
func (g *goroutine) label() string {
	switch {
	case g.name != "":
	case g.isRoot:
		g.name = fmt.Sprintf("g%d Main", g.number+1)
	default:
		g.name = fmt.Sprintf("g%d %s", g.number+1, g.Name())
	}
	return g.name
}

// enter says whose events follow, until the next step.
func (t *tracer) enter(g *goroutine) {
	if t != nil {
		t.running = g
	}
}

// goroutine adds an event about what a goroutine is stopped before.
func (t *tracer) goroutine(kind string, g *goroutine) {
	if t != nil {
		t.add(t.about(kind, g))
	}
}

func (t *tracer) about(kind string, g *goroutine) Event {
	e := Event{Kind: kind, Actor: publicID(g.Host), Goroutine: g.label()}
	if !g.Ended() {
		e.Value, e.Site = g.Doing(), g.Where().String()
	}
	return e
}

// born adds the start of a goroutine, by another or by a timer.
func (t *tracer) born(g *goroutine) {
	if t != nil {
		t.add(Event{Kind: "go", Actor: publicID(g.Host), Value: g.label(), Site: g.Origin().String()})
	}
}

// Of a very long run, the trace has the operations of only so many steps at each end.
const tracedSteps = 50_000

// ExpectSteps tells the trace how long the run is going to be.
func (w *World) ExpectSteps(n int) {
	if w.tracer != nil {
		w.tracer.length = n
	}
}

func (t *tracer) attends() bool {
	return t != nil && (t.step <= tracedSteps || t.step > t.length-tracedSteps)
}

// follows reports whether the trace wants the next operation of a goroutine's step.
func (t *tracer) follows(g *goroutine) bool {
	return t.attends() && (t.w.Points <= maxTracedWhenBusy || t.w.Points <= maxTracedPoints && g.busy < longBusy)
}

// proceed comes before a goroutine is resumed, and proceeded after. Only then is it
// known whether the operation that it was stopped before took place, or blocked.
func (t *tracer) proceed(g *goroutine) {
	if t != nil {
		if t.pending = (Event{}); g.point != 0 && !g.Kind().OnSocket() && g.Kind() != sim.Unlock && t.follows(g) {
			t.pending = t.about("sync", g)
		}
	}
}

func (t *tracer) proceeded(g *goroutine, stop *sim.Stop) {
	if !t.attends() {
		return
	}
	var block Event
	if stop.Kind == sim.Blocked {
		block = t.about("block", g)
	}
	if t.pending.Kind != "" && (t.pending.Value != block.Value || t.pending.Site != block.Site) {
		t.add(t.pending)
	}
	if block.Kind != "" {
		t.add(block)
	}
}

// stuck marks the wait that a goroutine is in as one that never ends.
func (t *tracer) stuck(g *goroutine) {
	for i, e := range slices.Backward(t.events) {
		if e.Actor == publicID(g.Host) && e.Goroutine == g.label() && e.Kind != "go" {
			if e.Kind == "block" && e.Site == g.Where().String() {
				t.events[i].Detail = "for good"
			}
			return
		}
	}
}

// MarkStuck shows in the trace which goroutines the run's breach says are stuck.
func (r *Run) MarkStuck() {
	if b := r.Judgement.Breach; b != nil && r.tracer != nil {
		for _, g := range b.stuck {
			r.tracer.stuck(g)
		}
	}
}

// MarkAhead shows in the trace that the step just taken was out of the usual order.
func (w *World) MarkAhead() {
	if t := w.tracer; t != nil && t.running != nil {
		t.add(Event{Kind: "ahead", Actor: publicID(t.running.Host)})
	}
}
