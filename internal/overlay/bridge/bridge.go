// Package bridge is all that the hooked runtime and package sim know of each
// other.
//
// This file is compiled twice: here, and as a file of package runtime, where
// the overlay puts a copy. Every type is therefore an alias of an unnamed type,
// which is the same type in both places, and every name begins with Sim.
package bridge

import "unsafe"

// SimProtocol goes up with every change of meaning here, so that an overlay
// kept from another version of Doubletake is not taken for this one's.
const SimProtocol = 2

// A SimOp says what a goroutine is about to do.
type SimOp = uint8

// The comments give the fields of SimEvent that matter, and what SimHandled means.
const (
	SimSend    SimOp = iota // Object: the channel
	SimReceive              // Object: the channel
	SimClose                // Object: the channel
	SimSelect               // answer in Random
	SimForeign              // Object: a channel that this run did not make, and is about to use
	SimLock                 // Object: the Mutex
	SimTryLock              // handled: it fails
	SimUnlock
	SimWLock    // Object: the RWMutex
	SimTryWLock // handled: it fails
	SimWUnlock
	SimRLock    // handled: the real read lock is held already
	SimTryRLock // handled: it fails; otherwise SimRLock follows
	SimRUnlock  // handled: the real read lock stays held
	SimCondJoin // Object: the Cond; handled: SimCondWait follows
	SimCondWait
	SimSignal // handled: a simulated goroutine took it
	SimBroadcast
	SimGroupAdd // Object: the WaitGroup
	SimGroupWait
	SimGroupPark // handled: it has waited
	SimGroupWake // handled: a simulated goroutine took it
	SimOnce      // Object: the Once
	SimOnceMade  // OnceFunc or one of its kin made the Once
	SimOnceBegin // handled: the function runs outside the simulation
	SimOnceEnd
	SimAtomic    // Object: the variable
	SimSyncMap   // Object: the sync.Map
	SimContext   // Object: the context
	SimPoolPut   // Object: the Pool; Value: the item
	SimPoolGet   // answer in Value
	SimSleep     // When: for how long
	SimTimerNew  // Object: the timer; Value: its channel or function; When; Period
	SimTimerSet  // as SimTimerNew; handled: it was pending
	SimTimerStop // handled: it was pending
	SimTimerPoll // Object: a timer whose channel is about to be read
	SimRandom    // answer in Random
	SimMapOrder  // answer in Random
	SimGo        // Object: the new goroutine; Value: its function
	SimGosched
	SimIdleWait     // synctest.Wait
	SimPanic        // Value: what nothing recovered
	SimTrap         // Value: the request
	SimSocket       // Value: the operation of package socket that is about to be trapped
	SimHostname     // answer in Value
	SimProcessLocal // Object: a key; Value: what to keep under it, or nil for the answer
	SimRunLocal
	SimRefused // Value: a string that says what cannot be simulated
)

// A SimEvent is one question to the hook, and has room for the answer.
type SimEvent = struct {
	Op           SimOp
	Again        bool // the hook parked the goroutine on this event, and it has been resumed
	Object       unsafe.Pointer
	Value        any
	When, Period int64
	Random       uint64
	Callers      SimCallers
}

// SimCallers holds the innermost return addresses of a stack, up to the first zero.
type SimCallers = [12]uintptr

// A SimVerdict is the hook's answer.
type SimVerdict = uint8

const (
	SimProceed SimVerdict = iota // do what Go does
	SimHandled                   // depends on the SimOp
	SimPark                      // switch to the controller, and ask again when resumed
	SimRaise                     // panic with Value
)

// A SimHook decides an event of the goroutine that was adopted with this owner,
// or of the controller if owner is nil. Nothing that it does is itself hooked.
// Under the race detector it runs on the controller, so it may use the
// controller's data freely.
type SimHook = func(owner any, e *SimEvent) SimVerdict

// A SimStatus says why a goroutine gave control back.
type SimStatus = uint8

const (
	SimParked  SimStatus = iota // the hook said SimPark
	SimBlocked                  // on channels
	SimEnded
)

// A SimG is the runtime's handle on a simulated goroutine.
type SimG = unsafe.Pointer

// A SimChan describes a channel.
type SimChan = struct {
	Chan, Timer unsafe.Pointer
	Run         uint64 // the run that made it, or 0
	Len         int
}

// SimRuntime is what the hooked runtime offers. One run is open at a time, and
// only its controller and its hook may call these, unless a comment says otherwise.

// A token is any heap address. It carries happens-before edges for the race
// detector from those who release it to those who acquire it.
type SimRuntime = interface {
	// Inside reports whether the caller, who may be anyone, is a controller, a
	// simulated goroutine or in a synctest bubble.
	Inside() bool
	// Begin makes the caller the controller of a new run, and returns its number.
	Begin(hook SimHook, mapSeed uint64) (run uint64)
	// End ends the run's unfinished coroutines, which release the token, and the run.
	End(token unsafe.Pointer)
	SetLastWords(text string)

	// Spawn makes a parked goroutine. It happens after the token, or if that is
	// nil, after all that the controller has done.
	Spawn(f func(), token unsafe.Pointer) SimG
	// Adopt gives a new goroutine its owner, and the token to release when it ends.
	Adopt(g SimG, owner any, token unsafe.Pointer)
	// Resume runs g with the timers' clock at now, and time.Now at wall.
	Resume(g SimG, now, wall int64) SimStatus
	// NextWoken returns the owner of a goroutine whose channel operation has completed, or nil.
	NextWoken() (owner any, fromOutside bool)
	// Unblock takes g off its channels. NextWoken must then be drained before Destroy.
	Unblock(g SimG)
	// Destroy ends g with no deferred calls.
	Destroy(g SimG)

	// Self and Trap are for simulated goroutines. Self returns nil to anyone else.
	Self() (owner any)
	Trap(request any)

	Chan(c unsafe.Pointer) SimChan
	// Waits appends the channels that g is blocked on, in no fixed order.
	Waits(g SimG, to []SimChan) []SimChan
	// TimerSend offers the value to a timer's channel, on behalf of whoever set the timer.
	TimerSend(timer, value unsafe.Pointer)

	// Stack fills pcs as runtime.Callers does. If g is nil it means the goroutine
	// that is running, and then anyone may call it.
	Stack(g SimG, pcs []uintptr) int
	// Entry returns the code that f runs, looking through the wrapper of a go statement.
	Entry(f func()) uintptr
	// Captured returns the code of the first function that the closure f holds, or 0.
	Captured(f func()) uintptr
	// Static reports whether p points into a package-level variable.
	Static(p unsafe.Pointer) bool

	// Release and Acquire act for a parked goroutine, or for the controller if g is nil.
	Release(g SimG, token unsafe.Pointer)
	Acquire(g SimG, token unsafe.Pointer)
}
