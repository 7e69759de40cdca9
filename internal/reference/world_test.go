package reference

import (
	"encoding/binary"
	"slices"

	"github.com/doubletake-go/doubletake/sched"
)

// A world is everything about a run that bears on its future.
type world struct {
	*program
	keepsTime bool
	ledger
	// processes[0] is Main, and the others are at their IDs.
	processes []process
	// flight holds messages, Downs and timers. Those of one sender are in the
	// order sent.
	flight []envelope
	cells  []int
}

type ledger struct {
	left        sched.Faults
	preemptions int // counted only under a bound
	partitioned bool
	now         int // counted only if something depends on it
	late        int // 1 + the N with which Main is foretold to end
}

type process struct {
	status
	// An envelope in hand is in its thread, and not in the inbox.
	inbox    []envelope
	threads  []thread
	watchers []int
}

type status struct {
	role, parent, firstN int
	fate                 fate
	ready                bool // Init has returned
	farSide              bool // of the partition
	state                locals
	paused               bool
	pauseLeft            int
	offset               int // 1 + what Now adds to the time, once it is chosen
}

type fate int

const (
	living fate = iota
	stopped
	killed
	crashed
)

type locals struct {
	n, child, cell int
	// timer is the handle of a pending timer. It goes back to 0 when the timer
	// arrives or is cancelled, so that handles can be used again.
	timer int
	kept  caller
}

// A thread is an attempt, an Init or Main. Its pc is always at an operation, or
// at the end of its code.
type thread struct {
	locals
	envelope envelope
	pc       int
	stopping bool
	did      marks
	call     call
	// replied is the last call that the attempt has answered.
	replied caller
}

// marks say what an attempt has done.
type marks struct{ effect, send bool }

type envelope struct {
	from, to    int
	kind, value int
	anonymous   bool
	inOutbox    bool
	timer       bool
	handle      int   // of a timer, until it arrives
	abandoned   marks // what earlier attempts on it did
	// left is the time to the deadline of an envelope in flight.
	left int
	// call is the number of the call that this is the request of, and answers that
	// of the call that it is the reply to.
	call, answers int
	carried       caller
}

func (e envelope) sender() int {
	if e.anonymous {
		return nobody
	}
	return e.from
}

func newWorld(p *program) *world {
	w := &world{program: p, keepsTime: p.Clock.Until > 0 || p.uses(opNow), ledger: ledger{left: p.Faults}, processes: []process{{threads: []thread{{}}}}}
	w.advance(mainID, &w.processes[0].threads[0])
	return w
}

func (w *world) clone() *world {
	c := *w
	c.flight, c.cells, c.processes = slices.Clone(w.flight), slices.Clone(w.cells), slices.Clone(w.processes)
	for i := range c.processes {
		p := &c.processes[i]
		p.inbox, p.threads, p.watchers = slices.Clone(p.inbox), slices.Clone(p.threads), slices.Clone(p.watchers)
	}
	return &c
}

func (w *world) process(id int) *process { return &w.processes[max(id, 0)] }
func (w *world) roleOf(id int) *role     { return &w.Roles[w.processes[id].role] }

// unborn reports whether id is an actor that Main has yet to spawn.
func (w *world) unborn(id int) bool { return id >= len(w.processes) }
func (w *world) alive(id int) bool  { return id > 0 && !w.unborn(id) && w.processes[id].fate == living }

// gone reports whether mail to id is discarded.
func (w *world) gone(id int) bool { return !w.alive(id) && !w.unborn(id) }

func (w *world) living() (ids []int) {
	for id := range w.processes {
		if w.alive(id) {
			ids = append(ids, id)
		}
	}
	return ids
}

func (w *world) interrupts() bool { return w.Delivery <= sched.Outbox }

// pulls reports whether an idle actor takes its messages out of flight.
func (w *world) pulls() bool { return w.Delivery >= sched.Ordered }

// direct reports whether a send puts its message straight into the inbox.
func (w *world) direct() bool { return w.Delivery == sched.Exceptions || w.Delivery == sched.Channels }

func (w *world) accepts(e envelope) bool { return e.kind < kindDown || !w.roleOf(e.to).Strict }

func (w *world) code(id int, t *thread) []instr {
	switch {
	case id == mainID:
		return append(slices.Repeat([]instr{{Op: opNewCell}}, w.Cells), w.Main...)
	case !w.processes[id].ready:
		return w.roleOf(id).Init
	case !w.accepts(t.envelope):
		return []instr{{Op: opReject, To: toSender}}
	case t.envelope.kind == kindStray:
		return nil
	}
	return w.roleOf(id).On[t.envelope.kind]
}

// next returns the instruction at a thread's pc, and the actor it addresses.
func (w *world) next(id int, t *thread) (instr, int) {
	code := w.code(id, t)
	if t.pc == len(code) {
		return instr{Op: opCommit}, nobody
	}
	in := code[t.pc]
	switch {
	case t.call.phase != notCalling:
		return instr{Op: opAwait}, nobody
	case in.Op == opReply:
		return in, t.envelope.sender()
	case in.Op == opAnswer:
		return in, t.kept.owner
	}
	switch in.To {
	case toSelf:
		return in, id
	case toMain:
		return in, mainID
	case toSender:
		return in, t.envelope.sender()
	case toChild:
		return in, t.child
	case toParent:
		return in, w.process(id).parent
	}
	if to := int(in.To); to <= w.mainSpawns() && !(id == mainID && w.unborn(to)) {
		return in, to
	}
	return in, nobody
}

func (p *program) mainSpawns() (n int) {
	for _, in := range p.Main {
		if in.Op == opSpawn {
			n++
		}
	}
	return n
}

// advance runs a thread up to its next operation.
func (w *world) advance(id int, t *thread) {
	for ; ; t.pc++ {
		in, to := w.next(id, t)
		if in.skipped(t.n, id, to, t.cell != 0) {
			continue
		}
		switch n, computed := in.compute(t.n, t.envelope.value); {
		case computed:
			t.n = n
		case in.Op == opLate:
			t.n = w.late - 1
		case in.Op == opKeep:
			t.keep()
		default:
			return
		}
	}
}

func (w *world) isStop(in instr) bool {
	switch in.Op {
	case opEmit, opYield, opKill, opReject, opSpawn, opLoad, opStore, opUpdate, opAwait:
		return true
	}
	return in.sends() && w.direct()
}

// open reports whether a message or a Kill can reach a living actor without
// waiting.
func (w *world) open(id int) bool {
	p, r := w.process(id), w.roleOf(id)
	switch {
	case w.interrupts() && p.paused:
		return false
	case !w.interrupts() || r.Concurrent || len(p.threads) == 0 || w.listens(id):
		return true
	case !p.ready:
		return r.Unmasked
	}
	in, _ := w.next(id, &p.threads[0])
	switch in.Op {
	case opEmit, opYield, opKill, opReject:
		return !in.Masked
	}
	return in.sends() && !in.Masked && w.Delivery == sched.Exceptions
}

// severed reports whether the partition lies between two actors.
func (w *world) severed(from, to int) bool {
	return w.partitioned && from != mainID && to != mainID && w.processes[from].farSide != (w.alive(to) && w.processes[to].farSide)
}

// blocked reports whether a thread has to wait before its next operation.
func (w *world) blocked(id int, t *thread) bool {
	in, to := w.next(id, t)
	switch {
	case in.Op == opAwait:
		return t.call.phase == waiting
	case t.answering(in).number != 0:
		return false
	case in.sends():
		return w.direct() && to != id && !w.gone(to) && (w.unborn(to) || !w.severed(id, to) && !w.open(to))
	case in.Op == opKill || in.Op == opReject:
		return to != id && w.alive(to) && !w.open(to)
	}
	return in.Op == opHang
}

// admits reports whether an envelope's recipient can take it.
func (w *world) admits(e envelope) bool {
	switch {
	case w.unborn(e.to):
		return false
	case e.answers != 0 && e.inOutbox:
		return true
	case w.process(e.to).paused:
		return false
	case e.to == mainID:
		return w.listens(mainID)
	}
	if p := w.process(e.to); w.pulls() && len(p.threads) > 0 && !(p.ready && w.roleOf(e.to).Concurrent) {
		return w.listens(e.to) && (e.answers != 0 || w.Delivery == sched.Ordered || w.Clock.On)
	}
	return w.open(e.to)
}

// crowded reports whether a send would put too much mail on its way to an actor.
func (w *world) crowded(from, to, copies int) bool {
	n := copies
	if !w.unborn(to) {
		n += len(w.process(to).inbox)
	}
	for _, e := range w.flight {
		if e.to == to && e.handle == 0 && (!e.inOutbox || e.from == from) {
			n++
		}
	}
	return w.Bounds.Mail != 0 && n > max(w.Bounds.Mail, 0)
}

// canArrive reports whether the envelope at flight[i] can arrive.
func (w *world) canArrive(i int) bool {
	e := w.flight[i]
	if e.handle != 0 && e.left > 0 || !w.admits(e) {
		return false
	}
	return e.timer || !slices.ContainsFunc(w.flight[:i], func(earlier envelope) bool {
		if earlier.from != e.from || earlier.timer {
			return false
		}
		return earlier.inOutbox && (e.inOutbox || e.kind == kindDown) || w.Delivery == sched.Ordered && earlier.to == e.to
	})
}

// overtakes reports whether the arrival of flight[i] breaks FIFO.
func (w *world) overtakes(i int) bool {
	e := w.flight[i]
	return !e.timer && !e.inOutbox && slices.ContainsFunc(w.flight[:i], func(earlier envelope) bool {
		return !earlier.timer && earlier.from == e.from && earlier.to == e.to &&
			(earlier.kind != e.kind || earlier.value != e.value || earlier.carried != e.carried)
	})
}

func (w *world) busy() bool {
	return slices.ContainsFunc(w.processes, func(p process) bool { return len(p.threads) > 0 })
}

func (w *world) view() (v view) {
	for _, id := range w.living() {
		v.Actors[id-1] = 1
		if p := w.process(id); p.ready {
			v.Actors[id-1] = int8(2 + p.state.n)
		}
	}
	for i, value := range w.cells {
		if i < w.Cells {
			v.Cells[i] = int8(1 + value)
		} else {
			v.Made[value]++
		}
	}
	return v
}

// A numbering gives each distinct value a number of its own.
type numbering map[any]int

func (n numbering) of(v any) int {
	if _, ok := n[v]; !ok {
		n[v] = len(n) + 1
	}
	return n[v]
}

func appendList[T comparable](key []byte, n numbering, list ...T) []byte {
	for _, v := range list {
		key = binary.AppendUvarint(key, uint64(n.of(v)))
	}
	return append(key, 0)
}

// key identifies a world, after sorting away the orders that mean nothing.
func (w *world) key(n numbering) string {
	slices.SortStableFunc(w.flight, func(a, b envelope) int {
		if a.from != b.from || w.Delivery == sched.Outbox {
			return a.from - b.from
		}
		return a.to - b.to
	})
	key := appendList(nil, n, w.ledger)
	key = appendList(key, n, w.flight...)
	key = appendList(key, n, w.cells...)
	for _, p := range w.processes {
		slices.SortFunc(p.threads, func(a, b thread) int { return n.of(a) - n.of(b) })
		slices.Sort(p.watchers)
		key = appendList(key, n, p.status)
		key = appendList(key, n, p.inbox...)
		key = appendList(key, n, p.threads...)
		key = appendList(key, n, p.watchers...)
	}
	return string(key)
}
