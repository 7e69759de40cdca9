package live

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/seam"
)

// System is a running actor program, made by [Start]. Its methods may be called
// from any goroutine, but an actor that calls Quiet, Shutdown or Wait waits for itself.
type System struct {
	// ctx is done when the user's context, its parent, is, or when Shutdown cancels it.
	ctx, parent context.Context
	cancel      context.CancelFunc

	main *process
	// outsider holds the calls made from outside, and does nothing else.
	outsider *process
	lastCall atomic.Int64

	actors roster
	cells  table[cell]
	events stream
	work   workload
	// outside is the lane for work that no attempt causes. It has no goroutine.
	outside lane

	// started lets Start return.
	started func()
	// draining is set when Shutdown begins, and drained is its result once all is quiet.
	draining atomic.Bool
	drained  atomic.Pointer[error]
	// ended is closed when the shutdown is complete.
	ended chan struct{}

	// fate is held for every death, so that two actors cannot kill each other.
	// Locks are taken in this order: fate or a cell's, then one process's
	// acting, then one process's mu, then any other.
	fate       sync.Mutex
	hung       map[*process]int   // How many of an actor's goroutines are in Hang.
	calling    map[*wait]*process // Who is in a Call with no timeout.
	reasons    reasons
	firstCrash *Crash
	crashes    int
}

// Start runs main and returns when it has ended or is stuck, so the caller may read
// the variables that it set, such as IDs. The actors run until ctx is done or
// [System.Shutdown] is called. One of the two must happen for the system's
// resources to be freed.
//
// If ctx is done already, main does not run. If main is nil or panics, that is a
// [Crash] of [actor.Main].
func Start(ctx context.Context, main func(*actor.Context)) *System {
	started := make(chan struct{})
	s := &System{
		parent:  ctx,
		calling: map[*wait]*process{},
		started: sync.OnceFunc(func() { close(started) }),
		ended:   make(chan struct{}),
		hung:    map[*process]int{},
	}
	s.main = &process{system: s, id: int(actor.Main)}
	s.outsider = &process{system: s, id: int(actor.Main)}
	s.ctx, s.cancel = context.WithCancel(ctx)
	s.outside.work = &s.work
	s.work.add(1)
	context.AfterFunc(s.ctx, s.stop)
	idle := s.work.idle.next()
	go s.runMain(main)
	select {
	case <-started:
	case <-idle: // Main is in a Call that nobody will answer.
	}
	return s
}

func (s *System) runMain(main func(*actor.Context)) {
	defer s.work.done()
	defer s.started()
	s.main.attempt(&lane{work: &s.work}, origin{}, func(c *seam.Context) any {
		if main == nil {
			panic(misuse("live.Start was given a nil Main; pass a function that spawns the actors"))
		}
		main((*actor.Context)(c))
		return nil
	})
}

// Send puts a message from outside in an actor's inbox, and never blocks. The
// envelope's sender is [actor.Main], so a reply to it is discarded: use [Call] to
// get one.
//
// As between actors, a message to Main or to a dead actor is discarded. Send
// delivers nothing and returns an error that wraps [actor.ErrMisuse] if no such
// actor was spawned or the message is not of its type, and one that wraps a
// context's error once the system is shutting down.
func (s *System) Send(to actor.ID, message any) error {
	s.work.add(1)
	defer s.work.done()
	if to == actor.Main {
		return s.refusal()
	}
	p, err := s.admit("Send to", int(to), message)
	if err == nil {
		p.post(envelope{sender: int(actor.Main), message: message}, &s.outside)
	}
	return err
}

// admit returns the recipient of a message from outside, which may be the tombstone.
// The caller counts as work, so that Shutdown waits for whatever is admitted.
func (s *System) admit(operation string, to int, message any) (*process, error) {
	if err := s.refusal(); err != nil {
		return nil, err
	}
	p := s.actors.get(to)
	switch {
	case p == nil:
		return nil, noSuchActor(operation, to)
	case !p.dead.Load() && !p.behavior.Accepts(message):
		return nil, fmt.Errorf("%w: %w", actor.ErrMisuse, p.typeError(message))
	}
	return p, nil
}

// refusal says why the system takes no more messages from outside, if it does not.
func (s *System) refusal() error {
	err := s.shutDownError()
	if err == nil && s.draining.Load() {
		return fmt.Errorf("live: the system is shutting down: %w", context.Canceled)
	}
	return err
}
