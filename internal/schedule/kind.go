package schedule

import "cmp"

// Kind is a kind of step, or of strike within one. Its number is part of the
// format of seeds, and means nothing else.
type Kind uint8

const (
	Run       Kind = 0 // A thread of Actor, the Index-th oldest, runs to its next stop.
	Arrive    Kind = 1 // The Index-th oldest message in flight from From reaches Actor.
	Fire      Kind = 2 // The Index-th oldest timer of Actor fires.
	Dispatch  Kind = 3 // The head of Actor's outbox arrives.
	Heal      Kind = 4
	Drop      Kind = 5 // As a step: thread Index of Actor loses a send that cannot go ahead.
	Duplicate Kind = 6
	Redeliver Kind = 7 // Thread Index of Actor is abandoned.
	Restart   Kind = 8
	Partition Kind = 9  // As a step, its group is in its one strike.
	Wait      Kind = 10 // Span passes.
	Pause     Kind = 11
	Resume    Kind = 12 // The pause of Actor ends.
	Kill      Kind = 13
	Timeout   Kind = 14 // The call that thread Index of Actor waits for times out.
	// These are for processes, whose goroutines Index counts from 0 in order of birth.
	Go      Kind = 15 // A goroutine runs until it blocks, ends or gives way.
	Alarm   Kind = 16 // A timer inside a process fires.
	Hold    Kind = 17 // One goroutine is paused.
	Release Kind = 18
	Preempt Kind = 19 // A goroutine gives way on its Nth visit to the Site.
	// These are for the network, whose sockets Index counts from 0 for each process.
	Deliver Kind = 20 // The next segment on its way to a socket arrives.
	Expire  Kind = 21 // The deadline of a socket passes.
	Reset   Kind = 22 // A drop resets a socket's connection.

	// Kinds is one more than the greatest Kind.
	Kinds = 23
	// firstKinds is how many of them version 1 of the format has.
	firstKinds = 10
)

// Subject is what a step of some kind happens to.
type Subject uint8

const (
	NoStep    Subject = iota // The kind is only ever a strike.
	TheSystem                // Actor is 0.
	AnActor
	AThread    // Index counts the actor's threads.
	ALetter    // Index counts the mail in flight from one sender.
	ATimer     // Index counts the actor's timers.
	InAProcess // Index counts goroutines, or something else inside a process.
)

var kinds = [Kinds]struct {
	name    string
	subject Subject
	// budget is the field of sched.Faults that a fault draws on.
	budget string
	// shares is the fault whose budget it draws on, if it has none of its own.
	shares Kind
	// strikes says that it can happen inside another step.
	strikes bool
	// asks is for Describe: its arguments are the actor, the position and the sender.
	asks string
}{
	Run:       {name: "run", subject: AThread, asks: "%[1]s to take a step"},
	Arrive:    {name: "arrival", subject: ALetter, asks: "message %[2]d of those in flight from %[3]s to reach %[1]s"},
	Fire:      {name: "timer", subject: ATimer, asks: "timer %[2]d of %[1]s to fire"},
	Dispatch:  {name: "outbox", subject: AnActor, asks: "a message to leave the outbox of %[1]s"},
	Heal:      {name: "heal", subject: TheSystem, strikes: true},
	Drop:      {name: "drop", subject: AThread, budget: "Drops", strikes: true},
	Duplicate: {name: "duplicate", budget: "Duplicates", strikes: true},
	Redeliver: {name: "redelivery", subject: AThread, budget: "Redeliveries", strikes: true},
	Restart:   {name: "restart", subject: AnActor, budget: "Restarts", strikes: true},
	Partition: {name: "partition", subject: TheSystem, budget: "Partitions", strikes: true},
	Wait:      {name: "wait", subject: TheSystem},
	Pause:     {name: "pause", subject: AnActor, budget: "Pauses", strikes: true},
	Resume:    {name: "resumption", subject: AnActor, asks: "the pause of %[1]s to end"},
	Kill:      {name: "kill", subject: AnActor, budget: "Kills", strikes: true},
	Timeout:   {name: "timeout", subject: AThread, asks: "a call of %[1]s to time out"},
	Go:        {name: "goroutine", subject: InAProcess, asks: "goroutine %[2]d of %[1]s to run"},
	Alarm:     {name: "timer", subject: TheSystem},
	Hold:      {name: "pause", subject: InAProcess, shares: Pause},
	Release:   {name: "resumption", subject: InAProcess, asks: "the pause of goroutine %[2]d of %[1]s to end"},
	Preempt:   {name: "preemption", asks: "goroutine %[2]d of %[1]s to be preempted"},
	Deliver:   {name: "arrival", subject: InAProcess, asks: "traffic to reach socket %[2]d of %[1]s"},
	Expire:    {name: "deadline", subject: TheSystem},
	Reset:     {name: "reset", subject: InAProcess, shares: Drop},
}

// Faults lists the kinds that have a budget, and Strikes those that can happen
// inside another step.
var Faults, Strikes = func() (faults, strikes []Kind) {
	for k := range Kind(Kinds) {
		if k.Budget() != "" {
			faults = append(faults, k)
		}
		if kinds[k].strikes {
			strikes = append(strikes, k)
		}
	}
	return faults, strikes
}()

func (k Kind) String() string { return kinds[k].name }

// Subject returns what a step of this kind happens to.
func (k Kind) Subject() Subject { return kinds[k].subject }

// IsFault reports whether the kind draws on a budget.
func (k Kind) IsFault() bool { return kinds[k].budget != "" || kinds[k].shares != 0 }

// Account returns the fault whose budget the kind draws on.
func (k Kind) Account() Kind { return cmp.Or(kinds[k].shares, k) }

// Budget returns the name of the field of sched.Faults that the kind draws on.
func (k Kind) Budget() string { return kinds[k].budget }

func (k Kind) hasIndex() bool {
	s := k.Subject()
	return s == AThread || s == ALetter || s == ATimer || s == InAProcess || k == Preempt
}
