// Package live runs actors for real: the same [actor.Behavior] values that the
// simulator checks, on goroutines, with the clock's timers.
//
// [Start] runs a Main and returns a [System]. The outside world talks to it with
// [System.Send] and [Call], and listens with [System.Events]. [System.Quiet] waits
// until nothing is left to do. [System.Shutdown] finishes the mail in hand and
// stops. To stop at once, cancel the context and call [System.Wait].
//
// Delivery is what the simulator calls Channels: a send puts the message in an
// unbounded inbox and returns, and no arrival interrupts an attempt. Check a
// program under that delivery before you run it here.
//
// # Crashes
//
// A panic, a call of runtime.Goexit, a message of the wrong type or a misuse
// crashes one actor and leaves the others running. Each [Crash] is logged with its
// stack through log/slog and joins the stream of events. Quiet, Shutdown and Wait
// return the first, leaving out those of behaviours that have MayCrash.
//
// # Messages are shared
//
// The simulator copies a message or an event; this package hands over the value
// itself. Once a map, slice or pointer has been sent or emitted, neither side
// may change what it refers to. The values of cells and the state of a
// Concurrent actor are copied, as in the simulator.
//
// # New actors wait for their spawner
//
// A behaviour may capture a variable that its spawner sets after the Spawn. So
// that reading it is no data race, a new actor's Init starts only when the Main,
// Init or attempt that spawned it ends, hangs, waits in an [actor.Call], or is
// plainly polling: since its last Spawn it has read one cell, or yielded, 1,000
// times. Messages queue meanwhile. A spawner must therefore not wait for its child
// by other means, such as a channel, and a Main must not loop for ever to feed input
// in: let it return, and use System.Send.
package live
