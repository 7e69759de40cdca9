package script

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/internal/seam"
)

// Op is a kind of operation, or a way for an attempt to end.
type Op uint8

// The comments say what an Operation's fields hold.
const (
	Commit Op = iota // Value is the new state, unless that is opaque.
	Crash            // Note.Text is the panic.
	Misuse           // Note.Err says what was wrong.
	Hang
	Send // Value to the actor Target.
	Emit // Value.
	Yield
	Choose // Among Target. Answered.
	Spawn  // Answered with the ID.
	Kill   // The actor Target.
	Reject // Throw the type error Note.Text at the actor Target.
	Stop
	Monitor // The actor Target.
	After   // Value, after Note.Duration. Answered with the timer's number.
	Cancel  // Timer Note.Number of the actor Target.
	NewCell // Named Note.Text, holding Value. Answered with the cell's number.
	Load    // The cell Target. Answered with its value.
	Store   // Value in the cell Target.
	Update  // The reading half of an update: as Load. Write follows.
	Write   // The writing half: as Store.
	Now     // Answered with a time.Duration since the start of the run.
	Call    // Value to the actor Target. Await follows.
	Await   // The reply, for at most Note.Duration. Answered with the reply, or with nothing for a timeout.
	Reply   // Value to the call Note.Number of the actor Target.
	Mask    // Uninterruptible, which is never a node.

	// Ops is the number of kinds.
	Ops = iota
)

var ops = [Ops]struct {
	name    string
	deeds   Deeds
	returns bool
	varies  bool // its answer can differ from one run of Main to the next
}{
	Commit:  {name: "return", returns: true},
	Crash:   {name: "panic", returns: true},
	Misuse:  {name: "misuse", returns: true},
	Hang:    {name: "Hang"},
	Send:    {name: "Send", deeds: DidEffect | DidSend},
	Emit:    {name: "Emit", deeds: DidEffect},
	Yield:   {name: "Yield"},
	Choose:  {name: "Choose", varies: true},
	Spawn:   {name: "Spawn", deeds: DidEffect | DidSpawn},
	Kill:    {name: "Kill"},
	Reject:  {name: "a type error"},
	Stop:    {name: "Stop", deeds: DidStop},
	Monitor: {name: "Monitor"},
	After:   {name: "After"},
	Cancel:  {name: "Cancel"},
	NewCell: {name: "NewCell"},
	Load:    {name: "Load", varies: true},
	Store:   {name: "Store", deeds: DidEffect},
	Update:  {name: "Update", varies: true},
	Write:   {name: "Update", deeds: DidEffect},
	Now:     {name: "Now", varies: true},
	Call:    {name: "Call", deeds: DidEffect | DidSend},
	Await:   {name: "Call", varies: true},
	Reply:   {name: "Reply", deeds: DidEffect | DidSend},
	Mask:    {name: "Uninterruptible"},
}

func (o Op) String() string { return ops[o].name }

// Deeds returns what performing the operation does.
func (o Op) Deeds() Deeds { return ops[o].deeds }

// Sends reports whether the operation sends a message.
func (o Op) Sends() bool { return ops[o].deeds&DidSend != 0 }

// Returns reports whether this is a way for the user's function to have ended.
func (o Op) Returns() bool { return ops[o].returns }

// The rest of this file is the [seam.Runtime] that writes each operation down.

func (c *recording) Self() int { return c.behavior.Subject.Actor }

func (c *recording) Spawn(b *seam.Behavior) int {
	o := c.begin(Spawn)
	switch {
	case b.Program != nil && !c.runner.Processes:
		c.runner.guard.Fail(ErrProcess)
		c.misuse(o, ErrProcess)
	case b.Intent == nil && b.Program == nil:
		c.misuse(o, fmt.Errorf("the behaviour %q has a nil Intent; give it one, if only to return its state", b.Name))
	case b.Opaque && b.Concurrent:
		c.misuse(o, fmt.Errorf("the behaviour %q is Opaque and Concurrent, but each thread needs a copy of the state; drop one of the two", b.Name))
	}
	c.runner.Values.Capture()
	o.Note = &Note{Text: b.Name, spawned: b}
	return c.perform(o).Number
}

func (c *recording) Send(to int, message any, anonymous bool) {
	o := c.begin(Send)
	o.Anonymous = anonymous
	c.perform(c.with(c.atActor(o, to), message))
}

func (c *recording) Emit(event any) { c.perform(c.with(c.begin(Emit), event)) }
func (c *recording) Yield()         { c.perform(c.begin(Yield)) }
func (c *recording) Stop()          { c.perform(c.begin(Stop)) }
func (c *recording) Hang()          { c.last(c.begin(Hang)) }
func (c *recording) Monitor(id int) { c.perform(c.atActor(c.begin(Monitor), id)) }

func (c *recording) Choose(n int) int {
	o := c.begin(Choose)
	if n < 1 {
		c.misuse(o, fmt.Errorf("there is nothing to choose in Choose(%d); n must be at least 1", n))
	}
	o.Target = n
	return c.perform(o).Number
}

func (c *recording) Uninterruptible(f func()) {
	c.begin(Mask)
	c.masked++
	defer func() { c.masked-- }()
	f()
}

func (c *recording) Kill(id int) {
	o := c.atActor(c.begin(Kill), id)
	if id == c.Self() {
		c.last(o)
	}
	c.perform(o)
}

func (c *recording) After(d time.Duration, message any) int {
	o := c.with(c.begin(After), message)
	o.Note = noteDuration(d)
	return c.perform(o).Number
}

func (c *recording) Cancel(owner, timer int) {
	o := c.begin(Cancel)
	o.Target, o.Note = owner, &Note{Number: timer}
	c.perform(o)
}

func (c *recording) NewCell(name string, of reflect.Type, v any) int {
	o := c.with(c.begin(NewCell), v)
	o.Note = &Note{Text: name, Type: of}
	return c.perform(o).Number
}

func (c *recording) Load(cell int) any { return c.perform(c.atCell(c.begin(Load), cell)).Value.Copy() }

func (c *recording) Store(cell int, v any) { c.perform(c.with(c.atCell(c.begin(Store), cell), v)) }

func (c *recording) Update(cell int, f func(any) any) any {
	o := c.atCell(c.begin(Update), cell)
	v := c.perform(o).Value.Copy()
	func() {
		c.updating = true
		defer func() { c.updating = false }()
		v = f(v)
	}()
	o.Op = Write
	c.perform(c.with(o, v))
	return v
}

// ErrProcess ends a check that meets a process without being set up for one.
var ErrProcess = errors.New("the system has a process")

// Epoch is the time at which every run starts. It is that of testing/synctest.
var Epoch = time.Date(2000, time.January, 1, 0, 0, 0, 0, time.UTC)

func (c *recording) Now() time.Time {
	return Epoch.Add(c.perform(c.begin(Now)).Value.Peek().(time.Duration))
}

func noteDuration(d time.Duration) *Note { return &Note{Text: d.String(), Duration: d} }

func (c *recording) Call(to int, request any, timeout time.Duration) (reply any, ok bool) {
	o := c.atActor(c.begin(Call), to)
	if to == c.Self() {
		c.misuse(o, errors.New("it called itself, and could not answer while it waits; call the function that does the work, or use Send"))
	}
	o.Note = noteDuration(timeout)
	o = c.with(o, request)
	c.perform(o)
	o.Op = Await
	if answer := c.perform(o); answer.Value != nil {
		return answer.Value.Copy(), true
	}
	return nil, false
}

func (c *recording) Caller() (actor, call int) {
	if o := c.begin(Reply); c.attempt.Message == nil {
		c.misuse(o, errors.New("there is no envelope in hand in Main or an Init; use Reply and Caller in an intent"))
	}
	return c.attempt.Sender.Actor, c.attempt.Sender.Call
}

func (c *recording) Reply(actor, call int, response any) {
	o := c.with(c.atActor(c.begin(Reply), actor), response)
	switch {
	case call == 0:
		o.Op = Send
	case slices.ContainsFunc(c.run, func(e entry) bool { return e.Op == Reply && e.Target == actor && e.Note.Number == call }):
		c.misuse(o, errors.New("it has already replied to this call; reply once, and use Send for anything more"))
	default:
		o.Note = &Note{Number: call}
	}
	c.perform(o)
}
