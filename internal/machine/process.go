package machine

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/seam"
	"github.com/doubletake-go/doubletake/internal/sim"
	"github.com/doubletake-go/doubletake/internal/simnet"
	"github.com/doubletake-go/doubletake/internal/trap"
	"github.com/doubletake-go/doubletake/internal/value"
)

// processes is what a world with processes holds besides its parts. Goroutines cannot
// be saved or hashed, so no search ever sees such a world. Main is a process in it too,
// so that what it makes belongs to the simulation.
type processes struct {
	sim     *sim.Sim
	noise   uint64
	slowed  bool            // every message takes the whole latency
	net     *simnet.Network // nil until it is used
	byActor []*process
	// ready holds the goroutines that can run, the one that has waited longest first.
	ready []*goroutine
	held  []*goroutine // by a pause of their own
	// resting counts the spinning goroutines that have had their turn.
	resting int
	// unstarted holds the actors that Main has spawned and not yet let begin. They may
	// have captured variables that it has yet to set.
	unstarted []int
	begun     bool // Main has let the actors that it spawned begin
}

// few is how many goroutines there is room for at first.
const few = 8

// process holds the goroutines of one actor that is a process.
type process struct {
	// goroutines holds all that it has ever had, by number; one that has ended is nil.
	goroutines []*goroutine
	living     int
	root       *goroutine   // the one that runs its Main
	receivers  []*goroutine // waiting for mail, oldest first
}

func (a *actorData) isProcess() bool { return a.behavior != nil && a.behavior.Program != nil }

func (m *Model) validateProcesses() error {
	switch {
	case m.Exhaustive:
		return errors.New("the system has a process, whose goroutines cannot be saved or compared, so not every schedule can be tried; " +
			"use Check, or write that part as an actor")
	case m.Clock == nil:
		return errors.New("the system has a process, which reads the time; set System.Clock, if only to &sched.Clock{}")
	}
	return sim.Check()
}

// Open must come before each Reset of a world with processes, and Close after the run.
// The noise decides select's choice, map order and random numbers. The last words are
// printed if the test binary dies in the run.
func (r *Run) Open(noise uint64, p Preempter, lastWords string) error {
	s, err := sim.New(noise)
	if err != nil {
		return err
	}
	if s.SetLastWords(lastWords); StopsBeforeUnlock(noise) {
		s.StopBeforeUnlock()
	}
	if r.m.HidesRaces() && !r.Blind {
		s.OrderAll()
	}
	w := r.World
	w.procs, w.preempter = &processes{sim: s, noise: noise, ready: make([]*goroutine, 0, few)}, p
	return nil
}

// Close ends every goroutine. It reports whether the race detector saw a race, and
// returns why the run cannot be trusted, if it cannot.
func (w *World) Close() (raced bool, doubt error) {
	doubt = w.procs.sim.Close()
	return w.procs.sim.Raced(), doubt
}

// Latency returns how long a message or a segment takes to arrive, as the run's noise has
// it. Bugs lie at the ends of the range, so those are likeliest. Saved seeds depend on it.
func (w *World) Latency(message uint64) time.Duration {
	c, noise := w.m.Clock, w.procs.noise
	// In one run in four most messages are quick, so that many can overtake one that is slow.
	random, mostlyQuick := value.Mix(noise, message), noise>>2%4 == 1
	switch {
	case w.procs.slowed:
		return c.Latency
	case noise == 0, random%4 == 0, mostlyQuick && random%8 != 1:
		return 0
	case random%4 == 1:
		return c.Latency
	}
	return c.Round(c.Latency / 100 * time.Duration(random>>8%101))
}

// SlowDown gives every message the whole latency for the rest of the run.
func (w *World) SlowDown() { w.procs.slowed = true }

func (p *processes) of(id int) *process {
	for len(p.byActor) <= id {
		p.byActor = append(p.byActor, nil)
	}
	if p.byActor[id] == nil {
		p.byActor[id] = &process{goroutines: make([]*goroutine, 0, few)}
	}
	return p.byActor[id]
}

// startProcess is a process's Init.
func (w *World) startProcess(a *actorData) {
	id, s := a.id(), w.procs.sim
	running, _ := w.m.Runner.Values.Intern(seam.Running{}) // An empty struct cannot be refused.
	a.starting, a.state, a.threads = false, script.State{Value: running}, a.threads[:0]
	if w.settleSkew(a); a.skew != 0 {
		s.SetSkew(id, a.skew)
	}
	s.SetHostname(id, hostname(a))
	c, program := seam.NewContext(trap.NewRuntime(id, int(publicID(id)), w.Name(id))), a.behavior.Program
	root := w.adopt(s.Start(id, func() { program(&c) }))
	w.procs.of(id).root, root.isRoot = root, true
	w.collect()
}

// endProcess ends the goroutines of a process that dies or restarts. struck says that it was
// killed or restarted, and did not end by itself.
func (w *World) endProcess(id int, struck bool) {
	p, ofIt := w.procs, func(g *goroutine) bool { return g.Host == id }
	p.sim.Kill(id)
	w.closeSockets(id, struck)
	p.ready, p.held = slices.DeleteFunc(p.ready, ofIt), slices.DeleteFunc(p.held, ofIt)
	inside := p.of(id)
	clear(inside.goroutines)
	inside.living, inside.receivers = 0, nil
	w.collect() // The locks that it held are free.
}

// holdBack keeps a child from beginning if Main is spawning it, and reports whether it did.
func (t *turn) holdBack(child *actorData) bool {
	p := t.w.procs
	if p == nil || t.thread().goroutine != p.of(mainID).root {
		return false
	}
	child.starting, p.unstarted = true, append(p.unstarted, child.id())
	return true
}

// letBegin starts the actors that Main has held back.
func (w *World) letBegin() {
	unstarted := w.procs.unstarted
	w.procs.unstarted, w.procs.begun = nil, true
	for _, id := range unstarted {
		if a := w.edit(id); a.life == Alive && a.starting && len(a.threads) == 0 {
			w.Visible = true
			w.beginInit(a, !a.behavior.Unmasked)
		}
	}
}

// beginOperation gives a goroutine's call on its context a thread, which performs it
// in a later step as an attempt would.
func (w *World) beginOperation(a *actorData, g *goroutine, o *trap.Operation) {
	call := func(r seam.Runtime) { o.Do(r, func(job func()) { w.callBack(g, o, job) }) }
	a.threads = append(a.threads, thread{goroutine: g})
	t := &a.threads[len(a.threads)-1]
	w.reach(a, t, w.m.Runner.One(a.behavior, o.Site, call, w.foresee(a, t)))
	// Main's children stay held back while it only spawns, makes cells or puts mail in flight,
	// since they could not tell if that had been done before they began.
	op := t.at.Op
	if g == w.procs.of(mainID).root && op != script.Spawn && op != script.NewCell && (op != script.Send || w.m.Delivery.Immediate()) {
		w.letBegin()
	}
}

// callBack runs f on a goroutine that waits for an operation, with nothing in between.
func (w *World) callBack(g *goroutine, o *trap.Operation, f func()) {
	o.Job = f
	stop := w.procs.sim.Resume(g.G, maxStepOps)
	if stop.Kind == sim.Panicked {
		panic(stop.Panic)
	}
	if stop.Request != any(o) {
		panic(misusef("the function given to Update must not block or use the context; do that before or after"))
	}
	o.Job = nil
}

// endOperation lets a goroutine go on once its thread is through.
func (w *World) endOperation(a *actorData, index int) {
	t := a.threads[index]
	a.threads = slices.Delete(a.threads, index, index+1)
	if t.at.Did&script.DidStop != 0 {
		w.die(a.id(), "stopped")
		return
	}
	if last := t.at.Parent; last != nil && last.Value != nil {
		if w.Imprint = last.Value.Hash; last.Op == script.Await {
			t.goroutine.busy = 0 // It has waited, so it is not spinning.
		}
	}
	w.procs.enqueue(t.goroutine)
}

// post is store.post, but also sets the letter's twin number, so that each twin gets its own latency.
func (w *World) post(l letter) {
	if w.procs != nil {
		for _, other := range slices.Backward(w.peek(int(l.to)).flight) {
			if other.from == l.from && other.left == l.left {
				l.twin = other.twin + 1
				break
			}
		}
	}
	w.store.post(l)
}

// Link identifies the sender of what a move delivers and, among the letters that it has
// sent to the actor at one instant, this one.
func (w *World) Link(mv Move) uint64 {
	link := uint64(w.Origin(mv))
	if mv.Kind == schedule.Arrive {
		link |= uint64(w.peek(mv.Actor).flight[mv.Index].twin) << 32
	}
	return value.Mix(uint64(mv.Actor), link)
}

// handOut gives the process's mail to the goroutines that wait for it.
func (w *World) handOut(a *actorData) {
	for p := w.procs.of(a.id()); len(a.inbox) > 0 && len(p.receivers) > 0; p.receivers = p.receivers[1:] {
		g := p.receivers[0]
		g.envelope = a.inbox[0]
		a.inbox = withoutFirst(a.inbox)
		g.receive.Sender, g.receive.Message = g.envelope.sender().Actor, g.envelope.message.Copy()
		if g.receive = nil; w.tracer != nil {
			e := w.tracer.inward("receive", &g.envelope)
			e.Goroutine, e.Site = g.label(), g.Where().String()
			w.tracer.add(e)
		}
		w.procs.enqueue(g)
	}
}

func init() {
	moveKinds[schedule.Alarm] = moveKind{
		ready: func(w *World, _ Move) Readiness {
			at, set := w.procs.sim.NextTimer()
			return enabledIf(set && at <= w.procs.sim.Now())
		},
		play: func(w *World, _ Move) {
			w.procs.sim.Fire()
			w.collect()
		},
	}
	moveKinds[schedule.Hold] = moveKind{
		ready: func(w *World, mv Move) Readiness {
			return enabledIf(w.readyGoroutine(mv) != nil && !w.read(mv.Actor).behavior.Reliable)
		},
		play: func(w *World, mv Move) {
			p, g := w.procs, w.readyGoroutine(mv)
			p.dequeue(g)
			g.holdLeft, p.held = w.m.span(w.m.Clock.Pause), append(p.held, g)
			w.tracer.goroutine("pause", g)
		},
	}
	moveKinds[schedule.Release] = moveKind{
		ready: func(w *World, mv Move) Readiness {
			return enabledIf(slices.Contains(w.procs.held, w.procs.goroutine(mv)))
		},
		play: func(w *World, mv Move) {
			p := w.procs
			g := p.goroutine(mv)
			p.held = slices.DeleteFunc(p.held, func(other *goroutine) bool { return other == g })
			p.enqueue(g)
			w.tracer.goroutine("resume", g)
		},
	}
}

// GoroutineMoves appends the steps of the goroutines that can run and are not resting,
// in the order in which they became ready. All are Enabled.
func (w *World) GoroutineMoves(moves []Move) []Move {
	for _, g := range w.procs.ready {
		if !g.resting && !w.peek(g.Host).paused {
			moves = append(moves, g.move(schedule.Go))
		}
	}
	return moves
}

// timeHasStopped reports whether the function of CheckGoroutines has returned.
func (w *World) timeHasStopped() bool {
	return w.m.Watches(Goroutines) && w.procs.of(mainID).root.Ended()
}

// processOutlook takes account of goroutines, their timers and the network, and reports false if
// time cannot pass because of them.
func (w *World) processOutlook(o *Outlook) bool {
	p := w.procs
	for _, g := range p.ready {
		switch {
		case w.read(g.Host).paused:
		case !g.resting:
			return false
		default:
			o.Most = min(o.Most, w.m.Clock.Round(g.rest))
		}
	}
	for _, g := range p.held {
		if o.Most = min(o.Most, g.holdLeft); g.holdLeft == 0 {
			return false
		}
	}
	if at, set := p.sim.NextTimer(); set {
		o.Most = min(o.Most, w.m.Clock.Round(at-p.sim.Now()))
	}
	if p.net != nil {
		if next := min(p.net.NextArrival(), p.net.NextDeadline()); next != simnet.Never {
			o.Most = min(o.Most, max(0, next-w.Now()))
		}
	}
	return o.Most > 0 && !w.timeHasStopped()
}

// advance moves the simulation's clock, after a wait of the given span.
func (p *processes) advance(now, span time.Duration) {
	p.sim.Advance(now)
	for _, g := range p.held {
		g.holdLeft -= span
	}
	p.rouse()
}

// keepProcess is for a process whose spawner has been run again. The process keeps its old closure,
// so it could share no variable with a process that the spawner makes later, and that is an error.
func (w *World) keepProcess(b *script.Behavior, later []*script.Behavior) {
	if slices.ContainsFunc(later, func(b *script.Behavior) bool { return b != nil && b.Program != nil }) {
		w.Err = fmt.Errorf("the actor that spawned the process %v has been run again, and goes on to spawn another process, "+
			"which would not share its variables; spawn processes from Main or from a process, or one in each attempt", b)
	}
}
