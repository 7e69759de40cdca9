// Package seam joins actor.Context to the two runtimes that stand behind it:
// the simulator and actor/live.
//
// Package actor is generic and has no behaviour of its own. It erases the types
// of a behaviour or a cell and hands each operation to a [Runtime]. Actor IDs
// are plain ints here, because this package sits below actor.
package seam

import (
	"reflect"
)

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
