package script

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/seam"
	"github.com/doubletake-go/doubletake/internal/value"
)

// Guesser supplies the answers to operations that have not been played yet. A
// wrong guess costs time and changes nothing else.
type Guesser interface {
	// Rewind starts a run-ahead.
	Rewind()
	// Guess sees each operation in turn. If it has no answer the run-ahead stops.
	Guess(o *Operation) (a Answer, ok bool)
}

// Mode says whether a Runner caches scripts, and how many it reruns to catch nondeterminism.
type Mode int

const (
	// Direct runs user code once for each attempt, and remembers nothing.
	Direct Mode = iota
	// Trusting remembers scripts and never compares them.
	Trusting
	// Sampled remembers scripts, and compares the first ones and a share of the rest.
	Sampled
	// Thorough remembers scripts, and compares every one that it can afford to.
	Thorough
)

// maxCachedActor keeps the actors of huge systems out of the cache: they seldom
// meet one situation twice, so it would only cost memory.
const maxCachedActor = 2048

// maxSettledHistory is the longest history of an opaque state that is run again
// only to learn whether a pointer that the attempt sends is to a variable outside.
const maxSettledHistory = 16

// Runner runs user code and keeps the scripts. It is not safe for concurrent
// use. What goes wrong is reported to its guard, and the script then ends in a
// Misuse.
type Runner struct {
	Values *value.Table
	// Calls counts the runs of user code and Nodes the nodes written: measures of
	// work and of memory that do not depend on the machine.
	Calls, Nodes int
	// Processes says that the check is set up to run processes.
	Processes bool

	guard    *guard.Guard
	mode     Mode
	attempts map[uint64]*Attempt
	recent   [1024]*Attempt // a direct-mapped cache in front of attempts
	branches map[branch]*Node
	vetting  vetting
	audit    audit
	rulings  rulings
	buffers  struct{ run, check, rebuild []entry }
}

// branch names a child of a node other than its first.
type branch struct {
	from   *Node
	answer Answer
}

// NewRunner returns a runner that knows no script.
func NewRunner(g *guard.Guard, mode Mode) *Runner {
	r := &Runner{guard: g, mode: mode, vetting: vetting{seen: map[shape]int{}, credit: firstCredit}}
	r.Forget()
	return r
}

// Forget frees every script and value. None of them may be used afterwards.
func (r *Runner) Forget() {
	r.settleEarly(0)
	r.audit = audit{}
	r.rulings.forget()
	r.Values, r.Nodes = value.NewTable(), 0
	// Only a search needs hashes to tell all values apart. Elsewhere they only show that a cycle has closed,
	// so they ignore a slice's spare capacity, which may take many more rounds to repeat.
	r.Values.HashContent = r.mode != Thorough
	clear(r.recent[:])
	r.attempts, r.branches = map[uint64]*Attempt{}, map[branch]*Node{}
}

// Shed frees the scripts and the large values that no world holds. Unlike Forget,
// it leaves worlds usable.
func (r *Runner) Shed() {
	clear(r.recent[:])
	clear(r.attempts)
	clear(r.branches)
	r.Values.Shed()
}

// Init returns the start of the behaviour's Init.
func (r *Runner) Init(b *Behavior, g Guesser) *Node {
	if b.init == nil || r.mode == Direct {
		b.init = &Attempt{Behavior: b, hash: b.Hash}
		b.init.First = r.extend(b.init, nil, Answer{}, g)
	}
	return b.init.First
}

// One returns the start of an attempt that is one call on the context of a process,
// made at the given site.
func (r *Runner) One(process *Behavior, site guard.Site, call func(seam.Runtime), g Guesser) *Node {
	code := *process.Behavior
	code.Init = func(c *seam.Context) any { call(c.Runtime()); return seam.Running{} }
	b := &Behavior{Behavior: &code, Subject: process.Subject, Hash: process.Hash, callSite: site}
	return r.Init(b, g)
}

// Begin returns the start of an attempt.
func (r *Runner) Begin(b *Behavior, s State, sender Sender, message *value.Value, g Guesser) *Node {
	recent := &r.recent[(b.Hash^s.Hash()^message.Hash>>16)%uint64(len(r.recent))]
	if (*recent).is(b, s, sender, message) {
		return (*recent).First
	}
	hash := value.Mix(value.Mix(b.Hash, s.Hash())+uint64(sender.Actor)+uint64(sender.Call)<<32, message.Hash)
	cached := r.mode != Direct && b.LastActor <= maxCachedActor
	if cached {
		if a := r.attempts[hash]; a.is(b, s, sender, message) {
			*recent = a
			return a.First
		}
	}
	a := &Attempt{Behavior: b, State: s, Sender: sender, Message: message, hash: hash}
	if s.history != nil {
		a.history = s.history.Attempt.history + 1
	}
	if b.Accepts(message.Peek()) {
		a.First = r.extend(a, nil, Answer{}, g)
	} else {
		reject := Operation{Op: Reject, Target: sender.Actor, Note: &Note{Text: b.TypeError(message)}}
		a.First = r.graft(a, nil, Answer{}, []entry{{Operation: reject}, {Operation: Operation{Op: Commit}}}, nil)
	}
	if cached {
		r.attempts[hash] = a
	}
	return a.First
}

func (a *Attempt) is(b *Behavior, s State, sender Sender, message *value.Value) bool {
	return a != nil && a.Behavior == b && a.State == s && a.Sender == sender && a.Message == message
}

// TypeError says why the behaviour does not accept a message.
func (b *Behavior) TypeError(message *value.Value) string {
	return fmt.Sprintf("type error: %v accepts %v, not %T", b, b.Message, message.Peek())
}

// Next returns the node that follows n when its operation gets the answer.
func (r *Runner) Next(n *Node, answer Answer, g Guesser) *Node {
	if next := n.next; next != nil && next.Given == answer {
		return next
	}
	if next := r.branches[branch{n, answer}]; next != nil {
		return next
	}
	return r.extend(n.Attempt, n, answer, g)
}

// extend runs the attempt through from (nil: from its start) and on as far as
// the guesses carry it, and returns the first new node.
func (r *Runner) extend(a *Attempt, from *Node, answer Answer, g Guesser) *Node {
	var known []entry
	if from != nil {
		known = entries(from)
		known[len(known)-1].answer = answer
	}
	run := r.runAhead(a, known, g)
	var born *closures
	if code := spawnedBy(run); code != nil {
		born = &closures{code: code, plans: map[*Node]*Plan{}}
	}
	if r.agree(a, known, run, false) {
		r.noteWrites(a, run)
		r.verify(a, run, born)
		if born != nil && a.Behavior.Subject.Actor < 0 && len(r.rulings.watches) > 0 {
			run = r.runMainLast(a, known, run, born, g)
		}
		r.askAgain()
	}
	if err := r.guard.Err(); err != nil {
		return r.graft(a, from, answer, []entry{{Operation: Operation{Op: Misuse, Note: &Note{Err: err}}}}, from.closures())
	}
	added := r.graft(a, from, answer, run[len(known):], born)
	r.keepForAudit(added, run)
	return added
}

// runAhead makes a run that can become a script.
func (r *Runner) runAhead(a *Attempt, known []entry, g Guesser) (run []entry) {
	// An opaque state is rebuilt outside Settle, but each further run that Settle calls for needs its own.
	state := r.take(a.State)
	r.Values.Settle(a.history > maxSettledHistory, func() {
		if run != nil {
			state = r.take(a.State)
		}
		g.Rewind()
		run = r.record(&r.buffers.run, a, a.Behavior.Behavior, state, known, g)
	})
	return run
}

// runMainLast replaces a run of Main that has been repeated with one more, whose
// closures the actors get. Main may leave what it makes, such as a fake, in a variable
// that a property reads. That must be the very object which the actors use, or else
// the property would judge one that nobody touches, and no change would be noticed.
func (r *Runner) runMainLast(a *Attempt, known, run []entry, born *closures, g Guesser) []entry {
	// A snapshot goes on holding the error of the run that first made it.
	if r.guard.Err() != nil || slices.ContainsFunc(run, func(e entry) bool { return e.Value != nil && e.Value.HasError }) {
		return run
	}
	run = slices.Clone(run) // The next run takes its buffer.
	last := r.runAhead(a, known, g)
	if r.agree(a, run, last, true) {
		born.code = spawnedBy(last)
	}
	return last
}

func (n *Node) closures() *closures {
	if n == nil {
		return nil
	}
	return n.born
}

// entries returns the run that leads to n, whose own answer is left zero.
func entries(n *Node) []entry {
	run := make([]entry, n.Depth+1)
	for answer := (Answer{}); n != nil; n, answer = n.Parent, n.Given {
		run[n.Depth] = entry{n.Operation, answer}
	}
	return run
}

// spawnedBy returns the behaviours that a run spawned, in order.
func spawnedBy(run []entry) (code []*seam.Behavior) {
	for i := range run {
		if run[i].Op == Spawn {
			code = append(code, run[i].Note.spawned)
		}
	}
	return code
}

// graft writes the run as a chain of nodes below from, and returns the first.
func (r *Runner) graft(a *Attempt, from *Node, answer Answer, run []entry, born *closures) *Node {
	nodes := make([]Node, len(run))
	r.Nodes += len(nodes)
	for i := range nodes {
		n := &nodes[i]
		*n = Node{Operation: run[i].Operation, Hash: a.hash, Attempt: a, Parent: from, Given: answer, born: born}
		if from != nil {
			given := uint64(answer.Number)
			if answer.Value != nil {
				given = answer.Value.Hash
			}
			n.Hash, n.Depth, n.Reads, n.Did = value.Mix(from.Hash, given), from.Depth+1, from.Reads, from.Did|from.Op.Deeds()
			if answer.Value != nil {
				if n.Reads++; len(answer.Value.Callers) > 0 {
					n.Did |= DidReadCaller
				}
			}
			if from.next == nil {
				from.next = n
			} else {
				r.branches[branch{from, answer}] = n
			}
		}
		from, answer = n, run[i].answer
	}
	return &nodes[0]
}

// View returns a state for a property to read: a copy, unless it is opaque.
func (r *Runner) View(s State) any {
	if s.Value != nil {
		return s.Value.Copy()
	}
	if s.history != nil && r.rulings.asking {
		return r.rebuild(s, false)
	}
	state := r.take(s)
	if s.history != nil {
		s.history.Note.object, s.history.Note.held = state, true
	}
	return state
}

// take returns the object of an opaque state, and nil for any other. There is at
// most one such object, so whoever comes second has its history run again.
func (r *Runner) take(s State) any { return r.rebuild(s, true) }

// rebuild makes an opaque state by running its history again: from Init or, with
// reuse, from the latest state on the way whose object nobody has taken.
func (r *Runner) rebuild(s State, reuse bool) (state any) {
	var history []*Node
	for end := s.history; end != nil; end = end.Attempt.State.history {
		if note := end.Note; reuse && note.held {
			state, note.object, note.held = note.object, nil, false
			break
		}
		history = append(history, end)
	}
	for _, end := range slices.Backward(history) {
		a, want := end.Attempt, entries(end)
		run := r.record(&r.buffers.rebuild, a, a.Behavior.Behavior, state, want, nil)
		if !r.agree(a, want, run, false) {
			return reflect.Zero(a.Behavior.State).Interface()
		}
		state = run[len(run)-1].Note.object
	}
	return state
}
