// Package trap is how a goroutine of a process asks the machine for something.
//
// The goroutine hands one of the requests here to sim.Trap, which stops it. The
// machine, on the controller's goroutine, fills in the answer and lets it go on.
// Neither side touches a request while the other runs.
package trap

import (
	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/seam"
)

// Operation is one call on a process's context.
type Operation struct {
	call func(seam.Runtime)
	Site guard.Site
	// Job, unless nil, makes the goroutine call it and then stop again, instead of going on.
	Job func()
}

// Do makes the call on an actor's runtime, so that it means just what it means in an actor.
// The function of an Update is given to back, which must run it as the Job: only on its own
// goroutine does it see the simulated clock.
func (o *Operation) Do(r seam.Runtime, back func(job func())) { o.call(updatingBack{r, back}) }

type updatingBack struct {
	seam.Runtime
	back func(job func())
}

func (r updatingBack) Update(cell int, f func(any) any) any {
	return r.Runtime.Update(cell, func(v any) any {
		r.back(func() { v = f(v) })
		return v
	})
}

// Receive waits for the next envelope of the process.
type Receive struct {
	Sender  int
	Message any
}

// Caller asks where the reply to the goroutine's last envelope goes.
type Caller struct {
	Actor, Call int
	Received    bool
}

// Log is a line for the trace. If it Fails, it is also the violation.
type Log struct {
	Text, Site string
	Fails      bool
}
