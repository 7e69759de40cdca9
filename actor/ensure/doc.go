// Package ensure wraps a behaviour to give it a guarantee that its delivery lacks.
//
//   - [InOrder] hands the intent each sender's messages in the order sent, where
//     they can overtake one another. The sender numbers them with a [Sequencer].
//   - [Once] hands the intent only the first of the messages that share a key,
//     where a fault or an abandoned attempt can repeat a send.
//
// The wrapped intent stays as it is. Each wrapper keeps its notes in the actor's
// state, so they commit and roll back with the intent's own work, and a restart
// loses both. Neither resends what was lost, and neither stops the wrapped actor
// from repeating its own operations when its attempt is abandoned.
//
// A wrapped intent can use [actor.Context.Reply]. A call that Once ignores gets no
// reply, so a server whose callers retry should remember its answers instead.
//
// The wrappers are ordinary behaviours, and a pattern for your own.
package ensure
