package sched

import (
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// System is an actor program and the world it runs in.
type System struct {
	// Main spawns the actors and sends the first messages.
	Main func(c *actor.Context)
	// Delivery must be set.
	Delivery Delivery
	Faults   Faults
	Bounds   Bounds
	// A crash or a deadlock is a violation in every check unless allowed here.
	AllowCrashes, AllowDeadlock bool
	// Clock gives time a length. Without one any timer can fire at any step.
	Clock *Clock
}

// Clock makes durations mean what they say. Steps take no time: it passes only
// when no actor can step, and never past the deadline of a timer or a message.
// The zero Clock is exact, with messages that take no time.
type Clock struct {
	// Tick, unless 0, makes time a whole number of ticks, and rounds every duration
	// up. Explore tries every tick, so it needs one if anything below has a range.
	Tick time.Duration
	// Latency is the longest that a message is on its way; the shortest is 0.
	Latency time.Duration
	// Skew is the most by which two actors' Now differ.
	Skew time.Duration
	// Pause is the longest that one of Faults.Pauses lasts.
	Pause time.Duration
	// Until, unless 0, is the time at which a run is cut.
	Until time.Duration
}

// Delivery says how messages travel. Under the first three an arrival preempts
// the recipient's attempt, and waits until it can.
type Delivery int

const (
	// Exceptions is the paper's throwTo: Send blocks until the message is in the inbox.
	Exceptions Delivery = iota + 1
	// Forked is the paper's forkIO around each send: messages arrive in any order.
	Forked
	// Outbox is the paper's outbox thread: one sender's messages arrive in the
	// order sent, across all its recipients.
	Outbox
	// Channels puts the message in the inbox at the send, as package live does.
	Channels
	// Ordered keeps order for each sender and recipient, as TCP and Erlang do.
	Ordered
	// Unordered keeps no order, like UDP and most queues.
	Unordered
)

// String returns the name of the constant.
func (d Delivery) String() string { return machine.Delivery(d).String() }

// Faults are budgets for one run. The scheduler chooses whether and where to
// spend them.
type Faults struct {
	// Drops lose a message whose Send completed.
	Drops int
	// Duplicates make a Send deliver two copies.
	Duplicates int
	// Redeliveries abandon an attempt anywhere, even after its last operation.
	Redeliveries int
	// Restarts take an actor's attempt, inbox, timers and state, between any two
	// operations, and run its Init again. Cells survive.
	Restarts int
	// Partitions split the actors in two groups, and lose every send from one to
	// the other until they heal.
	Partitions int
	// Kills end an actor for good, wherever a restart could strike. Its watchers
	// get their Down.
	Kills int
	// Pauses freeze an actor for up to Clock.Pause, as a long collection or a
	// suspended machine does, wherever a restart could strike.
	Pauses int
}

func (f Faults) budget() machine.Budget {
	return machine.Budget{
		schedule.Drop: f.Drops, schedule.Duplicate: f.Duplicates, schedule.Redeliver: f.Redeliveries,
		schedule.Restart: f.Restarts, schedule.Partition: f.Partitions, schedule.Kill: f.Kills, schedule.Pause: f.Pauses,
	}
}

// Bounds cut a step that would pass them. Zero means no bound, and [None] that
// none is allowed. A search that cut anything is [Bounded], not [Proved].
type Bounds struct {
	Preemptions, Steps int
	// Mail is the most messages that may be on their way to one actor.
	Mail int
}

// None is the bound that allows nothing.
const None = -1 << 31

func (s System) model(props []Property) machine.Model {
	m := machine.Model{
		Main:          s.Main,
		Delivery:      machine.Delivery(s.Delivery),
		Faults:        s.Faults.budget(),
		Preemptions:   s.Bounds.Preemptions,
		Steps:         s.Bounds.Steps,
		Mail:          s.Bounds.Mail,
		Clock:         (*machine.Clock)(s.Clock),
		AllowCrashes:  s.AllowCrashes,
		AllowDeadlock: s.AllowDeadlock,
		Rules:         make([]machine.Rule, len(props)),
	}
	for i, p := range props {
		if p != nil { // The machine refuses the zero Rule that a nil leaves.
			m.Rules[i] = p.Rule()
		}
	}
	return m
}
