// Package process puts an ordinary Go program inside an actor: goroutines,
// channels, locks, time and sockets, with no change to the code or its libraries.
//
// A process is an actor whose threads are goroutines. One runs at a time, and the
// scheduler may switch wherever one blocks or synchronises. The time, select's
// choice, map order and random numbers all follow the schedule, so a failure
// replays from its seed. Faults strike a process as they strike any actor: a restart
// or a kill ends its goroutines on the spot, with no deferred calls.
//
// The test binary needs Doubletake's hooks, which one line provides:
//
//	func TestMain(m *testing.M) { properties.Main(m) }
//
// A system with a process needs a Clock, and can be sampled but not proved. Its Main
// runs afresh for each run, so an object made there is a disk that survives restarts,
// or a fake that processes share. For one function with no faults,
// properties.CheckGoroutines is shorter.
package process

import (
	"fmt"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/seam"
	"github.com/doubletake-go/doubletake/internal/trap"
)

// Program describes a process.
type Program struct {
	// Name labels the process in traces, and is its host name on the network.
	Name string
	// Main is its first goroutine, and runs again after a restart. The context works
	// on every goroutine of the process. The process lives until the last one ends,
	// and a panic on any of them is its crash.
	Main func(c *actor.Context)
	// Reliable spares it restarts, pauses and kills.
	Reliable bool
}

// Spawn starts a process and returns its ID. Any actor or process can send to it.
func Spawn(c *actor.Context, p Program) actor.ID {
	if p.Main == nil {
		panic(fmt.Errorf("%w: the program %q has a nil Main; give it one", actor.ErrMisuse, p.Name))
	}
	b := seam.Process(p.Name, func(c *seam.Context) { p.Main((*actor.Context)(c)) })
	b.Reliable = p.Reliable
	return actor.ID((*seam.Context)(c).Runtime().Spawn(b))
}

// Receive blocks this goroutine until the process has a message, and returns it. A
// Reply on the same goroutine then answers it.
func Receive(c *actor.Context) actor.Envelope[any] {
	r, ok := (*seam.Context)(c).Runtime().(*trap.Runtime)
	if !ok || r.Self() == int(actor.Main) {
		panic(fmt.Errorf("%w: Receive is for a process; Main has no inbox, and an actor gets its envelopes as its intent's argument", actor.ErrMisuse))
	}
	sender, message := r.Receive()
	return actor.Envelope[any]{Sender: actor.ID(sender), Message: message}
}
