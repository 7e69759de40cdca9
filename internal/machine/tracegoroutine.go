package machine

import (
	"fmt"

	"github.com/doubletake-go/doubletake/internal/sim"
)

// maxTracedPoints is how many of a step's synchronising operations the trace shows.
const maxTracedPoints = 6

// label names a goroutine by its number, its function and the line that started it.
func (g *goroutine) label() string {
	if g.isRoot {
		return fmt.Sprintf("g%d Main", g.number+1)
	}
	return fmt.Sprintf("g%d %s", g.number+1, g.Name())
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
		e.Value, e.Site = g.Doing().String(), g.Where().String()
	}
	return e
}

// born adds the start of a goroutine, by another or by a timer.
func (t *tracer) born(g *goroutine) {
	if t != nil {
		t.add(Event{Kind: "go", Actor: publicID(g.Host), Value: g.label(), Site: g.Origin().String()})
	}
}

// proceed comes before a goroutine is resumed, and proceeded after. Only then is it
// known whether the operation that it was stopped before took place, or blocked.
func (t *tracer) proceed(g *goroutine) {
	if t != nil {
		if t.pending = (Event{}); g.point != 0 && t.w.Points <= maxTracedPoints {
			t.pending = t.about("sync", g)
		}
	}
}

func (t *tracer) proceeded(g *goroutine, stop *sim.Stop) {
	if t == nil {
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
