package reference

import (
	"slices"

	"github.com/doubletake-go/doubletake/sched"
)

// proceed moves thread i of an actor past the operation it has just performed,
// and runs it on to its next stop.
func (s *step) proceed(id, i int) {
	if s.process(id).fate != living {
		s.done(s)
		return
	}
	t := &s.process(id).threads[i]
	if t.call.phase == notCalling {
		t.pc++
	}
	s.advance(id, t)
	in, _ := s.next(id, t)
	if s.isStop(in) || in.Op == opHang {
		s.done(s)
		return
	}
	s.redeliver(id, i)
	s.strike(id)
	if id != mainID && s.networked && in.sends() {
		s.repartition(func(s *step) { s.perform(id, i) })
	}
	s.perform(id, i)
}

// perform does the next operation of thread i of an actor, and the rest of the step.
func (s *step) perform(id, i int) {
	t := &s.process(id).threads[i]
	in, to := s.next(id, t)
	switch in.Op {
	case opCommit:
		s.commit(id, i)
		s.done(s)
		return
	case opHang:
		s.done(s)
		return
	case opSend, opAnonymous, opCall, opReply, opAnswer:
		s.drop(id, i)
		s.duplicate(id, i)
		s.send(id, i, 1)
		return
	case opChoose:
		other := s.fork()
		other.process(id).threads[i].n = 1
		other.proceed(id, i)
		t.n = 0
	case opAwait:
		t.n, t.call = t.call.reply, call{}
	case opNow:
		s.readClock(id, i)
		return
	case opPanic:
		s.die(id, crashed)
	case opEmit:
		s.effect(t)
		s.emitted = append(s.emitted, emission{id, in.Arg, t.n})
	case opSpawn:
		if s.late == 0 && s.uses(opLate) {
			s.foretell(id, i)
			return
		}
		s.effect(t)
		s.spawn(id, t, in.Arg)
	case opStop:
		t.stopping = true
	case opKill:
		s.unsupported = s.unsupported || s.unborn(to)
		if s.alive(to) {
			s.die(to, killed)
		}
	case opReject:
		s.hazards |= hazardCrash
		if s.alive(to) {
			s.die(to, crashed)
		}
	case opMonitor:
		s.monitor(id, to)
	case opAfter:
		s.after(id, t, in)
	case opCancel:
		s.cancel(id, t.timer)
	case opNewCell:
		s.cells = append(s.cells, t.n)
		if id != mainID {
			t.cell = len(s.cells)
		}
	case opLoad:
		t.n = *s.cell(t, in.Arg)
	case opStore:
		s.effect(t)
		*s.cell(t, in.Arg) = t.n
	case opUpdate:
		s.effect(t)
		t.n = (*s.cell(t, in.Arg) + 1) % values
		*s.cell(t, in.Arg) = t.n
	}
	s.proceed(id, i)
}

func (s *step) effect(t *thread) {
	if t.envelope.abandoned.effect {
		s.hazards |= hazardDoubleEffect
	}
	t.did.effect = true
}

// send completes a Send that yields the given number of copies.
func (s *step) send(id, i, copies int) {
	t := &s.process(id).threads[i]
	in, to := s.next(id, t)
	s.effect(t)
	if t.envelope.abandoned.send {
		s.hazards |= hazardDoubleSend
	}
	t.did.send, s.networked = true, true
	lost := copies == 0 || s.lost(id, i) || s.severed(id, to)
	e := t.note(in)
	e.from, e.to, e.anonymous, e.answers = id, to, in.Op == opAnonymous, s.noteReply(t, in)
	if in.Op == opCall {
		e.call = s.dial(id, t, in.Span)
	}
	if lost {
		s.proceed(id, i)
		return
	}
	if s.crowded(id, to, copies) {
		s.overflowed = true
		s.done(s)
		return
	}
	preemptsItself := false
	switch {
	case !s.direct() || e.answers != 0 && s.process(to).paused:
		e.left, e.inOutbox = s.latency(), s.Delivery == sched.Outbox
		s.flight = append(s.flight, slices.Repeat([]envelope{e}, copies)...)
	case e.answers != 0:
		s.receiveReply(e)
	default:
		preemptsItself = s.Delivery == sched.Exceptions && to == id && s.process(id).ready && !s.roleOf(id).Concurrent
		s.arrive(e, copies)
	}
	if preemptsItself {
		s.done(s)
		return
	}
	s.proceed(id, i)
}

// lost reports whether what a thread is about to send has nobody to go to.
func (s *step) lost(id, i int) bool {
	t := &s.process(id).threads[i]
	in, to := s.next(id, t)
	return s.gone(to) && !(to == mainID && t.answering(in).number != 0 && s.process(to).fate == living)
}

// note returns the message that an instruction makes.
func (t *thread) note(in instr) envelope {
	e := envelope{kind: in.Arg, value: t.n}
	if in.Carry && in.Arg != kindStray {
		e.carried = t.kept
	}
	return e
}

// foretell goes on with each N that Main might end with. The graph loses the runs
// in which it does not.
func (s *step) foretell(id, i int) {
	for n := range values {
		s := s.fork()
		s.late = 1 + n
		s.perform(id, i)
	}
}

func (s *step) spawn(id int, t *thread, role int) {
	t.child, s.networked = len(s.processes), true
	// Code knows Main's children by their IDs, which another's spawn would shift.
	s.unsupported = s.unsupported || id != mainID && t.child <= s.mainSpawns()
	s.processes = append(s.processes, process{status: status{role: role, parent: id, firstN: t.n, farSide: s.process(id).farSide}})
	s.boot(t.child)
}

func (s *step) monitor(watcher, id int) {
	switch {
	case s.unborn(id):
		s.unsupported = true
	case s.alive(id):
		s.process(id).watchers = append(s.process(id).watchers, watcher)
	default:
		s.notify(watcher, id)
	}
}

func (s *step) pending(id, handle int) int {
	return slices.IndexFunc(s.flight, func(e envelope) bool { return e.to == id && e.handle == handle })
}

func (s *step) after(id int, t *thread, in instr) {
	if id == mainID {
		return
	}
	t.timer = 1
	for s.pending(id, t.timer) >= 0 {
		t.timer++
	}
	e := t.note(in)
	e.from, e.to, e.timer, e.handle, e.left = id, id, true, t.timer, s.rounded(in.Span)
	s.flight = append(s.flight, e)
}

func (s *step) cancel(id, handle int) {
	if handle == 0 {
		return
	}
	i := s.pending(id, handle)
	s.served = append(s.served, turn{envelope: s.flight[i]})
	s.flight = slices.Delete(s.flight, i, i+1)
	s.forget(id, handle)
}

func (s *step) cell(t *thread, number int) *int {
	if number == 0 {
		number = t.cell
	}
	return &s.cells[number-1]
}
