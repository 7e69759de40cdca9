package machine

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
)

// Clock mirrors sched.Clock.
type Clock struct{ Tick, Latency, Skew, Pause, Until time.Duration }

// clockData is the clock's part. Deadlines are not in it: each letter, call and
// pause holds the time that it has left, so a periodic system returns to a state.
type clockData struct {
	now time.Duration
	// instants counts the timers of no length set since time last could pass.
	instants int
}

const (
	baseInstants, instantsPerActor = 1000, 10
	// skewSteps is how finely an offset is chosen when there is no tick.
	skewSteps = 1000
	// longest keeps sums of durations from overflowing. It is 73 years.
	longest = time.Duration(math.MaxInt64 / 4)
)

func (c *Clock) validate(faults *Budget) error {
	if faults[schedule.Pause] > 0 && (c == nil || c.Pause == 0) {
		return errors.New("the budget Faults.Pauses allows a pause, but not how long it may last; set System.Clock, with a Pause")
	}
	if c == nil {
		return nil
	}
	for i, d := range []time.Duration{c.Tick, c.Latency, c.Skew, c.Pause, c.Until} {
		if d < 0 {
			return fmt.Errorf("the duration Clock.%s is negative (%v); use 0 for none", []string{"Tick", "Latency", "Skew", "Pause", "Until"}[i], d)
		}
	}
	return nil
}

// rounded returns a copy whose durations are whole ticks.
func (c *Clock) rounded() *Clock {
	if c == nil {
		return nil
	}
	return &Clock{c.Tick, c.Round(c.Latency), c.Round(c.Skew), c.Round(c.Pause), c.Round(c.Until)}
}

// Round returns d rounded up to a whole number of ticks.
func (c *Clock) Round(d time.Duration) time.Duration {
	if d = min(d, longest); c.Tick > 0 && d%c.Tick != 0 {
		d += c.Tick - d%c.Tick
	}
	return d
}

// span returns how long a duration lasts in this model: without a clock, no time.
func (m *Machine) span(d time.Duration) time.Duration {
	if m.Clock == nil {
		return 0
	}
	d = m.Clock.Round(d)
	if m.Clock.Tick == 0 {
		m.learn(func(l *Learned) {
			for rest := d; rest != 0; {
				l.Grain, rest = rest, l.Grain%rest
			}
		})
	}
	return d
}

func (m *Machine) latency() time.Duration {
	if m.Clock == nil {
		return 0
	}
	return m.span(m.Clock.Latency)
}

// keepsTime reports whether the time itself can matter to what happens next.
func (m *Machine) keepsTime() bool {
	return m.Learned.ReadsNow || m.Learned.Processes || m.Clock.Until > 0
}

// Now returns how much time has passed in the run.
func (w *World) Now() time.Duration { return w.peekClock().now }

func init() {
	operations[script.Now] = operation{
		stop: noStop,
		misuse: func(t *turn) error {
			if t.w.m.Clock == nil {
				return errors.New("the system has no clock, so time has no length; set System.Clock, if only to &sched.Clock{}")
			}
			return nil
		},
		answer: foreseeNow,
		event:  func(t *turn) Event { return Event{Kind: "now", Value: fmt.Sprint(t.answer.Value.Peek())} },
		phrase: func(*World, *script.Node) string { return "read the clock" },
		play:   goOn,
	}
	moveKinds[schedule.Wait] = moveKind{
		ready: func(w *World, mv Move) Readiness {
			o := w.Outlook()
			if o.Ready == Enabled && (mv.Span > o.Most || mv.Span != w.m.Clock.Round(mv.Span)) {
				return Blocked
			}
			return o.Ready
		},
		play: wait,
	}
	moveKinds[schedule.Pause] = moveKind{
		strikes: func(_ *Machine, a *actorData, _ *thread) bool { return !a.behavior.Reliable && !a.paused },
		midStep: true, ready: always,
		play: func(w *World, mv Move) {
			a := w.edit(mv.Actor)
			a.paused, a.pauseLeft = true, w.m.span(w.m.Clock.Pause)
			w.tracer.halt("pause", a)
		},
	}
	moveKinds[schedule.Resume] = moveKind{
		ready: always,
		play: func(w *World, mv Move) {
			a := w.edit(mv.Actor)
			a.paused, a.pauseLeft = false, 0
			w.tracer.add(Event{Kind: "resume", Actor: publicID(mv.Actor)})
		},
	}
}

func foreseeNow(f *forecast, _ *script.Operation) (script.Answer, bool) {
	w, m := f.w, f.w.m
	if m.Clock == nil {
		return script.Answer{}, false
	}
	now := w.Now()
	if f.binding {
		m.learn(func(l *Learned) { l.ReadsNow = true })
		w.settleSkew(f.actor)
		now = w.readClock().now
	}
	v, _ := m.Runner.Values.Intern(now + f.actor.skew) // A number cannot be refused.
	return script.Answer{Value: v}, true
}

// settleSkew chooses how far ahead an actor's clock is, unless that has been done.
func (w *World) settleSkew(a *actorData) {
	c := w.m.Clock
	if c.Skew == 0 || a.skewed || a.id() == mainID {
		return
	}
	unit := cmp.Or(c.Tick, max(1, c.Skew/skewSteps))
	steps := int(min((c.Skew+unit-1)/unit, math.MaxInt32-1))
	a.skewed, a.skew = true, min(c.Skew, unit*time.Duration(w.decider.Offset(a.id(), steps+1)))
}

// countInstant notes a timer of no length, and refuses too many in a row.
func (w *World) countInstant() error {
	c := w.editClock()
	if c.instants++; c.instants > baseInstants+instantsPerActor*w.readCensus().actors {
		return fmt.Errorf("%d timers of no length were set in a row, so time never passes and no later deadline would be checked; "+
			"give the timer a duration", c.instants)
	}
	return nil
}

// land takes the deadline off a letter that has arrived. With a latency, time could have passed
// while it was on its way, so the count of timers of no length starts again.
func (w *World) land(l *letter) {
	if l.left = 0; w.m.Clock != nil && w.m.Clock.Latency > 0 && w.readClock().instants > 0 {
		w.editClock().instants = 0
	}
}

// Outlook says whether time can pass, and how much.
type Outlook struct {
	Ready Readiness
	// Most is the time to the nearest deadline.
	Most time.Duration
	// Open says that something else could happen at any moment before then.
	Open bool
}

// Outlook looks at every actor, and so is not cheap.
func (w *World) Outlook() (o Outlook) {
	o.Most = math.MaxInt64
	for id, last := 0, w.readCensus().actors; id <= last; id++ {
		a := w.read(id)
		w.ahead = w.Moves(w.ahead[:0], id)
		for _, mv := range w.ahead {
			if w.Ready(mv) == Blocked {
				o.Open = o.Open || w.partitionMayRelease(a, mv)
				continue
			}
			if o.Open = true; w.Slack(mv) == 0 {
				return Outlook{}
			}
		}
		for left := range a.deadlines {
			o.Most = min(o.Most, *left)
		}
		if w.m.faulty && !o.Open {
			w.ahead = w.FaultMoves(w.ahead[:0], id)
			for _, mv := range w.ahead {
				o.Open = o.Open || w.Ready(mv) == Enabled
			}
		}
	}
	if w.procs != nil && !w.processOutlook(&o) || o.Most == math.MaxInt64 {
		return Outlook{}
	}
	if o.Ready = Enabled; w.m.keepsTime() {
		if o.Most = min(o.Most, cmp.Or(w.m.Clock.Until, 3*longest)-w.readClock().now); o.Most <= 0 {
			return Outlook{Ready: Cut}
		}
	}
	return o
}

// partitionMayRelease reports whether a blocked move is a send, which would stop
// waiting if a partition began.
func (w *World) partitionMayRelease(a *actorData, mv Move) bool {
	return mv.Kind == schedule.Run && w.m.Delivery == exceptions && a.threads[mv.Index].at.Op.Sends() && w.affords(schedule.Partition)
}

// Slack returns how long a move of an actor can still be put off.
func (w *World) Slack(mv Move) time.Duration {
	switch a := w.read(mv.Actor); mv.Kind {
	case schedule.Arrive:
		return a.flight[mv.Index].left
	case schedule.Dispatch:
		return a.outbox[0].left
	case schedule.Resume:
		return a.pauseLeft
	}
	return 0
}

// deadlines yields the time left to each of the actor's deadlines that lies ahead.
func (a *actorData) deadlines(yield func(*time.Duration) bool) {
	visit := func(left *time.Duration) bool { return *left == 0 || yield(left) }
	for _, letters := range [][]letter{a.flight, a.timers, a.outbox} {
		for i := range letters {
			if !visit(&letters[i].left) {
				return
			}
		}
	}
	for i := range a.threads {
		if !visit(&a.threads[i].left) {
			return
		}
	}
	visit(&a.pauseLeft)
}

// wait lets time pass. A move with no Span is the search's: it goes to the next
// deadline if nothing can happen on the way, and otherwise one tick.
func wait(w *World, mv Move) {
	span := mv.Span
	if span == 0 {
		o := w.Outlook()
		if span = o.Most; o.Open {
			span = min(span, cmp.Or(w.m.Clock.Tick, w.m.Learned.Grain))
		}
	}
	for id, last := 0, w.readCensus().actors; id <= last; id++ {
		for range w.read(id).deadlines {
			for left := range w.edit(id).deadlines {
				*left -= span
			}
			break
		}
	}
	c := w.editClock()
	c.now, c.instants, w.Elapsed = c.now+span, 0, span
	if w.procs != nil {
		w.procs.advance(c.now, span)
	}
	if w.tracer != nil {
		w.tracer.add(Event{Kind: "wait", Detail: span.String()})
	}
}
