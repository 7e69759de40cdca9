package properties

import (
	"fmt"
	"reflect"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/pretty"
	"github.com/doubletake-go/doubletake/internal/seam"
	"github.com/doubletake-go/doubletake/sched"
)

type property machine.Rule

func (p *property) Rule() machine.Rule { return machine.Rule(*p) }

// Termination breaks when a run deadlocks or repeats a fair cycle. In
// sampling it also breaks when a run reaches the step limit.
func Termination() sched.Property { return &property{Kind: machine.Termination, Name: "Termination"} }

// FIFO breaks when a message arrives at a living actor while a different one,
// sent to it earlier by the same sender, is still in flight.
func FIFO() sched.Property { return &property{Kind: machine.FIFO, Name: "FIFO"} }

// NoRetry breaks when an attempt is abandoned. It is the mildest of the three
// forms of the paper's double-send.
func NoRetry() sched.Property { return &property{Kind: machine.NoRetry, Name: "NoRetry"} }

// NoDoubleEffect breaks when an attempt sends, emits, spawns or writes a cell
// after an abandoned attempt on the same envelope did any of these.
func NoDoubleEffect() sched.Property {
	return &property{Kind: machine.NoDoubleEffect, Name: "NoDoubleEffect"}
}

// NoDoubleSend breaks when a Send completes after one did in an abandoned
// attempt on the same envelope.
func NoDoubleSend() sched.Property {
	return &property{Kind: machine.NoDoubleSend, Name: "NoDoubleSend"}
}

// NoCrash breaks when an actor crashes, even if the system allows crashes or the
// actor has MayCrash. Any other crash fails every check, so it is mostly for [Refute].
func NoCrash() sched.Property { return &property{Kind: machine.NoCrash, Name: "NoCrash"} }

// NoDeadlock breaks when a run ends with Main, an Init or an attempt still under
// way, even if the system allows that. Every check has it by default, so it is
// mostly for [Refute].
func NoDeadlock() sched.Property { return &property{Kind: machine.NoDeadlock, Name: "NoDeadlock"} }

// Emits breaks when a run ends, or repeats a fair cycle, and no E was emitted.
func Emits[E any]() sched.Property {
	return &property{Kind: machine.Emits, Name: "Emits", Accepts: seam.Is[E], Event: reflect.TypeFor[E]()}
}

// UniqueLeader breaks when two different actors emit an E. With [Emits] it says
// that there is exactly one leader.
func UniqueLeader[E any]() sched.Property {
	return Observer[actor.ID, E]{
		Name: "UniqueLeader",
		On: func(leader, from actor.ID, event E) (actor.ID, error) {
			if leader != actor.Nobody && leader != from {
				return leader, fmt.Errorf("actor %d emitted %s, but actor %d already leads", from, pretty.Format(event), leader)
			}
			return from, nil
		},
	}
}

// UniqueLeaderPer breaks when two different actors emit an E with the same key,
// such as a term.
func UniqueLeaderPer[E any, K comparable](key func(E) K) sched.Property {
	const name = "UniqueLeaderPer"
	if key == nil {
		return &property{Kind: machine.Observer, Name: name, Flaw: nilFunction}
	}
	return Observer[map[K]actor.ID, E]{
		Name: name,
		On: func(leaders map[K]actor.ID, from actor.ID, event E) (map[K]actor.ID, error) {
			k := key(event)
			if leader, ok := leaders[k]; ok && leader != from {
				return leaders, fmt.Errorf("actor %d emitted %s, but actor %d already leads for %s", from, pretty.Format(event), leader, pretty.Format(k))
			}
			if leaders == nil {
				leaders = map[K]actor.ID{}
			}
			leaders[k] = from
			return leaders, nil
		},
	}
}
