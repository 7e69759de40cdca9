package reference

import (
	"math"
	"slices"

	"github.com/doubletake-go/doubletake/sched"
)

// A program is an actor system as data. Main makes the cells, then runs its
// code, whose spawns give the actors 1, 2, 3, ... that any code may address.
type program struct {
	Delivery sched.Delivery
	Faults   sched.Faults
	Bounds   sched.Bounds
	Clock    clock
	Cells    int
	Main     []instr
	Roles    []role
	// Goal is the condition that Always forbids and that Sometimes and
	// Eventually ask for. Worlds that meet Discard are cut.
	Goal, Discard condition
	// Premise leads to Goal, and under a clock it does so in at most Within.
	Premise condition
	Within  int
}

// A clock is a sched.Clock. Every length of time in a program is in seconds.
type clock struct {
	On                                bool
	Tick, Latency, Skew, Pause, Until int
}

// uses reports whether any of p's code has one of the operations.
func (p *program) uses(ops ...op) bool {
	return slices.ContainsFunc(append(p.codeOfRoles(), p.Main...), func(in instr) bool { return slices.Contains(ops, in.Op) })
}

func (p *program) codeOfRoles() (code []instr) {
	for _, r := range p.Roles {
		code = slices.Concat(code, r.Init, slices.Concat(r.On[:]...))
	}
	return code
}

// namesBeyondForecast reports whether a role names an actor that Main spawns only after
// a call. A forecast stops at the call, so to an earlier child that ID is not set yet,
// and using it is misuse. The interpreter knows every ID from the start.
func (p *program) namesBeyondForecast() bool {
	spawned, foreseen := 0, math.MaxInt
	for _, in := range p.Main {
		if in.Op == opSpawn {
			spawned++
		} else if in.Op == opCall && spawned > 0 {
			foreseen = min(foreseen, spawned)
		}
	}
	return slices.ContainsFunc(p.codeOfRoles(), func(in instr) bool { return foreseen < int(in.To) && int(in.To) <= spawned })
}

// A role is a behaviour.
type role struct {
	Init []instr
	On   handlers
	// Strict roles accept only notes. The others ignore a stray.
	Strict bool

	Static, Unmasked, Concurrent, Reliable, DurableInbox, Opaque bool
}

// handlers holds the code for each kind of note, then for a Down.
type handlers [kindDown + 1][]instr

// The kinds of message. Those below kindDown are notes.
const (
	kindDown = iota + 3
	kindStray
)

// Code has one register, N, which is also the state that properties see. It
// holds 0 to values-1.
const values = 3

type instr struct {
	Op  op
	To  target
	Arg int
	// If, unless 0, skips the instruction when N is not If-1.
	If     int
	Masked bool
	// Span is the length of a timer or a timeout.
	Span int
	// Carry puts the Caller that is kept into the note.
	Carry bool
}

type op string

const (
	// These only compute.
	opSet  op = "Set"  // N = Arg
	opInc  op = "Inc"  // N++
	opTake op = "Take" // N = the message's value
	opLate op = "Late" // N = the N with which Main ends, a variable that every role captures
	opKeep op = "Keep" // the Caller that the note carries, or else the envelope's own

	opSend      op = "Send"      // a message of kind Arg and value N
	opAnonymous op = "Anonymous" // likewise
	opAfter     op = "After"     // likewise, keeping the handle
	opCancel    op = "Cancel"    // the handle kept
	opEmit      op = "Emit"      // an event of kind Arg and value N
	opYield     op = "Yield"
	opChoose    op = "Choose" // N = 0 or 1
	opSpawn     op = "Spawn"  // role Arg, whose N starts as ours; it becomes toChild
	opKill      op = "Kill"
	opStop      op = "Stop"
	opMonitor   op = "Monitor"
	opHang      op = "Hang"
	opPanic     op = "Panic"
	opNewCell   op = "NewCell" // holding N; it becomes cell 0
	opLoad      op = "Load"    // N = cell Arg
	opStore     op = "Store"   // cell Arg = N
	opUpdate    op = "Update"  // N = ++cell Arg
	opNow       op = "Now"     // N = the time in seconds
	opCall      op = "Call"    // with a message as for Send; N = the reply's value, or N++ on a timeout
	opReply     op = "Reply"   // to the envelope in hand, with a message as for Send
	opAnswer    op = "Answer"  // likewise, to the Caller that is kept

	// No program contains these.
	opAwait  op = "Await" // the second half of a Call
	opReject op = "Reject"
	opCommit op = "Commit"
)

// A target above 0 is an actor that Main spawns.
type target int

const (
	toSelf target = -iota
	toMain
	toSender
	toChild
	toParent
)

// The kinds of event.
const (
	eventLog    = iota // what the observer folds
	eventLeader        // what UniqueLeader and Emits look for
)

// compute returns N after an instruction that is no operation.
func (in instr) compute(n, message int) (int, bool) {
	switch in.Op {
	case opSet:
		return in.Arg, true
	case opInc:
		return (n + 1) % values, true
	case opTake:
		return message, true
	}
	return n, false
}

// sends reports whether an instruction sends a message.
func (in instr) sends() bool {
	return slices.Contains([]op{opSend, opAnonymous, opCall, opReply, opAnswer}, in.Op)
}

// skipped reports whether an instruction is left out: by its guard, or because
// it would be misuse.
func (in instr) skipped(n, self, to int, hasCell bool) bool {
	if in.If != 0 && n != in.If-1 {
		return true
	}
	switch in.Op {
	case opSend, opAnonymous, opReply, opAnswer:
		return to == nobody
	case opCall:
		return to == nobody || to == mainID || to == self
	case opKill, opMonitor:
		return to == nobody || to == mainID
	case opLoad, opStore, opUpdate:
		return in.Arg == 0 && !hasCell
	}
	return false
}

const (
	mainID = -1
	nobody = 0
)

// maxActors and maxCells are the most that a view has room for.
const (
	maxActors = 8
	maxCells  = 5
)

// A view is what a property sees of a world.
type view struct {
	// Actors holds, by ID less 1, 0 for one that is dead or unborn, 1 for one in
	// Init, and otherwise 2+N.
	Actors [maxActors]int8
	// Cells holds 1+value for each of Main's cells, and Made counts the others
	// by value.
	Cells [maxCells]int8
	Made  [values]int8
}

// A condition holds when each of its parts does, except that none holds in an
// empty world and the empty one never does.
type condition []part

// A part says that an actor's or a cell's entry in a view is Is.
type part struct {
	Actor, Cell int
	Is          int8
}

func (c condition) holds(v view) bool {
	for _, p := range c {
		if p.Actor != 0 && v.Actors[p.Actor-1] != p.Is || p.Cell != 0 && v.Cells[p.Cell-1] != p.Is {
			return false
		}
	}
	return len(c) > 0 && v != view{}
}

// fold is an observer's step. It is sensitive to order, and finite so that
// cycles stay cycles.
func fold(digest, from, value int) int { return (2*digest + from + 3*value + 2) % 7 }

// badDigest is the digest at which the observer objects.
const badDigest = 4
