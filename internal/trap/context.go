package trap

import (
	"fmt"
	"reflect"
	"runtime"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/seam"
	"github.com/doubletake-go/doubletake/internal/sim"
)

// Runtime stands behind the context of a process. It never changes, so all the
// process's goroutines can share it.
type Runtime struct {
	// Host is the process's number in the simulation, and ID its public ID.
	Host, ID int
	Name     string
}

func (r Runtime) vet() {
	if g := sim.Self(); g == nil || g.Host != r.Host {
		panic(fmt.Errorf("%w: the context of %s was used outside that process; use the context that your own Main or intent was given", actor.ErrMisuse, r.Name))
	}
}

// do performs an operation. Each method must call it directly, since the user's
// frame is found by counting.
func (r Runtime) do(o *Operation, f func(seam.Runtime)) {
	r.vet()
	var pc [1]uintptr
	runtime.Callers(4, pc[:])
	o.Do, o.Site = f, guard.Site(pc[0])
	o.ask()
}

// Receive returns the next envelope.
func (r Runtime) Receive() (sender int, message any) {
	r.vet()
	request := new(Receive)
	sim.Trap(request)
	return request.Sender, request.Message
}

func (r Runtime) Caller() (actorID, call int) {
	r.vet()
	request := new(Caller)
	if sim.Trap(request); !request.Received {
		panic(fmt.Errorf("%w: this goroutine of %s has received no envelope to reply to; "+
			"call Caller on the goroutine that did, and hand the result to this one", actor.ErrMisuse, r.Name))
	}
	return request.Actor, request.Call
}

func (r Runtime) Self() int                { return r.ID }
func (r Runtime) Now() time.Time           { r.vet(); return time.Now().UTC() }
func (r Runtime) Uninterruptible(f func()) { f() } // No arrival preempts a process.
func (r Runtime) Yield()                   { r.do(new(Operation), func(m seam.Runtime) { m.Yield() }) }
func (r Runtime) Stop()                    { r.do(new(Operation), func(m seam.Runtime) { m.Stop() }) }
func (r Runtime) Hang()                    { r.do(new(Operation), func(m seam.Runtime) { m.Hang() }) }
func (r Runtime) Emit(event any)           { r.do(new(Operation), func(m seam.Runtime) { m.Emit(event) }) }
func (r Runtime) Kill(id int)              { r.do(new(Operation), func(m seam.Runtime) { m.Kill(id) }) }
func (r Runtime) Monitor(id int)           { r.do(new(Operation), func(m seam.Runtime) { m.Monitor(id) }) }

func (r Runtime) Spawn(b *seam.Behavior) (id int) {
	r.do(new(Operation), func(m seam.Runtime) { id = m.Spawn(b) })
	return id
}

func (r Runtime) Send(to int, message any, anonymous bool) {
	r.do(new(Operation), func(m seam.Runtime) { m.Send(to, message, anonymous) })
}

func (r Runtime) Choose(n int) (choice int) {
	r.do(new(Operation), func(m seam.Runtime) { choice = m.Choose(n) })
	return choice
}

func (r Runtime) After(d time.Duration, message any) (timer int) {
	r.do(new(Operation), func(m seam.Runtime) { timer = m.After(d, message) })
	return timer
}

func (r Runtime) Cancel(owner, timer int) {
	r.do(new(Operation), func(m seam.Runtime) { m.Cancel(owner, timer) })
}

func (r Runtime) Call(to int, request any, timeout time.Duration) (reply any, ok bool) {
	r.do(new(Operation), func(m seam.Runtime) { reply, ok = m.Call(to, request, timeout) })
	return reply, ok
}

func (r Runtime) Reply(to, call int, response any) {
	r.do(new(Operation), func(m seam.Runtime) { m.Reply(to, call, response) })
}

func (r Runtime) NewCell(name string, of reflect.Type, value any) (cell int) {
	r.do(new(Operation), func(m seam.Runtime) { cell = m.NewCell(name, of, value) })
	return cell
}

func (r Runtime) Load(cell int) (value any) {
	r.do(new(Operation), func(m seam.Runtime) { value = m.Load(cell) })
	return value
}

func (r Runtime) Store(cell int, value any) {
	r.do(new(Operation), func(m seam.Runtime) { m.Store(cell, value) })
}

func (r Runtime) Update(cell int, f func(any) any) (value any) {
	o := new(Operation)
	r.do(o, func(m seam.Runtime) {
		value = m.Update(cell, func(v any) any {
			o.Back(func() { v = f(v) })
			return v
		})
	})
	return value
}
