package machine

import (
	"fmt"

	"github.com/doubletake-go/doubletake/internal/script"
)

// operation is all that the machine knows of one kind of operation.
type operation struct {
	stop stopRule
	// ready says whether a thread that has reached it can go on; nil means always.
	ready func(w *World, a *actorData, t *thread) Readiness
	// waits says what a thread that is not ready waits for, in a deadlock.
	waits func(w *World, n *script.Node) string
	// misuse, unless nil, returns why the operation cannot be played here.
	misuse func(t *turn) error
	// answer, unless nil, returns the operation's result as a forecast has it, and
	// false if there is none yet.
	answer func(f *forecast, o *script.Operation) (script.Answer, bool)
	// event returns what the trace says just before it is played. The kind is empty
	// if that is nothing. The actor, the site and the value are filled in.
	event func(t *turn) Event
	// phrase puts it in words that follow "it had yet to"; nil means by its name.
	phrase func(w *World, n *script.Node) string
	// play performs it, and reports whether the thread goes on.
	play func(t *turn) bool
	// indivisible says that no fault can strike just before it.
	indivisible bool
}

// stopRule says whether a step ends before an operation, and whether an arrival
// can preempt the thread there, under a delivery that interrupts.
type stopRule uint8

const (
	noStop stopRule = iota + 1
	stop
	interruptibleStop
	// sendStop is a stop where a message arrives at its send, and is interruptible
	// where the send waits for that.
	sendStop
)

// operations is filled by the init function of each subject's file.
var operations [script.Ops]operation

// turn is a thread that is performing an operation.
type turn struct {
	w         *World
	actor     *actorData // which the step may change
	id, index int
	node      *script.Node
	answer    script.Answer
	done      int  // how many operations the step has performed before this one
	dropped   bool // the step is the drop of this send
}

// thread must be called again after anything that can add a thread to the actor.
func (t *turn) thread() *thread { return &t.actor.threads[t.index] }

func goOn(*turn) bool { return true }

func plainEvent(kind string) func(*turn) Event {
	return func(*turn) Event { return Event{Kind: kind} }
}

func init() {
	operations[script.Emit] = operation{
		stop:   interruptibleStop,
		event:  plainEvent("emit"),
		phrase: func(_ *World, n *script.Node) string { return fmt.Sprintf("emit %v", n.Value) },
		play:   func(t *turn) bool { t.w.observe(t.id, t.node.Value); return true },
	}
	operations[script.Yield] = operation{stop: interruptibleStop, event: plainEvent("yield"), play: goOn}
	operations[script.Choose] = operation{
		stop: noStop,
		answer: func(f *forecast, o *script.Operation) (script.Answer, bool) {
			if f.binding {
				return script.Answer{Number: f.w.decider.Choose(f.id, o.Target)}, true
			}
			f.ahead.choices++
			return script.Answer{Number: f.w.decider.Foresee(f.id, f.ahead.choices-1, o.Target)}, true
		},
		event: func(t *turn) Event {
			return Event{Kind: "choose", Value: fmt.Sprint(t.answer.Number), Detail: fmt.Sprint(t.node.Target)}
		},
		play: goOn,
	}
	// A thread is traced as hung when it gets here, and is never offered a step.
	operations[script.Hang] = operation{
		stop:        noStop,
		indivisible: true,
		ready:       func(*World, *actorData, *thread) Readiness { return Blocked },
		waits:       func(*World, *script.Node) string { return "hangs" },
		event:       plainEvent(""),
		play:        func(*turn) bool { return false },
	}
}
