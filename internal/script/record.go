package script

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"sync/atomic"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/pretty"
	"github.com/doubletake-go/doubletake/internal/seam"
)

// A run-ahead may be looping on a wrong guess, so it stops this far past the
// known answers, or at a multiple of them: long attempts then stay linear.
const (
	horizonOps    = 4096
	horizonReads  = 64
	horizonFactor = 4
)

// maxIgnored is how many operations deferred calls may try during an unwinding.
// More means a loop around a recover.
const maxIgnored = 10_000

// entry is an operation of one run, and the answer it was given.
type entry struct {
	Operation
	answer Answer
}

// recording is the seam.Runtime behind one run of user code.
type recording struct {
	context  seam.Context
	runner   *Runner
	behavior *Behavior
	attempt  *Attempt
	known    []entry
	guesser  Guesser // nil: stop when the known answers run out
	run      []entry
	// hash covers the attempt and the answers of the first hashed entries of run.
	hash   uint64
	hashed int

	over                   atomic.Bool
	unwinding, updating    bool
	masked, reads, ignored int32
}

// record runs the attempt once, on a copy of its state or, if that is opaque, on
// the object given. The result lives in buffer until its next use.
func (r *Runner) record(buffer *[]entry, a *Attempt, code *seam.Behavior, state any, known []entry, g Guesser) []entry {
	r.Calls++
	c := &recording{runner: r, behavior: a.Behavior, attempt: a, hash: a.hash, known: known, guesser: g, run: (*buffer)[:0]}
	c.context = seam.NewContext(c)
	defer r.Values.Return(r.Values.Borrow())
	if a.Behavior.Opaque {
		r.Values.Keep()
	} else if a.State.Value != nil {
		state = a.State.Value.Copy()
	}
	var message any
	if a.Message != nil {
		message = a.Message.Copy()
	}
	panicked := r.guard.Call(&a.Behavior.Subject, func() {
		defer c.over.Store(true)
		defer r.guard.Watch.Note(c.input)
		c.springTrap()
		if a.Message == nil {
			state = code.Init(&c.context)
		} else {
			state = code.Intent(&c.context, state, a.Sender.Actor, message)
		}
	})
	switch {
	case c.unwinding && panicked == nil:
		c.failRecovered()
	case c.unwinding:
	case panicked != nil:
		c.run = append(c.run, entry{Operation: c.crash(panicked)})
	default:
		c.run = append(c.run, entry{Operation: c.commit(state)})
	}
	*buffer = c.run
	return c.run
}

func (c *recording) crash(p *guard.Panic) Operation {
	note := &Note{Stack: p.Stack}
	switch v := p.Value.(type) {
	case error:
		if errors.Is(v, actor.ErrMisuse) {
			return Operation{Op: Misuse, Note: &Note{Err: fmt.Errorf("%v: %w", c.behavior, v)}}
		}
		note.Text = fmt.Sprint(v)
	case string:
		note.Text = v
	default:
		note.Text = pretty.Format(v)
	}
	note.Text = WithoutAddresses(note.Text)
	return Operation{Op: Crash, Note: note}
}

func (c *recording) commit(state any) Operation {
	if c.behavior.Opaque {
		return Operation{Op: Commit, Note: &Note{Type: reflect.TypeOf(state), object: state, held: true}}
	}
	v, err := c.runner.Values.InternState(c.Self(), state)
	if err != nil {
		return Operation{Op: Misuse, Note: &Note{Err: fmt.Errorf("the state of %v cannot be checked: %w", c.behavior, err)}}
	}
	return Operation{Op: Commit, Value: v}
}

func (c *recording) failRecovered() {
	c.runner.guard.Fail(fmt.Errorf("%v called recover and swallowed the panic with which the checker leaves an attempt early; "+
		"remove the recover, or panic again with any value that is not your own", c.behavior))
}

// begin vets a call on the context. Each method must call it directly, since
// the user's frame is found by counting.
func (c *recording) begin(op Op) Operation {
	site, inside := guard.Caller(3)
	switch {
	case c.over.Load():
		c.refuse(op, site, "after the call it was given to had returned; use the context passed to the intent that is running, and never keep one")
	case !inside:
		c.refuse(op, site, "from another goroutine; the scheduler stands in for goroutines, so spawn an actor instead")
	case c.unwinding:
		if c.ignored++; c.ignored > maxIgnored {
			c.failRecovered()
			runtime.Goexit()
		}
		panic(guard.Unwind{})
	}
	o := Operation{Op: op, Site: cmp.Or(c.behavior.callSite, site), Masked: c.masked > 0}
	if c.updating {
		c.misuse(o, errors.New("the function given to Update must not use the context; do that before or after"))
	}
	return o
}

// refuse ends the check and the calling goroutine, which may be any goroutine.
func (c *recording) refuse(op Op, site guard.Site, how string) {
	err := fmt.Errorf("the context of %v was used (%v at %v) %s", c.behavior, op, site, how)
	if !c.runner.guard.Fail(err) {
		panic(err)
	}
	runtime.Goexit()
}

// misuse ends the script. It counts only if the scheduler gets this far, since
// the run may rest on a wrong guess.
func (c *recording) misuse(o Operation, cause error) {
	c.last(Operation{Op: Misuse, Site: o.Site, Note: &Note{Err: fmt.Errorf("%v misused %v at %v: %w", c.behavior, o.Op, o.Site, cause)}})
}

// last records an operation and leaves the user's code.
func (c *recording) last(o Operation) {
	c.run = append(c.run, entry{Operation: o})
	c.unwinding = true
	panic(guard.Unwind{})
}

// perform records an operation and answers it.
func (c *recording) perform(o Operation) Answer {
	if c.runner.guard.Watch.Note(c.input) {
		c.last(o)
	}
	i := len(c.run)
	if o.Op == Load || o.Op == Update {
		c.reads++
	}
	if i < len(c.known) {
		// A run that has strayed, or reached the end of one that was cut short,
		// has no answer to go on with.
		if want := &c.known[i]; want.Op != o.Op || want.Target != o.Target || c.guesser == nil && i == len(c.known)-1 {
			c.last(o)
		}
		c.run = append(c.run, entry{o, c.known[i].answer})
		c.springTrap()
		return c.known[i].answer
	}
	if c.guesser == nil || i >= horizonOps+horizonFactor*len(c.known) || int(c.reads) > horizonReads+horizonFactor*len(c.known) {
		c.last(o)
	}
	c.run = append(c.run, entry{Operation: o})
	answer, ok := c.guesser.Guess(&c.run[i].Operation)
	if !ok {
		c.run = c.run[:i]
		c.last(o)
	}
	c.run[i].answer = answer
	c.springTrap()
	return answer
}

// with adds a snapshot of v to the operation.
func (c *recording) with(o Operation, v any) Operation {
	var err error
	if o.Value, err = c.runner.Values.Intern(v); err != nil {
		c.misuse(o, err)
	}
	return o
}

func (c *recording) atActor(o Operation, id int) Operation {
	if id < 1 && (o.Op != Send && o.Op != Reply || id != int(actor.Main)) {
		c.misuse(o, badTarget(id))
	}
	o.Target = id
	return o
}

func badTarget(id int) error {
	switch actor.ID(id) {
	case actor.Nobody:
		return errors.New("the ID is Nobody: an ID that was never set, or the sender of an anonymous message; use one that Spawn returned")
	case actor.Main:
		return errors.New("the ID is Main, which is not an actor; use one that Spawn returned")
	}
	return NeverSpawned(id)
}

// NeverSpawned is the cause when an operation names an unknown actor.
func NeverSpawned(id int) error {
	return fmt.Errorf("no actor with ID %d was ever spawned; use an ID that Spawn returned", id)
}

func (c *recording) atCell(o Operation, cell int) Operation {
	if cell < 1 {
		c.misuse(o, errors.New("this is the zero Cell; make one with actor.NewCell"))
	}
	o.Target = cell
	return o
}
