package sched

import (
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
}

func (f Faults) budget() machine.Budget {
	return machine.Budget{
		schedule.Drop: f.Drops, schedule.Duplicate: f.Duplicates, schedule.Redeliver: f.Redeliveries,
		schedule.Restart: f.Restarts, schedule.Partition: f.Partitions,
	}
}

// Bounds cut a step that would pass them. Zero means no bound, and [None] that
// none is allowed. A search that cut anything is [Bounded], not [Proved].
type Bounds struct {
	Preemptions, Steps int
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
