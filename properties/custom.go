package properties

import (
	"fmt"
	"reflect"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/seam"
	"github.com/doubletake-go/doubletake/sched"
)

const nilFunction = "its function is nil; give it one"

// Always breaks when check returns an error for some world of a run, the first
// one included. A check must depend on nothing but the world.
func Always(name string, check func(w *sched.World) error) sched.Property {
	return checked(machine.Always, name, check)
}

// AtEnd breaks when check returns an error for the world of a finished run.
func AtEnd(name string, check func(w *sched.World) error) sched.Property {
	return checked(machine.AtEnd, name, check)
}

func checked(kind machine.RuleKind, name string, check func(*sched.World) error) sched.Property {
	if check == nil {
		return &property{Kind: kind, Name: name, Flaw: nilFunction}
	}
	return &property{Kind: kind, Name: name, UserJudge: check, Check: func(v *machine.View) error { return check((*sched.World)(v)) }}
}

// Sometimes breaks when no world of the whole search or sample satisfies holds.
// It guards against a check that passes because nothing happens. A single run
// and a replay skip it. It skips the same worlds as [Eventually].
func Sometimes(name string, holds func(w *sched.World) bool) sched.Property {
	return goal(machine.Sometimes, name, holds)
}

// Eventually breaks when a run ends, or repeats a fair cycle, and none of its
// worlds has satisfied holds. A world does not count if none of the states, cells
// and actors that holds asks for has existed yet: "every account is funded" is true
// before there are any. Nor does it count until Main has set up one of each type
// that holds asks for.
func Eventually(name string, holds func(w *sched.World) bool) sched.Property {
	return goal(machine.Eventually, name, holds)
}

func goal(kind machine.RuleKind, name string, holds func(*sched.World) bool) sched.Property {
	if holds == nil {
		return &property{Kind: kind, Name: name, Flaw: nilFunction}
	}
	return &property{Kind: kind, Name: name, UserJudge: holds, Holds: onView(holds)}
}

// LeadsTo breaks unless every world where p holds is followed by one, maybe itself,
// where q does: when a run ends, or repeats a fair cycle, while q is still owed.
// Unlike [Eventually], it is about each time that p holds.
func LeadsTo(name string, p, q func(w *sched.World) bool) sched.Property {
	return leadsTo(machine.LeadsTo, name, p, q)
}

// LeadsToWithin is [LeadsTo], and also breaks when more than d passes between a world
// where p holds and the next where q does. The system needs a Clock.
func LeadsToWithin(name string, d time.Duration, p, q func(w *sched.World) bool) sched.Property {
	rule := leadsTo(machine.LeadsToWithin, name, p, q)
	if rule.Within = d; d < 0 {
		rule.Flaw = fmt.Sprintf("its duration is negative (%v); use 0 to let no time pass", d)
	}
	return rule
}

func leadsTo(kind machine.RuleKind, name string, p, q func(*sched.World) bool) *property {
	if p == nil || q == nil {
		return &property{Kind: kind, Name: name, Flaw: "one of its functions is nil; give it both"}
	}
	return &property{Kind: kind, Name: name, Premise: onView(p), Holds: onView(q), UserPremise: p, UserJudge: q}
}

func onView(holds func(*sched.World) bool) func(*machine.View) bool {
	return func(v *machine.View) bool { return holds((*sched.World)(v)) }
}

// Observer is a [sched.Property] that folds the emitted events of type E into a
// state S, and breaks when it returns an error.
//
// S starts at its zero value and is part of the explored state, so keep in it
// only what the verdict needs. Like an actor's state, it is plain data.
type Observer[S, E any] struct {
	Name string
	// On sees each event in the order emitted. It may change state in place.
	On func(state S, from actor.ID, event E) (S, error)
	// AtEnd, unless nil, judges the state when a run finishes.
	AtEnd func(state S, w *sched.World) error
}

// Rule makes an Observer a [sched.Property]. It is for Doubletake's own use.
func (o Observer[S, E]) Rule() machine.Rule {
	var zero S
	r := machine.Rule{Kind: machine.Observer, Name: o.Name, Accepts: seam.Is[E], Event: reflect.TypeFor[E](), Zero: zero, UserOn: o.On, UserJudge: o.AtEnd}
	if o.On == nil {
		r.Flaw = "its On is nil; give it one"
	}
	r.On = func(state any, from actor.ID, event any) (any, error) {
		return o.On(seam.As[S](state), from, seam.As[E](event))
	}
	if o.AtEnd != nil {
		r.End = func(state any, v *machine.View) error {
			return o.AtEnd(seam.As[S](state), (*sched.World)(v))
		}
	}
	return r
}
