// Package sim runs ordinary goroutines one at a time, on a clock that stands
// still until it is moved.
//
// The goroutine that calls [New] is the controller. It starts goroutines with
// [Sim.Start], and runs one with [Sim.Resume] until that one blocks, ends or
// reaches a scheduling point. [Sim.Woken] tells it who can run, and [Sim.Fire]
// runs a timer. Which goroutine runs next is never decided here.
//
// It needs a binary built with package overlay, whose hooks report each
// operation to [Sim.decide]. Without them it compiles, and [Check] fails.
//
// # Scheduling points
//
// A point comes before each channel operation and select. One also comes before
// each lock, each method of Cond, WaitGroup, Once, sync.Map and the typed
// atomics, each Stop and Reset of a timer, and a context's Err and cancel,
// unless the standard library or Doubletake is the caller. Their caches fill on
// first use, and a run must be the same in a cold process as in a warm one. For
// the same reason there are no points inside a package-level Once. Unlock is a
// point only for a lock that has seen a TryLock. The functions of sync/atomic are
// none: the compiler turns them into instructions.
//
// # Who waits where
//
// Channels are Go's own. Waiting for a lock, a Cond, a WaitGroup or a timer is
// recorded here instead, so that a waiter can be killed without a trace. A
// goroutine takes the real lock once no simulated goroutine holds it. If a
// goroutine outside the simulation has it then, the whole simulation waits, and
// so cannot tell.
package sim
