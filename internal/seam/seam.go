// Package seam joins actor.Context to the two runtimes that stand behind it:
// the simulator and actor/live.
//
// Package actor is generic and has no behaviour of its own. It erases the types
// of a behaviour or a cell and hands each operation to a [Runtime]. Actor IDs
// are plain ints here, because this package sits below actor.
package seam

import (
	"reflect"
	"time"
)

// Runtime performs the operations of one actor. Each method is documented on
// its namesake in package actor.
type Runtime interface {
	Self() int
	Spawn(b *Behavior) int
	Send(to int, message any, anonymous bool)
	Emit(event any)
	Yield()
	Choose(n int) int
	Uninterruptible(f func())
	Kill(id int)
	Stop()
	Monitor(id int)
	Hang()
	// After returns the timer's number: positive, and distinct from every
	// other timer of this actor that a program could still cancel.
	After(d time.Duration, message any) int
	Cancel(owner, timer int)
	Now() time.Time
	// Call reports false if it timed out.
	Call(to int, request any, timeout time.Duration) (reply any, ok bool)
	// Caller returns the sender of the envelope in hand and the number of its
	// call, which is 0 if it was no call. Reply to such a number is a plain Send.
	Caller() (actor, call int)
	Reply(actor, call int, response any)
	// NewCell returns the cell's number, which is positive.
	NewCell(name string, of reflect.Type, value any) int
	Load(cell int) any
	Store(cell int, value any)
	Update(cell int, f func(any) any) any
}

// Context is the underlying type of actor.Context. A runtime converts a pointer
// to one into a pointer to the other, which users cannot do.
type Context struct{ runtime Runtime }

// NewContext returns a context whose operations go to r.
func NewContext(r Runtime) Context { return Context{r} }

// Runtime returns what stands behind the context.
func (c *Context) Runtime() Runtime {
	if c == nil || c.runtime == nil {
		panic("actor: this Context is nil or was made by hand; use the one passed to Main, Init or the intent")
	}
	return c.runtime
}

// Behavior is an actor.Behavior with its types erased.
type Behavior struct {
	Name string
	// Init returns the first state. It is never nil.
	Init func(c *Context) any
	// Intent is nil if the user's is. The message must be one that Accepts allows.
	Intent  func(c *Context, state any, sender int, message any) any
	Accepts func(message any) bool
	// Program is the Main of a process, which has no Init, and nil for any other actor.
	Program func(c *Context)

	// UserInit and UserIntent are the user's own funcs, by which their source is found.
	UserInit, UserIntent any

	State, Message reflect.Type

	Static, Unmasked, Concurrent, Reliable, DurableInbox, Opaque, MayCrash bool
}

// Running is the state of every process. What it knows is in its goroutines.
type Running struct{}

// Process returns the behaviour of a process. It is Concurrent, since nothing that
// arrives waits for it or preempts it.
func Process(name string, main func(*Context)) *Behavior {
	return &Behavior{Name: name, Program: main, Accepts: Is[any], State: reflect.TypeFor[Running](), Message: reflect.TypeFor[any](), Concurrent: true}
}

// Is reports whether v is a T. Nil is a value of every interface type.
func Is[T any](v any) bool {
	_, ok := v.(T)
	return ok || v == nil && reflect.TypeFor[T]().Kind() == reflect.Interface
}

// As undoes the erasure of a T, nil included.
func As[T any](v any) T {
	t, _ := v.(T)
	return t
}
