package reference

import (
	"slices"

	"github.com/doubletake-go/doubletake/sched"
)

// A step is a world in the middle of changing, and what has happened so far.
// Where a step can go more than one way it forks, and each fork ends by calling
// done.
type step struct {
	*world
	record
	// networked says that the step has sent or spawned. Until then, a change of
	// the network could as well come before the step.
	networked bool
	done      func(*step)
}

// A record is what properties learn from a step, besides the world after it.
type record struct {
	hazards hazard
	emitted []emission
	// served lists whose wait the step ended.
	served []turn
	// cut says that the step passed a bound.
	cut bool
	// overflowed says that it ended at a send that passed the bound on mail.
	overflowed bool
	// elapsed is how long the step took.
	elapsed int
	readNow bool
	// belied says that Main has ended with another N than was foretold.
	belied bool
	// unsupported says that the interpreter cannot tell what the step does.
	unsupported bool
}

type hazard int

const (
	hazardCrash hazard = 1 << iota
	hazardOvertaking
	hazardRetry
	hazardDoubleEffect
	hazardDoubleSend
)

type emission struct{ from, kind, value int }

// A turn is something that fairness is owed to: an actor, one thread of a
// Concurrent actor, an envelope in flight, a timeout, the end of a pause, the
// clock, or (the zero turn) healing.
type turn struct {
	timeout, resume, wait bool
	actor                 int
	thread                thread
	envelope              envelope
}

func (w *world) turnOf(id int, t thread) turn {
	if id == mainID || !w.roleOf(id).Concurrent {
		return turn{actor: id}
	}
	// These can change while the thread waits.
	t.timer, t.call.left = 0, 0
	t.kept.number, t.replied.number, t.envelope.call, t.envelope.carried.number = 0, 0, 0, 0
	return turn{actor: id, thread: t}
}

func (s *step) fork() *step {
	c := *s
	c.world, c.emitted, c.served = s.clone(), slices.Clone(s.emitted), slices.Clone(s.served)
	return &c
}

// steps calls done with every step from w, and returns the turns that can be
// taken. A run ends where there are none.
func (w *world) steps(done func(*step)) (owed []turn) {
	still := &step{world: w, done: done}
	take := func(t turn) *step {
		owed = append(owed, t)
		s := still.fork()
		s.served = append(s.served, t)
		return s
	}
	urgent := false // something has to happen before time can pass
	for index, p := range w.processes {
		id := index
		if index == 0 {
			id = mainID
		}
		for i, t := range p.threads {
			switch in, _ := w.next(id, &t); {
			case p.paused:
			case !w.blocked(id, &t):
				urgent = true
				take(w.turnOf(id, t)).perform(id, i)
			case in.sends():
				still.drop(id, i)
			case t.call.phase == waiting && t.call.timed && t.call.left == 0:
				urgent = true
				take(w.timeoutOf(id, t)).timeOut(id, i)
			}
			still.redeliver(id, i)
		}
		if p.paused {
			urgent = urgent || p.pauseLeft == 0
			s := take(turn{actor: id, resume: true})
			s.process(id).paused, s.process(id).pauseLeft = false, 0
			done(s)
		}
		still.strike(id)
	}
	for i, e := range w.flight {
		if w.canArrive(i) {
			urgent = urgent || e.left == 0
			take(turn{envelope: e}).land(i)
		}
	}
	if !urgent && w.deadlineAhead() {
		take(turn{wait: true}).wait()
	}
	if w.partitioned {
		s := take(turn{})
		s.heal()
		done(s)
	}
	still.partition(done)
	return owed
}

// land is the step in which flight[i] arrives.
func (s *step) land(i int) {
	e := s.flight[i]
	if s.overtakes(i) {
		s.hazards |= hazardOvertaking
	}
	if e.inOutbox && e.answers != 0 && s.process(e.to).paused {
		s.flight[i].inOutbox, s.flight[i].left = false, 0
		s.done(s)
		return
	}
	s.flight = slices.Delete(s.flight, i, i+1)
	thread := -1 // that goes on in this step
	switch {
	case e.answers != 0:
		thread = s.receiveReply(e)
	case !s.gone(e.to):
		if len(s.process(e.to).threads) == 0 && !s.roleOf(e.to).Concurrent {
			thread = 0
		}
		s.forget(e.to, e.handle)
		e.handle, e.left, e.inOutbox = 0, 0, false
		s.arrive(e, 1)
	}
	if !s.pulls() || thread < 0 || s.process(e.to).fate != living {
		s.done(s)
		return
	}
	if e.answers == 0 {
		s.redeliver(e.to, thread)
		s.strike(e.to)
	}
	s.perform(e.to, thread)
}

// arrive puts copies of an envelope in its recipient's inbox.
func (s *step) arrive(e envelope, copies int) {
	p, r := s.process(e.to), s.roleOf(e.to)
	if r.Static && !s.accepts(e) || r.Unmasked && !p.ready && s.interrupts() {
		s.die(e.to, crashed)
		return
	}
	if s.interrupts() && p.ready && !r.Concurrent && len(p.threads) > 0 && !s.listens(e.to) {
		if s.Bounds.Preemptions != 0 {
			s.preemptions++
			s.cut = s.cut || s.Bounds.Preemptions == sched.None || s.preemptions > s.Bounds.Preemptions
		}
		p.inbox = slices.Insert(p.inbox, 0, s.abandon(e.to, 0))
	}
	for range copies {
		p.inbox = append(p.inbox, e)
	}
	s.begin(e.to)
}

// begin starts whatever attempts an actor can start.
func (s *step) begin(id int) {
	p := s.process(id)
	for p.ready && len(p.inbox) > 0 && (len(p.threads) == 0 || s.roleOf(id).Concurrent) {
		t := thread{locals: p.state, envelope: p.inbox[0]}
		s.advance(id, &t)
		p.inbox, p.threads = p.inbox[1:], append(p.threads, t)
	}
}

// boot starts an actor's Init, and ends it too if it has no operations.
func (s *step) boot(id int) {
	p := s.process(id)
	p.ready, p.state, p.paused, p.pauseLeft = false, locals{}, false, 0
	p.threads = []thread{{locals: locals{n: p.firstN}}}
	s.advance(id, &p.threads[0])
	if s.roleOf(id).Unmasked {
		return
	}
	switch in, _ := s.next(id, &p.threads[0]); in.Op {
	case opCommit:
		s.commit(id, 0)
	case opPanic:
		s.die(id, crashed)
	}
}

func (s *step) commit(id, i int) {
	p := s.process(id)
	t := p.threads[i]
	p.threads = slices.Delete(p.threads, i, i+1)
	switch {
	case id == mainID:
		s.belied = s.late != 0 && s.late != 1+t.n
		p.fate = stopped
		s.flight = slices.DeleteFunc(s.flight, func(e envelope) bool { return e.to == id && !e.inOutbox })
	case t.stopping:
		s.die(id, stopped)
	default:
		p.ready, p.state = true, t.locals
		s.begin(id)
	}
}

// abandon ends an attempt and returns its envelope.
func (s *step) abandon(id, i int) envelope {
	s.hangUp(id, i)
	p := s.process(id)
	t := p.threads[i]
	p.threads = slices.Delete(p.threads, i, i+1)
	s.hazards |= hazardRetry
	e := t.envelope
	e.abandoned = marks{e.abandoned.effect || t.did.effect, e.abandoned.send || t.did.send}
	return e
}

func (s *step) die(id int, how fate) {
	if how == crashed {
		s.hazards |= hazardCrash
	}
	p := s.process(id)
	for i := range p.threads {
		s.hangUp(id, i)
	}
	watchers := p.watchers
	*p = process{status: status{fate: how}}
	s.flight = slices.DeleteFunc(s.flight, func(e envelope) bool { return e.to == id && !e.inOutbox })
	for _, watcher := range watchers {
		s.notify(watcher, id)
	}
}

func (s *step) notify(watcher, dead int) {
	if s.alive(watcher) {
		s.flight = append(s.flight, envelope{from: dead, to: watcher, kind: kindDown, left: s.latency(), value: int(s.process(dead).fate - 1)})
	}
}

// forget clears every copy of the handle of a timer that is no longer pending.
func (s *step) forget(id, handle int) {
	p := s.process(id)
	if p.state.timer == handle {
		p.state.timer = 0
	}
	for i := range p.threads {
		if p.threads[i].timer == handle {
			p.threads[i].timer = 0
		}
	}
}
