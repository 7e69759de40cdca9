package sched

import "github.com/doubletake-go/doubletake/actor"

// Event is one thing that happened in a run. A step has one or more. All its
// text is rendered already, holds no address, and is the same in every process.
// Fields that a kind does not mention are zero.
type Event struct {
	// Step counts from 1.
	Step int
	Kind EventKind
	// Actor is who acted or was struck, and Name its label, such as "node#3" or
	// "main". Partitions, heals and waits have none.
	Actor actor.ID
	Name  string
	// Peer is the other party, and PeerName its label.
	Peer     actor.ID
	PeerName string
	// Message numbers the messages of a run from 1, so that a send can be
	// matched with its arrival and its attempts.
	Message int
	// Value is the message, event, choice or cell value, as Go-like text.
	Value string
	// Detail is what else the kind has to say.
	Detail string
	// Site is the file and line of the operation in the user's code.
	Site string
	// Diff shows a change of state: lines that start with "-" or "+".
	Diff string
	// Goroutine says which of a process's goroutines acted: its number, its function
	// and the line that started it.
	Goroutine string
}

// EventKind says what an [Event] is. Later versions may add kinds.
type EventKind string

// The life of an actor and of its attempts.
const (
	EventSpawn  EventKind = "spawn"  // Actor spawned Peer.
	EventReady  EventKind = "ready"  // Actor's Init returned the state Value.
	EventHandle EventKind = "handle" // Actor began an attempt on Message, sent by Peer.
	EventCommit EventKind = "commit" // Actor committed Diff, and Message left its inbox. For Main: it returned.
	EventCrash  EventKind = "crash"  // Actor crashed with Value. Detail is the user's stack.
	EventDeath  EventKind = "death"  // Actor died without a crash. Detail is "stopped" or "killed".
	// EventPreempt says that an arrival from Peer abandoned Actor's attempt on
	// Message at Site. Detail says what did not happen and what stays done, and
	// Diff is the change of state that the attempt was heading for.
	EventPreempt EventKind = "preempt"
)

// The life of a message.
const (
	EventSend    EventKind = "send"    // Actor sent Message to Peer. Detail is "anonymously" or empty.
	EventAfter   EventKind = "after"   // Actor set a timer for Message. Detail is the duration.
	EventCancel  EventKind = "cancel"  // Actor cancelled the timer for Message; 0 if none was pending.
	EventDown    EventKind = "down"    // Message, the news of Actor's death, set out for Peer.
	EventArrive  EventKind = "arrive"  // Message from Peer joined Actor's inbox.
	EventDiscard EventKind = "discard" // Message from Actor will never reach Peer. Detail says why.
)

// Calls and time.
const (
	EventCall    EventKind = "call"    // Actor sent the request Message to Peer. Detail is the timeout, if there is one.
	EventReply   EventKind = "reply"   // Actor sent Message to Peer, in reply to a call.
	EventAnswer  EventKind = "answer"  // Message from Peer ended Actor's wait for a reply.
	EventTimeout EventKind = "timeout" // Actor's call to Peer, with the request Value, timed out after Detail.
	EventNow     EventKind = "now"     // Actor read its clock, which showed Value since the start of the run.
	EventWait    EventKind = "wait"    // The duration Detail passed. The time of an event is the sum of the waits before it.
)

// The other operations.
const (
	EventEmit    EventKind = "emit"    // Actor emitted Value.
	EventYield   EventKind = "yield"   // Actor yielded.
	EventChoose  EventKind = "choose"  // Actor was given Value, out of Detail choices.
	EventKill    EventKind = "kill"    // Actor killed Peer.
	EventReject  EventKind = "reject"  // Actor returned Message to Peer with the type error Detail.
	EventStop    EventKind = "stop"    // Actor asked to stop at its commit.
	EventMonitor EventKind = "monitor" // Actor began to monitor Peer.
	EventHang    EventKind = "hang"    // Actor hung.
	EventNewCell EventKind = "newcell" // Actor made the cell named Detail, holding Value.
	EventLoad    EventKind = "load"    // Actor read Value from the cell named Detail.
	EventStore   EventKind = "store"   // Actor wrote Value to the cell named Detail, a change of Diff.
	EventUpdate  EventKind = "update"  // As EventStore, atomically with the read.
)

// Faults.
const (
	EventDrop      EventKind = "drop"      // Message from Actor to Peer was lost.
	EventDuplicate EventKind = "duplicate" // Message is a second copy of what Actor just sent to Peer.
	EventRedeliver EventKind = "redeliver" // Actor's attempt on Message was abandoned. Site, Detail and Diff are as for EventPreempt.
	EventRequeue   EventKind = "requeue"   // After a redelivery, Message from Peer left Actor's inbox and went back in flight.
	EventRestart   EventKind = "restart"   // Actor restarted, at Site if it was at work. Detail says what it lost.
	EventForget    EventKind = "forget"    // In a restart, Message left Actor's inbox or timers for good.
	EventPartition EventKind = "partition" // The actors split in the two groups that Detail lists.
	EventHeal      EventKind = "heal"      // The partition healed.
	EventKilled    EventKind = "killed"    // A kill struck Actor, at Site if it was at work. Detail says how far it had got.
	EventPause     EventKind = "pause"     // Actor was paused. Site and Detail are as for EventKilled.
	EventResume    EventKind = "resume"    // Actor's pause ended.
)

// EventAwait marks the step from which the LeadsTo named Detail waited, in a run that
// breaks it. It has no Actor.
const EventAwait EventKind = "await"

// Goroutines. Value is an operation, such as "Lock #1", where the number tells the
// run's locks and channels apart.
const (
	EventGo      EventKind = "go"      // The goroutine Value began, started by Goroutine or by a timer.
	EventSync    EventKind = "sync"    // Goroutine performed Value.
	EventBlock   EventKind = "block"   // Goroutine blocked in Value. Detail is "for good" if the violation is that it is stuck.
	EventSwitch  EventKind = "switch"  // Goroutine was preempted just before Value.
	EventExit    EventKind = "exit"    // Goroutine ended.
	EventReceive EventKind = "receive" // Goroutine took Message, sent by Peer, from the inbox.
	EventLog     EventKind = "log"     // Goroutine logged the text Value. Detail is "fails" if that failed the test.
	EventAhead   EventKind = "ahead"   // Goroutine took this step before others that had been ready for longer.
	EventFold    EventKind = "fold"    // Only in a counterexample: the steps or operations that Detail counts are left out.
)

// The network of processes. An address is given as "bank:8080". Data is given as its
// first line, in quotes, if it is text, and otherwise as its size.
const (
	EventListen   EventKind = "listen"   // Actor began to listen on the address Value.
	EventDial     EventKind = "dial"     // Actor sent Peer a request, Message, to connect to the address Value.
	EventConnect  EventKind = "connect"  // That request reached a listener of Actor.
	EventRefuse   EventKind = "refuse"   // That request found no listener at Actor.
	EventWrite    EventKind = "write"    // Actor sent the data Value to Peer, as Message.
	EventClose    EventKind = "close"    // Actor ended a connection, or its own half. Message is "EOF" or "a reset".
	EventDeliver  EventKind = "deliver"  // Message, a write or a close of Peer, reached Actor's socket.
	EventReset    EventKind = "reset"    // A drop reset Actor's connection with Peer. An EventDrop follows for each Message lost.
	EventDeadline EventKind = "deadline" // A deadline ended Actor's wait in Value, such as "Read on bank:8080".
)
