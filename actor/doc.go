// Package actor is the programming model: actors written as ordinary Go
// functions, which package sched checks and package live runs.
//
// An actor has a state, an inbox and an [Intent], a function from the state and
// an [Envelope] to the next state. One run of the intent is an attempt. Whatever
// it does to the world it does through its [Context], and each such call is an
// operation. When the intent returns, the attempt commits: the state is replaced
// and the envelope leaves the inbox.
//
// # Attempts can be abandoned
//
// A message that arrives, a redelivery or a restart can abandon an attempt
// between two operations. Its changes to the state are undone, even inside maps,
// slices and pointers. Its operations are not: what was sent stays sent, and the
// intent then runs on the same envelope again. Every at-least-once consumer has
// this hazard, and it is the one that "An Exceptional Actor System" (Redmond and
// Kuper, 2023) describes for actors built on asynchronous exceptions.
//
// # Intents must be deterministic
//
// What an intent does may depend only on its state, its envelope, the answers to
// its operations, and captured variables that no longer change. Use
// [Context.Choose] for randomness, [Context.After] for time and a [Cell] for
// shared memory, and sort a map's keys before acting on them. Use a context only
// on the goroutine it was given to, and only until that function returns.
//
// # Values
//
// States, messages, events and the contents of cells are plain Go data:
// unexported fields, maps, slices, pointers, interfaces, errors, time.Time and
// protobuf messages all work as they are. The simulator copies and compares them
// by reflection, and refuses a channel or a func that is not nil. A type T can
// take over either job with a method:
//
//	func (v T) DoubletakeCopy() T     // a copy that shares nothing mutable with v
//	func (v T) DoubletakeKey() string // equal only for values that behave alike
//
// A copy means what the original does in Go. Parts that shared memory still do,
// and a slice keeps its spare capacity, with what lies there. That can tell states
// apart which look alike, so after shortening a slice use slices.Clip if nothing
// depends on it.
//
// A pointer to a package-level or captured variable stays equal to it, as io.EOF
// does. One actor may also change such a variable through its state, as when Init
// returns what Main made. If another actor or a property uses that variable too,
// the check ends with an error: share a [Cell] instead.
//
// For a state that is somebody else's state machine, see Opaque in [Behavior].
package actor
