// Package guard stands between the checker and the user's code.
//
// An intent or a property can panic, end its goroutine (as t.Fatal does), or
// never return. A check therefore runs on goroutines of its own, under [Run],
// and enters user code only through [Guard.Call]. Each of the three then becomes
// a value that names who was running, instead of a dead or hung test.
package guard

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
)

// Subject says whose code is running: an actor's if Actor is not 0, and
// otherwise that of the property called Name.
type Subject struct {
	Name  string
	Actor int
}

func (s *Subject) String() string {
	switch {
	case s.Actor == 0:
		return fmt.Sprintf("property %q", s.Name)
	case s.Actor < 0:
		return "main"
	case s.Name == "":
		return fmt.Sprintf("actor#%d", s.Actor)
	}
	return fmt.Sprintf("%s#%d", s.Name, s.Actor)
}

// Guard watches one check. At most one of its goroutines may be in Call at a time.
type Guard struct {
	// Watch, if there is to be one, is set before the first Call.
	Watch *Watch
	// ExplainStuck, which is set before any Pulse, gives the watchdog its error for one.
	ExplainStuck func(patience time.Duration) error

	running atomic.Pointer[Subject]
	calls   atomic.Uint64
	failure atomic.Pointer[error]
	// The methods of typed atomics are hooked in a run of goroutines, and too slow for each
	// step. These two are for the functions of sync/atomic, which are not.
	pulses, failed uint32
	over           atomic.Bool

	mu         sync.Mutex
	goroutines []string // how each begins in a dump of all stacks
}

// Run calls check on a new goroutine and returns the first error that it, or
// anything it ran, gave.
func Run(check func(*Guard) error) error {
	patience, err := watchdogPatience()
	if err != nil {
		return err
	}
	g := new(Guard)
	defer g.over.Store(true)
	done := make(chan struct{})
	go func() {
		defer close(done)
		g.Protect(func() { g.Fail(check(g)) })
	}()

	// Counting ticks, not reading the clock, forgives a suspended process.
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	var stuck time.Duration
	for calls := uint64(0); ; {
		select {
		case <-done:
			return g.Err()
		case <-ticker.C:
		}
		who := g.running.Load()
		pulses := atomic.LoadUint32(&g.pulses)
		if now := g.calls.Load() + uint64(pulses); now != calls || who == nil && pulses%2 == 0 {
			calls, stuck = now, 0
			continue
		}
		stuck += tick
		if patience > 0 && stuck >= patience {
			g.Fail(g.stuckError(who, patience))
		}
		if err := g.Err(); err != nil {
			return err // Go cannot stop the stuck goroutine, so it is left behind.
		}
	}
}

// Protect calls f, which must be all that its goroutine does. Every goroutine of
// a check that may enter user code starts here.
func (g *Guard) Protect(f func()) {
	g.mu.Lock()
	g.goroutines = append(g.goroutines, goroutineHeading())
	g.mu.Unlock()
	defer func() {
		if r := recover(); r != nil {
			g.Fail(fmt.Errorf("a bug in Doubletake, please report it: %v\n%s", r, debug.Stack()))
		}
	}()
	f()
}

// Fail ends the check with err, unless it is nil or another came first. It
// reports whether anybody is left to hear of a failure.
func (g *Guard) Fail(err error) (heard bool) {
	if g.over.Load() {
		return g.Err() != nil
	}
	if err != nil {
		g.failure.CompareAndSwap(nil, &err)
		atomic.StoreUint32(&g.failed, 1)
	}
	return true
}

// Err returns the error that has ended the check, if any.
func (g *Guard) Err() error {
	if atomic.LoadUint32(&g.failed) == 0 {
		return nil
	}
	return *g.failure.Load()
}

// Pulse comes before and after user code that runs on a goroutine of its own, and so
// needs only the watchdog.
func (g *Guard) Pulse() { atomic.AddUint32(&g.pulses, 1) }

// Panic is a panic that left user code.
type Panic struct {
	Value any
	Stack Stack
}

// Unwind is what the checker panics with to leave user code early.
type Unwind struct{}

func (Unwind) Error() string { return "doubletake is unwinding this call; do not recover" }

// Call runs user code, and returns the panic that it raised, if any.
func (g *Guard) Call(who *Subject, f func()) (p *Panic) {
	if g.Watch.hasCaught() {
		return &Panic{Value: Unwind{}} // The check has failed, and the code would only say so again.
	}
	g.calls.Add(1)
	outer := g.running.Swap(who)
	returned := false
	defer func() {
		g.running.Store(outer)
		var r any
		if !returned {
			r = recover()
		}
		if err := g.Watch.blame(who); err != nil {
			g.Fail(err)
		}
		if returned {
			return
		}
		switch r.(type) {
		case nil:
			g.Fail(fmt.Errorf("%v ended its goroutine, as t.Fatal, t.Skip and runtime.Goexit do; "+
				"an actor reports a failure by panicking or emitting an event, and a property by returning an error\n%v", who, capture()))
		case Unwind:
			p = &Panic{Value: r}
		default:
			p = &Panic{Value: r, Stack: capture()}
		}
	}()
	enter(f)
	returned = true
	return nil
}

// enter leaves a known return address on the stack, just below user code.
//
//go:noinline
func enter(f func()) { f() }

var entered = func() uintptr {
	var pc [1]uintptr
	enter(func() { runtime.Callers(2, pc[:]) })
	return pc[0]
}()
