package live

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// ErrDeadlock is wrapped by the error of [System.Quiet] or [System.Shutdown] when
// nothing is left to do, and an actor is in [actor.Context.Hang] or in an
// [actor.Call] with no timeout.
var ErrDeadlock = errors.New("deadlock")

// Quiet waits until nothing can happen without a message from outside: no actor
// is at work or has mail that it could handle, and no timer or timeout is pending.
// A system with a heartbeat is thus never quiet. A hung actor is not waited for.
//
// The error holds the first [*Crash] since Start that was not expected, and wraps
// [ErrDeadlock] if an actor is stuck. If ctx or the system's own context is done
// before all is quiet, it wraps that context's error.
func (s *System) Quiet(ctx context.Context) error {
	_, err := s.awaitQuiet(ctx)
	return err
}

func (s *System) awaitQuiet(ctx context.Context) (quiet bool, err error) {
	for {
		idle := s.work.idle.next()
		s.fate.Lock()
		quiet := s.work.none()
		found := s.crashError()
		if quiet {
			found = errors.Join(found, s.deadlockError())
		}
		s.fate.Unlock()

		switch over := s.shutDownError(); {
		case over != nil: // Work that was cut short must not pass for work done.
			return false, errors.Join(over, found)
		case quiet:
			return true, found
		case ctx.Err() != nil:
			return false, errors.Join(fmt.Errorf("live: an actor is still at work or a timer is pending: %w", ctx.Err()), found)
		}
		select {
		case <-idle:
		case <-ctx.Done():
		case <-s.ctx.Done():
		}
	}
}

// Shutdown lets the actors finish the mail in hand, and whatever mail that causes,
// and then stops the system. From its start, [System.Send] and [Call] are refused
// and no timer fires, so a ticker does not hold it up. Timers of no length and the
// timeouts of calls still work.
//
// The error is that of [System.Quiet]. If ctx is done before the mail is, the
// system is stopped all the same, and [System.Wait] waits for its goroutines.
// Otherwise they have ended when Shutdown returns.
func (s *System) Shutdown(ctx context.Context) error {
	s.draining.Store(true)
	for p := range s.actors.living() {
		p.mu.Lock()
		p.cancelTimers(true)
		p.mu.Unlock()
	}
	quiet, err := s.awaitQuiet(ctx)
	if quiet {
		s.drained.Store(&err)
	}
	s.cancel()
	select {
	case <-s.ended:
	case <-ctx.Done():
	}
	if first := s.drained.Load(); first != nil { // Another Shutdown may have done the work.
		return *first
	}
	return err
}

// Wait blocks until the system has been stopped, by the context given to [Start] or
// by [System.Shutdown], and its goroutines have ended. When that context is done, an
// attempt under way ends at its next operation, and timers and unhandled messages
// are dropped. Go cannot stop code that neither returns nor performs an operation,
// so Wait waits for such code.
//
// The error holds the first [*Crash] that was not expected, and is nil if there was none.
func (s *System) Wait() error {
	<-s.ended
	s.fate.Lock()
	defer s.fate.Unlock()
	return s.crashError()
}

// stop runs once the system's context is done.
func (s *System) stop() {
	s.fate.Lock()
	s.main.die(killed)
	// An actor spawned from here on finds the context done, and does not start.
	for p := range s.actors.living() {
		p.die(killed)
	}
	s.fate.Unlock()
	s.work.wait()
	close(s.ended)
}

// contextError asks the user's context too, which is done a moment before ours.
func (s *System) contextError() error {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	return s.parent.Err()
}

func (s *System) shutDownError() error {
	if err := s.contextError(); err != nil {
		return fmt.Errorf("live: the system is shut down: %w", err)
	}
	return nil
}

// deadlockError names the actors that are stuck. The caller holds fate.
func (s *System) deadlockError() error {
	var stuck []string
	if len(s.hung) > 0 {
		stuck = append(stuck, "Hang holds "+labels(slices.Collect(maps.Keys(s.hung))))
	}
	if len(s.calling) > 0 {
		stuck = append(stuck, "a Call with no timeout holds "+labels(slices.Collect(maps.Values(s.calling))))
	}
	if stuck == nil {
		return nil
	}
	return fmt.Errorf("%w: nothing is left to do, and %s", ErrDeadlock, strings.Join(stuck, ", and "))
}

func labels(actors []*process) string {
	slices.SortFunc(actors, func(a, b *process) int { return a.id - b.id })
	var labels []string
	for _, p := range slices.Compact(actors) {
		labels = append(labels, p.label())
	}
	return strings.Join(labels, ", ")
}
