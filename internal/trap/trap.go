// Package trap is how a goroutine of a process asks the machine for something.
//
// The goroutine hands one of the requests here to sim.Trap, which stops it. The
// machine, on the controller's goroutine, fills in the answer and lets it go on.
// Neither side touches a request while the other runs.
package trap

import (
	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/seam"
	"github.com/doubletake-go/doubletake/internal/sim"
)

// Operation is one call on a process's context. The machine runs Do as it would an
// intent, so the call means just what it means in an actor.
type Operation struct {
	Do   func(seam.Runtime)
	Site guard.Site
	// Back, which the machine sets, runs a function of the user's on the goroutine
	// that made the request, where it sees the simulated clock.
	Back func(f func())
	// Job is that function, while the goroutine has it to do.
	Job func()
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

func (o *Operation) ask() {
	for sim.Trap(o); o.Job != nil; sim.Trap(o) {
		o.Job()
	}
}
