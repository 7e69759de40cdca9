package reference

import (
	"slices"
)

// A caller says where a reply goes. Its number is 0 if the envelope was no call.
type caller struct{ owner, number int }

// over replaces every copy of a call's number, wherever it is, as soon as the call
// is no longer waited for. So a late reply can never be taken for a later call's.
const over = -1

// A call is the one that a thread is in.
type call struct {
	phase  phase
	number int
	timed  bool
	left   int // until the timeout
	reply  int
}

type phase int

const (
	notCalling phase = iota
	waiting
	answered
)

// listens reports whether an actor's only thread, or its first, waits for a reply.
func (w *world) listens(id int) bool {
	threads := w.process(id).threads
	return len(threads) > 0 && threads[0].call.phase == waiting
}

func (w *world) timeoutOf(id int, t thread) turn {
	timeout := w.turnOf(id, t)
	timeout.timeout = true
	return timeout
}

func (t *thread) caller() caller { return caller{t.envelope.sender(), t.envelope.call} }

func (t *thread) keep() {
	if t.kept = t.envelope.carried; t.kept.owner == nobody {
		t.kept = t.caller()
	}
}

// answering returns whom an instruction replies to, if anybody.
func (t *thread) answering(in instr) caller {
	switch in.Op {
	case opReply:
		return t.caller()
	case opAnswer:
		return t.kept
	}
	return caller{}
}

// noteReply returns the number of the call that an instruction answers, or 0.
func (s *step) noteReply(t *thread, in instr) int {
	to := t.answering(in)
	if to.number != 0 {
		s.unsupported = s.unsupported || to == t.replied // It may be misuse.
		t.replied = to
	}
	return to.number
}

func (w *world) waiter(c caller) int {
	return slices.IndexFunc(w.process(c.owner).threads, func(t thread) bool { return t.call.number == c.number })
}

// dial begins a thread's wait, and returns the number of its call.
func (s *step) dial(id int, t *thread, timeout int) int {
	number := 1
	for s.waiter(caller{id, number}) >= 0 {
		number++
	}
	t.call = call{phase: waiting, number: number, timed: timeout > 0, left: s.rounded(timeout)}
	return number
}

// receiveReply returns the thread whose wait e ends, or -1 if e vanishes.
func (s *step) receiveReply(e envelope) int {
	i := s.waiter(caller{e.to, e.answers})
	if i >= 0 {
		s.served = append(s.served, s.timeoutOf(e.to, s.process(e.to).threads[i]))
		s.hangUp(e.to, i)
		s.process(e.to).threads[i].call = call{phase: answered, reply: e.value}
	}
	return i
}

func (s *step) timeOut(id, i int) {
	s.hangUp(id, i)
	t := &s.process(id).threads[i]
	t.n = (t.n + 1) % values
	s.proceed(id, i)
}

// hangUp ends the call that a thread is in, if any.
func (s *step) hangUp(id, i int) {
	t := &s.process(id).threads[i]
	ended := caller{id, t.call.number}
	if t.call = (call{}); ended.number == 0 {
		return
	}
	strikeOut := func(owner int, number *int) {
		if (caller{owner, *number}) == ended {
			*number = over
		}
	}
	inCaller := func(c *caller) { strikeOut(c.owner, &c.number) }
	inEnvelope := func(e *envelope) {
		strikeOut(e.from, &e.call)
		strikeOut(e.to, &e.answers)
		inCaller(&e.carried)
	}
	for j, before := range s.flight {
		// An envelope that changes is owed its turn under another name.
		if inEnvelope(&s.flight[j]); s.flight[j] != before {
			s.served = append(s.served, turn{envelope: before})
		}
	}
	for j := range s.processes {
		p := &s.processes[j]
		inCaller(&p.state.kept)
		for k := range p.inbox {
			inEnvelope(&p.inbox[k])
		}
		for k := range p.threads {
			inEnvelope(&p.threads[k].envelope)
			inCaller(&p.threads[k].kept)
			inCaller(&p.threads[k].replied)
		}
	}
}
