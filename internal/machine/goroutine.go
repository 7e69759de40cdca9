package machine

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/overlay/socket"
	"github.com/doubletake-go/doubletake/internal/pretty"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/sim"
	"github.com/doubletake-go/doubletake/internal/simnet"
	"github.com/doubletake-go/doubletake/internal/trap"
	"github.com/doubletake-go/doubletake/internal/value"
)

// These numbers say where steps end, so they are part of the format of seeds.
const (
	// quantum is the most scheduling points that a goroutine passes in one step.
	quantum = 1000
	// A goroutine is spinning once it has passed spinAfter points without blocking,
	// where a step counts for pointsPerStep more. From then on time can pass between
	// its steps: firstRest, and twice as much each time up to longestRest.
	spinAfter, pointsPerStep = 200_000, 50
	firstRest, longestRest   = time.Microsecond, time.Minute
)

// goroutine is what the machine knows of a simulated goroutine.
type goroutine struct {
	*sim.G
	number int    // among those of its process, from 0
	name   string // its label, once that has been asked for
	isRoot bool   // it runs the process's Main
	queued bool   // it is among those that are ready

	point   uintptr // the scheduling point that it is stopped at, or 0
	busy    int     // points since it last blocked
	resting bool    // it spins, and nothing has happened since its last step
	rest    time.Duration

	holdLeft time.Duration
	receive  *trap.Receive // while it waits for mail
	envelope letter        // the last that it received
	call     *simnet.Call  // while it waits for the network
	lastCall *simnet.Call  // reused for each
}

// Preempter decides where a goroutine is made to give way to the others.
type Preempter interface {
	// Quota is asked as a step begins. The goroutine passes that many points and is preempted at the next.
	// If watch is set, Preempts is also asked at each point, that last one included.
	Quota(mv Move) (points int, watch bool)
	Preempts(mv Move, at Point) bool
}

// Point is a place where a goroutine can be preempted. It is the same in every build
// of the same source. Site also stays the same when lines move, so seeds use that.
type Point struct{ Site, Place uint32 }

func (m *Machine) pointAt(g *goroutine) Point {
	// The deferred calls of a function all have one address, whatever their kinds.
	key := uint64(g.point)<<8 | uint64(g.Kind())
	site, known := m.sites[key]
	if !known {
		at := sim.SiteOf(g.point)
		site = uint32(value.HashString(at.Func+" "+at.File+" "+g.Kind().String()) >> 43) // Three bytes of a seed are enough.
		m.sites[key] = site
	}
	return Point{site, g.Place()}
}

// PlaceOf identifies where a move's goroutine is in its code.
func (w *World) PlaceOf(mv Move) uint32 { return w.procs.goroutine(mv).Place() }

func (g *goroutine) move(kind schedule.Kind) Move {
	return Move{Kind: kind, Actor: g.Host, Index: g.number}
}

// goroutine returns the living goroutine that a move names, or nil.
func (p *processes) goroutine(mv Move) *goroutine {
	if mv.Actor >= len(p.byActor) || p.byActor[mv.Actor] == nil || mv.Index >= len(p.byActor[mv.Actor].goroutines) {
		return nil
	}
	return p.byActor[mv.Actor].goroutines[mv.Index]
}

// readyGoroutine is goroutine, for one that can run now.
func (w *World) readyGoroutine(mv Move) *goroutine {
	if g := w.procs.goroutine(mv); g != nil && g.queued && !w.read(mv.Actor).paused {
		return g
	}
	return nil
}

// NextGoroutine returns the step of the goroutine that has been ready longest, among
// those that are resting or among the others.
func (w *World) NextGoroutine(resting bool) (Move, bool) {
	for _, g := range w.procs.ready {
		if g.resting == resting && !w.read(g.Host).paused {
			return g.move(schedule.Go), true
		}
	}
	return Move{}, false
}

// Settle lets those who are in synctest.Wait go on, and reports whether there were
// any. It is for when nothing else can happen at this instant.
func (w *World) Settle() bool {
	if !w.procs.sim.ReleaseWait() {
		return false
	}
	w.collect()
	return true
}

func (p *processes) enqueue(g *goroutine) {
	if g.resting = g.busy > spinAfter; g.resting {
		p.resting++
		g.rest = min(max(2*g.rest, firstRest), longestRest)
	}
	p.ready, g.queued = append(p.ready, g), true
}

func (p *processes) dequeue(g *goroutine) {
	i := slices.Index(p.ready, g)
	p.ready, g.queued = append(p.ready[:i], p.ready[i+1:]...), false
}

// rouse gives the spinning goroutines another turn, as what they wait for may have come.
func (p *processes) rouse() {
	for i := 0; p.resting > 0 && i < len(p.ready); i++ {
		p.ready[i].resting = false
	}
	p.resting = 0
}

func (w *World) adopt(born *sim.G) *goroutine {
	p := w.procs.of(born.Host)
	g := &goroutine{G: born, number: len(p.goroutines)}
	born.Data, p.goroutines = g, append(p.goroutines, g)
	p.living++
	return g
}

// collect queues the goroutines that have been born or woken.
func (w *World) collect() {
	for _, woken := range w.procs.sim.Woken() {
		g, known := woken.Data.(*goroutine)
		if !known {
			g = w.adopt(woken)
			w.tracer.born(g)
		}
		w.procs.enqueue(g)
	}
}

func init() {
	moveKinds[schedule.Go] = moveKind{
		ready: func(w *World, mv Move) Readiness { return enabledIf(w.readyGoroutine(mv) != nil) },
		play: func(w *World, mv Move) {
			a, g := w.edit(mv.Actor), w.procs.goroutine(mv)
			if w.procs.dequeue(g); g.busy <= spinAfter {
				w.procs.rouse()
			}
			w.tracer.enter(g)
			if stop := new(sim.Stop); w.watched(a, g, stop) {
				w.Visible = true // A property may read an object that the processes share.
				w.stopped(a, g, stop)
			}
		},
	}
}

// resume runs a goroutine to the end of its step.
func (w *World) resume(g *goroutine, stop *sim.Stop) {
	mv := g.move(schedule.Go)
	quota, watch := w.preempter.Quota(mv)
	last := min(quota, quantum)
	for {
		skip := last - w.Points
		if watch || w.tracer.follows(g) {
			skip = 0
		}
		w.tracer.proceed(g)
		*stop = w.procs.sim.Resume(g.G, skip)
		w.Points, w.Path = w.Points+stop.Points, w.Path|stop.Path
		g.point = stop.PC
		w.tracer.proceeded(g, stop)
		w.collect()
		switch stop.Kind {
		case sim.AtPoint:
			// The quantum comes first, so that a step ends in the same place in any run.
			asked := watch && w.preempter.Preempts(mv, w.m.pointAt(g))
			w.Preempted = w.Points < quantum && (asked || w.Points == quota)
			if w.Points++; w.Preempted || w.Points > quantum {
				return
			}
		case sim.Trapped:
			if !w.serve(g, stop.Request) {
				return
			}
		default:
			return
		}
	}
}

// serve answers a request that is no step of its own, and reports whether the
// goroutine goes on.
func (w *World) serve(g *goroutine, request any) bool {
	switch r := request.(type) {
	case *trap.Caller:
		if r.Received = g.envelope.message != nil; r.Received {
			sender := g.envelope.sender()
			r.Actor, r.Call = sender.Actor, sender.Call
		}
		return true
	case *socket.SimCall:
		return w.serveSocket(g, r)
	case *trap.Log:
		e := Event{Kind: "log", Actor: publicID(g.Host), Value: withoutDirectories(r.Text), Site: r.Site}
		if r.Fails {
			e.Detail = "fails"
			w.violate(&Breach{Property: TestProperty, Err: errors.New(strings.Replace(e.Site+": "+e.Value, ": \n", ":\n", 1))})
		}
		w.tracer.add(e)
		return !r.Fails
	}
	return false
}

// stopped deals with the way in which a goroutine's step ended.
func (w *World) stopped(a *actorData, g *goroutine, stop *sim.Stop) {
	p := w.procs.of(g.Host)
	g.busy += w.Points + pointsPerStep
	switch request := stop.Request.(type) {
	case *trap.Operation:
		w.beginOperation(a, g, request)
		return
	case *trap.Receive:
		g.receive, g.busy, p.receivers = request, 0, append(p.receivers, g)
		w.handOut(a)
	case *socket.SimCall:
		g.busy, g.rest = 0, 0
	}
	switch stop.Kind {
	case sim.AtPoint, sim.Yielded:
		w.procs.enqueue(g)
		if w.GaveWay = true; w.Preempted {
			w.tracer.goroutine("switch", g)
			return
		}
	case sim.Blocked:
		g.busy, g.rest = 0, 0
	case sim.Ended:
		w.tracer.goroutine("exit", g)
		p.goroutines[g.number] = nil
		if p.living--; p.living == 0 {
			w.die(g.Host, "stopped")
		}
	case sim.Panicked:
		w.panicked(g, stop)
	}
	if g == w.procs.of(mainID).root {
		w.letBegin()
	}
}

func (w *World) panicked(g *goroutine, stop *sim.Stop) {
	reason, isText := stop.Panic.(string)
	if err, ok := stop.Panic.(error); ok && errors.Is(err, actor.ErrMisuse) {
		w.Err = fmt.Errorf("%s, at %v: %w", w.Name(g.Host), g.Where(), err)
		return
	} else if ok {
		reason = fmt.Sprint(err)
	} else if !isText {
		reason = pretty.Format(stop.Panic)
	}
	w.crash(g.Host, withoutDirectories(script.WithoutAddresses(reason)), func() (site, stack string) {
		return g.Where().String(), withoutDirectories(stop.Stack)
	})
}

var directory = regexp.MustCompile(`(?:\b[A-Za-z]:)?[^\s:()"'=]*/([^\s/]+\.(?:go|s):\d)`)

// withoutDirectories cuts each place in the source down to its file and line, so that
// a trace is the same on every machine.
func withoutDirectories(text string) string {
	if !strings.Contains(text, ".go:") {
		return text
	}
	return directory.ReplaceAllString(text, "$1")
}

func misusef(format string, args ...any) error {
	return fmt.Errorf("%w: %s", actor.ErrMisuse, fmt.Sprintf(format, args...))
}
