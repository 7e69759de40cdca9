package actor

import (
	"time"

	"github.com/doubletake-go/doubletake/internal/seam"
)

// Context is how Main, an Init or an intent acts on the world. It is valid only
// on the goroutine of that call, and only until the call returns.
type Context seam.Context

func (c *Context) backend() seam.Runtime { return (*seam.Context)(c).Runtime() }

// Self returns the ID of this actor.
func (c *Context) Self() ID { return ID(c.backend().Self()) }

// Send sends a message. Whether it waits, and in what order messages arrive,
// depends on the system's delivery. A message to Main or to a dead actor is
// discarded; one to Nobody or to an ID never spawned is misuse.
func (c *Context) Send(to ID, message any) { c.backend().Send(int(to), message, false) }

// SendAnonymous is Send with Nobody as the envelope's sender.
func (c *Context) SendAnonymous(to ID, message any) { c.backend().Send(int(to), message, true) }

// Emit makes visible output, such as a log line or a reply to the outside.
// Observers see it. Where arrivals interrupt, one can strike just before it.
func (c *Context) Emit(event any) { c.backend().Emit(event) }

// Yield lets other actors run and, where arrivals interrupt, lets one strike.
func (c *Context) Yield() { c.backend().Yield() }

// Choose returns any of 0 to n-1, afresh in every attempt. A search tries them
// all and shrinking prefers low ones, so let 0 be the plainest case. An n below
// 1 is misuse.
func (c *Context) Choose(n int) int { return c.backend().Choose(n) }

// Uninterruptible calls f, and no arrival preempts it meanwhile. Faults still
// can, and so does a send to oneself under the Exceptions delivery.
func (c *Context) Uninterruptible(f func()) { c.backend().Uninterruptible(f) }

// Kill ends an actor, which is not a crash. Where arrivals interrupt, it waits
// until the victim is interruptible. An actor that kills itself goes no further.
func (c *Context) Kill(id ID) { c.backend().Kill(int(id)) }

// Stop ends this actor when the attempt commits. It is not a crash.
func (c *Context) Stop() { c.backend().Stop() }

// Monitor asks for one [Down] from id when it dies, or at once if it is dead.
// The caller's message type must admit Down.
func (c *Context) Monitor(id ID) { c.backend().Monitor(int(id)) }

// Hang stands for a loop that never ends and is never interruptible.
func (c *Context) Hang() { c.backend().Hang() }

// Now returns the time. In a check that needs a Clock in the system, and a run
// starts at midnight UTC on 1 January 2000.
func (c *Context) Now() time.Time { return c.backend().Now() }

// Timer is a handle on a message that [Context.After] will deliver. It can be
// kept in a state. The zero Timer is no timer.
type Timer struct {
	owner  ID
	number int
}

// After sends this actor a message, from itself, once d has passed. In a
// system with no Clock d means nothing: the message may arrive at any later step.
func (c *Context) After(d time.Duration, message any) Timer {
	r := c.backend()
	return Timer{number: r.After(d, message), owner: ID(r.Self())}
}

// Cancel withdraws a timer whose message has not arrived. It does nothing to one
// whose message has, even if that is still in the inbox, or to the zero Timer.
func (c *Context) Cancel(t Timer) { c.backend().Cancel(int(t.owner), t.number) }
