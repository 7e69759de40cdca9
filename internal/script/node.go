// Package script turns user code into plain data, so that the simulator needs
// no goroutine for an actor.
//
// An attempt is a deterministic function of its behaviour, state and envelope,
// and of the answers to its operations. A [Runner] runs it ahead on a copy of
// the state, guesses the answers, and writes down each operation as a [Node].
// The scheduler then plays the nodes one at a time. When a real answer is not
// the one guessed, the code runs again and the script gains a branch. A
// half-done attempt is thus a pointer into a tree: it can be hashed, stored and
// abandoned, and user code runs once for each situation however often the
// scheduler meets it.
//
// That is sound only for deterministic code, so a Runner also runs code again
// to compare.
package script

import (
	"fmt"
	"iter"
	"reflect"
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/seam"
	"github.com/doubletake-go/doubletake/internal/value"
)

// Operation is one call on the context, or the end of an attempt.
type Operation struct {
	Op        Op
	Masked    bool // inside Uninterruptible
	Anonymous bool
	Target    int
	Value     *value.Value
	Site      guard.Site
	Note      *Note
}

// Note holds what only rare operations need, to keep nodes small.
type Note struct {
	Text     string
	Number   int
	Duration time.Duration
	Type     reflect.Type // of a cell, or of an opaque state
	Err      error
	Stack    guard.Stack

	spawned *seam.Behavior
	object  any // the opaque state that a Commit left, while held is true
	held    bool
}

// Answer is what an operation returns: a number, or a cell's value.
type Answer struct {
	Number int
	Value  *value.Value
}

// Deeds sums up what an attempt has done so far.
type Deeds uint8

const (
	DidEffect Deeds = 1 << iota // sent, emitted, spawned or wrote a cell
	DidSend
	DidSpawn
	DidStop
	DidReadCaller // got an answer that holds an actor.Caller
)

// Node is a point in an attempt: it is about to perform the Operation.
type Node struct {
	Operation
	// Hash identifies the attempt and every answer so far.
	Hash    uint64
	Attempt *Attempt
	// Parent is the operation before, and Given its answer.
	Parent *Node
	Given  Answer
	// Depth counts the operations before, and Reads those answered with a value: a cell's, a reply or the time.
	Depth, Reads int32
	Did          Deeds

	next *Node     // the first child; any others are in Runner.branches
	born *closures // made by the run that wrote this node; nil if it spawned nothing
}

// Path returns the nodes from the attempt's first to n.
func (n *Node) Path() []*Node {
	path := make([]*Node, n.Depth+1)
	for ; n != nil; n = n.Parent {
		path[n.Depth] = n
	}
	return path
}

// Heading returns the commit that the run-ahead reached from n, if it did.
func (n *Node) Heading() *Node {
	for n != nil && n.Op != Commit {
		n = n.next
	}
	return n
}

// Promises yields the declared types of the states (for Spawn) or of the cells (for
// NewCell) that the behaviour's Init makes before it reads anything, and so in every run.
func (b *Behavior) Promises(op Op) iter.Seq[reflect.Type] {
	return func(yield func(reflect.Type) bool) {
		if b == nil || b.init == nil {
			return
		}
		for n := b.init.First; n != nil && n.Depth < horizonOps && !ops[n.Op].varies; n = n.next {
			if n.Op == op && (op == Spawn && !yield(n.Note.spawned.State) || op == NewCell && !yield(n.Note.Type)) {
				return
			}
		}
	}
}

// Result returns the state that a Commit commits.
func (n *Node) Result() State {
	switch {
	case n.Attempt.First.Op == Reject:
		return n.Attempt.State
	case n.Attempt.Behavior.Opaque:
		return State{history: n}
	}
	return State{Value: n.Value}
}

// State is a committed state: a snapshot, or for an opaque actor the commit that
// left it. The zero State is that of an actor whose Init has not ended.
type State struct {
	Value   *value.Value
	history *Node
}

// Hash identifies the state.
func (s State) Hash() uint64 {
	switch {
	case s.Value != nil:
		return s.Value.Hash
	case s.history != nil:
		return s.history.Hash
	}
	return 0
}

// Type returns the state's dynamic type.
func (s State) Type() reflect.Type {
	if s.history != nil {
		return s.history.Note.Type
	}
	return s.Value.Type()
}

// Sender is where an envelope came from: the public ID of an actor and, if the
// envelope is a request, the number of its call.
type Sender struct{ Actor, Call int }

// Attempt is the root of a script: a behaviour about to handle a message in some
// state or, if Message is nil, about to run Init.
type Attempt struct {
	Behavior *Behavior
	State    State
	Sender   Sender
	Message  *value.Value
	First    *Node
	hash     uint64
	history  int32 // how many attempts it takes to rebuild an opaque State
}

// Behavior is the code of one actor.
type Behavior struct {
	*seam.Behavior
	Subject guard.Subject
	// Hash stands in for the captured variables, which cannot be seen. It covers
	// every answer in the spawning attempt, later ones included.
	Hash uint64
	// LastActor and LastCell are the last that the spawning attempt means to
	// make, so the closure may know them before they exist.
	LastActor, LastCell int

	twin *seam.Behavior // from another run of the spawning attempt
	site guard.Site
	init *Attempt
	// callSite, unless 0, is the site of all its operations.
	callSite guard.Site
}

func (b *Behavior) String() string { return b.Subject.String() }

// Main returns the behaviour whose Init is a system's Main. In a system with processes,
// Main is a process too.
func Main(main func(*seam.Context), isProcess bool) *Behavior {
	code := &seam.Behavior{Init: func(c *seam.Context) any { main(c); return nil }}
	if isProcess {
		code = seam.Process("", main)
	}
	code.Reliable = true
	return &Behavior{Behavior: code, Subject: guard.Subject{Actor: -1}, Hash: value.HashString("main")}
}

// closures are the behaviours that one run of an attempt spawned, in order.
type closures struct {
	code, twins []*seam.Behavior
	plans       map[*Node]*Plan
}

// Plan is one whole way through an attempt that spawns. A closure can capture a
// variable that is assigned after the spawn, so children belong to a plan and
// not to a node.
type Plan struct {
	Path []*Node
	// Children holds the behaviour spawned at each depth of the path.
	Children []*Behavior
	// FinalFrom is the depth from which only sends are left. They have no answers
	// to guess wrongly, so an attempt that has got there never needs another plan.
	FinalFrom int32
}

// Plan returns the plan that ends at n, which must come after a Spawn.
func (n *Node) Plan() *Plan {
	if p := n.born.plans[n]; p != nil {
		return p
	}
	p := &Plan{Path: n.Path(), Children: make([]*Behavior, n.Depth)}
	if p.FinalFrom = n.Depth + 1; n.Ends() {
		for p.FinalFrom--; p.FinalFrom > 0 && p.Path[p.FinalFrom-1].Op == Send; {
			p.FinalFrom--
		}
	}
	var spawned []*Behavior
	var lastActor, lastCell int
	for depth, at := range p.Path[:n.Depth] {
		switch answer := p.Path[depth+1].Given.Number; at.Op {
		case NewCell:
			lastCell = answer
		case Spawn:
			i := len(spawned)
			b := &Behavior{Behavior: n.born.code[i], Hash: value.Mix(n.Hash, uint64(depth)), site: at.Site}
			b.Subject = guard.Subject{Name: b.Name, Actor: answer}
			if n.born.twins != nil {
				b.twin = n.born.twins[i]
			}
			p.Children[depth], spawned, lastActor = b, append(spawned, b), answer
		}
	}
	for _, b := range spawned {
		b.LastActor, b.LastCell = lastActor, lastCell
	}
	n.born.plans[n] = p
	return p
}

// Hash identifies the plan.
func (p *Plan) Hash() uint64 { return p.Path[len(p.Path)-1].Hash }

// After returns the node that the plan puts after n, or nil where the plan ends.
func (p *Plan) After(n *Node) *Node {
	if int(n.Depth)+1 < len(p.Path) {
		return p.Path[n.Depth+1]
	}
	return nil
}

// String writes the operation much as the user did.
func (o *Operation) String() string {
	switch {
	case o.Op == Commit && o.Value != nil:
		return fmt.Sprintf("return %v", o.Value)
	case o.Op == Crash:
		return fmt.Sprintf("panic(%s)", o.Note.Text)
	case o.Op == Spawn:
		return fmt.Sprintf("%v(%q)", o.Op, o.Note.Text)
	case o.Op == NewCell:
		return fmt.Sprintf("NewCell(%q, %v)", o.Note.Text, o.Value)
	case o.Op == After:
		return fmt.Sprintf("After(%v, %v)", o.Note.Duration, o.Value)
	case o.Op == Call:
		return fmt.Sprintf("Call(%d, %v, %v)", o.Target, o.Value, o.Note.Duration)
	case o.Op.Sends():
		return fmt.Sprintf("%v(%d, %v)", o.Op, o.Target, o.Value)
	case o.Value != nil:
		return fmt.Sprintf("%v(%v)", o.Op, o.Value)
	case slices.Contains([]Op{Choose, Kill, Monitor}, o.Op):
		return fmt.Sprintf("%v(%d)", o.Op, o.Target)
	}
	return o.Op.String()
}

// Ends reports whether nothing can follow the node.
func (n *Node) Ends() bool {
	return n.Op.Returns() || n.Op == Hang || n.Op == Kill && n.Target == n.Attempt.Behavior.Subject.Actor
}
