package actor

import (
	"errors"
	"reflect"

	"github.com/doubletake-go/doubletake/internal/seam"
)

// ID names an actor. IDs are 1, 2, 3, ... in the order of spawning.
type ID int

const (
	// Main is the function that starts a system. It can send, but it has no
	// inbox: a message to it is discarded.
	Main ID = -1
	// Nobody is the zero ID, and the sender of an anonymous message. Sending to
	// it is misuse.
	Nobody ID = 0
)

// Envelope is a message and who sent it.
type Envelope[M any] struct {
	Sender  ID
	Message M
}

// Intent handles one envelope and returns the next state. It may change state in
// place. A panic crashes the actor.
type Intent[S, M any] func(c *Context, state S, e Envelope[M]) S

// Behavior describes an actor whose state is an S and whose messages are Ms.
//
// Message types are checked on delivery. By default a message that is not an M
// is returned: its sender crashes with a type error, and the recipient carries
// on. With M = any the intent branches on the type itself, and can wrap another.
type Behavior[S, M any] struct {
	// Name labels the actor in traces. It need not be unique.
	Name string
	// Init returns the first state, and runs again after a restart. No message
	// interrupts it. Nil means the zero S.
	Init func(c *Context) S
	// Intent handles each envelope.
	Intent Intent[S, M]

	// Static makes a message that is not an M crash the recipient on arrival.
	Static bool
	// Unmasked is the paper's fork without a mask: where arrivals interrupt, a
	// message that arrives before Init has ended crashes the actor.
	Unmasked bool
	// Concurrent gives each envelope a thread. Arrivals never wait or preempt,
	// but attempts overlap: each starts from the state committed when its
	// envelope arrived, and the last commit wins.
	Concurrent bool
	// Reliable spares the actor restarts and redeliveries, as befits a client or
	// a mock of something trusted.
	Reliable bool
	// DurableInbox keeps the inbox, and the envelope in hand, across a restart,
	// as a broker keeps what was not acknowledged.
	DurableInbox bool
	// Opaque says that S cannot be copied or compared. The simulator then knows
	// a state by its history since Init, and rebuilds it by running that history
	// again. Init must build a new S each time. It excludes Concurrent.
	Opaque bool
	// MayCrash says that a crash of this actor is expected, as that of a worker
	// under a supervisor is. Any other actor's crash still fails the check, which
	// is not so with AllowCrashes in the system.
	MayCrash bool
}

// Down is the message that [Context.Monitor] asks for.
type Down struct {
	Actor ID
	// Reason is "stopped", "killed", or "crashed: " and the cause.
	Reason string
}

// ErrMisuse marks a mistake in how a model is put together, as opposed to a bug
// that the model has. Panic with an error that wraps it, and the check ends with
// that error instead of counting a crash.
var ErrMisuse = errors.New("misuse")

// Spawn starts an actor and returns its ID.
//
// The behaviour may capture a variable that the spawner sets afterwards, which
// is how two actors come to know each other:
//
//	var pong actor.ID
//	ping := actor.Spawn(c, pinger(&pong))
//	pong = actor.Spawn(c, ponger(ping))
func Spawn[S, M any](c *Context, b Behavior[S, M]) ID {
	return ID(c.backend().Spawn(b.erase()))
}

func (b Behavior[S, M]) erase() *seam.Behavior {
	init, intent := b.Init, b.Intent
	erased := &seam.Behavior{
		Name: b.Name,
		Init: func(c *seam.Context) any {
			if init == nil {
				var zero S
				return zero
			}
			return init((*Context)(c))
		},
		UserInit: init, UserIntent: intent,

		Accepts: seam.Is[M],
		State:   reflect.TypeFor[S](),
		Message: reflect.TypeFor[M](),

		Static: b.Static, Unmasked: b.Unmasked, Concurrent: b.Concurrent,
		Reliable: b.Reliable, DurableInbox: b.DurableInbox, Opaque: b.Opaque, MayCrash: b.MayCrash,
	}
	if intent != nil {
		erased.Intent = func(c *seam.Context, state any, sender int, message any) any {
			return intent((*Context)(c), seam.As[S](state), Envelope[M]{ID(sender), seam.As[M](message)})
		}
	}
	return erased
}
