package actor

import (
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/doubletake-go/doubletake/internal/seam"
)

// ErrTimeout is what [Call] returns when no reply came in time. The outcome is
// unknown: the request may have been lost, handled, or be yet to arrive.
var ErrTimeout = errors.New("actor: the call timed out")

// Call sends a request and waits for the reply, which must be an R. A timeout of
// 0 is none. The only error is [ErrTimeout].
//
// The request and the reply are ordinary mail, so faults can lose, delay or double
// them. The caller handles nothing else while it waits. A reply that is late,
// doubled or from before a restart vanishes.
//
// A call to oneself, a negative timeout and a reply of another type are misuse.
func Call[R any](c *Context, to ID, request any, timeout time.Duration) (R, error) {
	if timeout < 0 {
		panic(fmt.Errorf("%w: the timeout of a Call is negative (%v); use 0 for none", ErrMisuse, timeout))
	}
	reply, ok := c.backend().Call(int(to), request, timeout)
	if !ok {
		var none R
		return none, ErrTimeout
	}
	if !seam.Is[R](reply) {
		want := reflect.TypeFor[R]()
		panic(fmt.Errorf("%w: the reply to %T has type %T, but the caller used Call[%v]; reply with type %[4]v, or use Call[any] and look at the type",
			ErrMisuse, request, reply, want))
	}
	return seam.As[R](reply), nil
}

// Caller is where the reply to an envelope goes. It is plain data: keep it in a
// state or send it on, and reply later.
type Caller struct {
	owner  ID
	number int
}

// Caller returns where the reply to the envelope in hand goes. Main and Init have
// no envelope, so there it is misuse.
func (c *Context) Caller() Caller {
	owner, number := c.backend().Caller()
	return Caller{ID(owner), number}
}

// Reply answers the envelope in hand. If that was no call, it is a plain Send to
// its sender. To answer one call twice in an attempt is misuse.
func (c *Context) Reply(response any) {
	r := c.backend()
	owner, number := r.Caller()
	r.Reply(owner, number, response)
}

// Reply answers the envelope that r came from, as [Context.Reply] would have.
func (r Caller) Reply(c *Context, response any) { c.backend().Reply(int(r.owner), r.number, response) }
