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

// Relay has operations performed on another goroutine: each method wraps up its call, and
// hands it to the func. A process answers the rest of Runtime by itself, in package trap.
type Relay func(call func(Runtime))

func (do Relay) Yield()                       { do(Runtime.Yield) }
func (do Relay) Stop()                        { do(Runtime.Stop) }
func (do Relay) Hang()                        { do(Runtime.Hang) }
func (do Relay) Emit(event any)               { do(func(r Runtime) { r.Emit(event) }) }
func (do Relay) Kill(id int)                  { do(func(r Runtime) { r.Kill(id) }) }
func (do Relay) Monitor(id int)               { do(func(r Runtime) { r.Monitor(id) }) }
func (do Relay) Cancel(owner, timer int)      { do(func(r Runtime) { r.Cancel(owner, timer) }) }
func (do Relay) Reply(to, call int, with any) { do(func(r Runtime) { r.Reply(to, call, with) }) }
func (do Relay) Store(cell int, value any)    { do(func(r Runtime) { r.Store(cell, value) }) }

func (do Relay) Send(to int, message any, anonymous bool) {
	do(func(r Runtime) { r.Send(to, message, anonymous) })
}

func (do Relay) Spawn(b *Behavior) (id int) {
	do(func(r Runtime) { id = r.Spawn(b) })
	return id
}

func (do Relay) Choose(n int) (choice int) {
	do(func(r Runtime) { choice = r.Choose(n) })
	return choice
}

func (do Relay) After(d time.Duration, message any) (timer int) {
	do(func(r Runtime) { timer = r.After(d, message) })
	return timer
}

func (do Relay) Call(to int, request any, timeout time.Duration) (reply any, ok bool) {
	do(func(r Runtime) { reply, ok = r.Call(to, request, timeout) })
	return reply, ok
}

func (do Relay) NewCell(name string, of reflect.Type, value any) (cell int) {
	do(func(r Runtime) { cell = r.NewCell(name, of, value) })
	return cell
}

func (do Relay) Load(cell int) (value any) {
	do(func(r Runtime) { value = r.Load(cell) })
	return value
}

func (do Relay) Update(cell int, f func(any) any) (value any) {
	do(func(r Runtime) { value = r.Update(cell, f) })
	return value
}
