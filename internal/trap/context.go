package trap

import (
	"fmt"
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
	seam.Relay
	host, id int
	name     string
}

// NewRuntime returns that of the process with this number in the simulation, and this public ID.
func NewRuntime(host, id int, name string) *Runtime {
	r := &Runtime{host: host, id: id, name: name}
	r.Relay = func(call func(seam.Runtime)) {
		r.vet()
		var pc [1]uintptr
		runtime.Callers(4, pc[:]) // The user's frame is below this, the Relay's and package actor's.
		o := &Operation{call: call, Site: guard.Site(pc[0])}
		for sim.Trap(o); o.Job != nil; sim.Trap(o) {
			o.Job()
		}
	}
	return r
}

func (r *Runtime) vet() {
	if g := sim.Self(); g == nil || g.Host != r.host {
		panic(fmt.Errorf("%w: the context of %s was used outside that process; use the context that your own Main or intent was given", actor.ErrMisuse, r.name))
	}
}

// Receive returns the next envelope.
func (r *Runtime) Receive() (sender int, message any) {
	r.vet()
	request := new(Receive)
	sim.Trap(request)
	return request.Sender, request.Message
}

func (r *Runtime) Caller() (actorID, call int) {
	r.vet()
	request := new(Caller)
	if sim.Trap(request); !request.Received {
		panic(fmt.Errorf("%w: this goroutine of %s has received no envelope to reply to; "+
			"call Caller on the goroutine that did, and hand the result to this one", actor.ErrMisuse, r.name))
	}
	return request.Actor, request.Call
}

func (r *Runtime) Self() int                { return r.id }
func (r *Runtime) Now() time.Time           { r.vet(); return time.Now().UTC() }
func (r *Runtime) Uninterruptible(f func()) { f() } // No arrival preempts a process.
