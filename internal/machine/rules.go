package machine

import (
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

// RuleKind says when and how a rule is judged.
type RuleKind int

const (
	_ RuleKind = iota

	// Built into the step, or into the end of a run.
	FIFO
	NoRetry
	NoDoubleEffect
	NoDoubleSend
	NoCrash
	NoDeadlock
	Termination
	Goroutines // Time stops when Main returns, and no goroutine may be left.

	Always     // Check, of every world
	AtEnd      // Check, of a finished world
	Sometimes  // Holds, of some world of the whole check
	Eventually // Holds, of some world of every run
	Emits      // Accepts, of some event of every run
	Observer   // On folds the events that it Accepts from Zero; End may judge the result

	LeadsTo       // Holds, of each world where the Premise does or of a later one
	LeadsToWithin // the same, Within a time
	Exhibit       // judges nothing, and keeps the first run as its Witness

	ruleKinds
)

// Rule is a property as the machine sees it.
type Rule struct {
	Kind RuleKind
	Name string
	// Flaw says why the property cannot be checked, if it cannot.
	Flaw string

	Check       func(*View) error
	Holds       func(*View) bool
	Premise     func(*View) bool
	UserPremise any // as UserJudge
	Within      time.Duration
	Accepts     func(event any) bool
	Event       reflect.Type // what Accepts accepts
	Zero        any
	On          func(state any, from actor.ID, event any) (any, error)
	End         func(state any, v *View) error
	// Explain, unless nil, replaces an error of On in a run that keeps a trace. It gets
	// every event that On has seen, so the state need not keep them for a report.
	Explain func(events []Emission) error
	// UserOn is the user's own func behind On, and UserJudge the one behind Check, Holds
	// or End. The runner finds their source by them.
	UserOn, UserJudge any
}

// ErrDiscard is sched.Discard.
var ErrDiscard = errors.New("discard this run")

// Breach is a broken property.
type Breach struct {
	Property string
	Err      error
	// Observer is the state of the observer that broke, if one did.
	Observer *value.Value
	waiter   *rule        // the LeadsTo that broke, if one did
	stuck    []*goroutine // those that Err lists
}

// Unrepeatable is the error for a breach that the same schedule does not bring
// about a second time.
func (b *Breach) Unrepeatable() error {
	return script.Nondeterministic(nil, "two runs of one schedule differ", fmt.Sprintf("- %s is violated: %v\n+ it is not", b.Property, b.Err))
}

// Goals has a bit for each Eventually and Sometimes, which says that it has been met,
// and for each LeadsTo, which says that its premise has been and that it waits.
type Goals uint32

const maxGoals = 32

// rule is a Rule with what the machine has worked out about it.
type rule struct {
	Rule
	subject  guard.Subject
	goal     Goals // if it has a bit
	observer int   // which part holds the state of an Observer or an Emits

	watch, watchOn *script.Watch // over UserJudge and UserOn
	premise        *rule         // of a LeadsTo: it Holds where the Premise does

	// What the whole check has shown of it so far. No verdict on one run depends on this.
	asks               []*ask // an observer's events come first
	heldEarly          bool   // it has held in a world that does not count
	prompted, answered bool   // a LeadsTo's premise has held; its goal has, or an Emits has seen its event
	witness            *Witness
}

func (r *rule) breach(err error) *Breach { return &Breach{Property: r.Name, Err: err} }

type rulebook struct {
	rules     []*rule
	byKind    [ruleKinds][]*rule
	observers []*rule
	zeros     []*value.Value // each observer's first state
	folds     map[fold]folded

	progress []*rule // each LeadsTo and LeadsToWithin

	// JudgesWorlds is for the worlds along a run, and readsWorlds also for its last.
	JudgesWorlds, readsWorlds bool
	unwitnessed               Goals // of Sometimes
	// Met has the goals that any of the check's runs, or states, has met.
	Met Goals

	// These divide the bits of Goals.
	EventuallyGoals, SometimesGoals, ProgressGoals Goals
	Deadlines                                      []Deadline
}

func (b *rulebook) read(rules []Rule, hasClock bool) error {
	goals := 0
	for i, given := range rules {
		switch {
		case given.Kind == 0:
			return fmt.Errorf("property %d of %d is nil; use one from package properties", i+1, len(rules))
		case given.Flaw != "":
			return fmt.Errorf("property %q cannot be checked: %s", given.Name, given.Flaw)
		case given.Name == "":
			return fmt.Errorf("property %d of %d has no name; give it one, so that a failure can say what broke", i+1, len(rules))
		case given.Kind == LeadsToWithin && !hasClock:
			return fmt.Errorf("property %q cannot be checked: the system has no clock, so time has no length; set System.Clock, or use LeadsTo", given.Name)
		}
		r := &rule{Rule: given, subject: guard.Subject{Name: given.Name}}
		switch r.Kind {
		case Eventually, Sometimes, LeadsTo, LeadsToWithin:
			if goals == maxGoals {
				return fmt.Errorf("one check takes at most %d Eventually and Sometimes properties, LeadsTo included; split it in two", maxGoals)
			}
			r.goal = 1 << goals
			goals++
			b.addGoal(r)
		case Observer, Emits:
			r.observer = len(b.observers)
			b.observers = append(b.observers, r)
			r.asked(Lens{Part: ObserverPart, Type: r.Event})
		}
		b.readsWorlds = b.readsWorlds || r.goal != 0 || r.Check != nil || r.End != nil
		b.rules, b.byKind[r.Kind] = append(b.rules, r), append(b.byKind[r.Kind], r)
	}
	b.JudgesWorlds = goals > 0 || b.Watches(Always)
	return nil
}

func (b *rulebook) addGoal(r *rule) {
	switch r.Kind {
	case Eventually:
		b.EventuallyGoals |= r.goal
	case Sometimes:
		b.SometimesGoals |= r.goal
		b.unwitnessed |= r.goal
	default:
		b.addProgress(r)
	}
}

// LastingGoals are those whose bits matter to the rest of a run.
func (b *rulebook) LastingGoals() Goals { return b.EventuallyGoals | b.ProgressGoals }

// Watches reports whether there is a rule of the kind.
func (b *rulebook) Watches(k RuleKind) bool { return len(b.byKind[k]) > 0 }

// NeverMet returns the first Sometimes that is not among those Met.
func (m *Machine) NeverMet(where string) *Breach {
	for _, r := range m.byKind[Sometimes] {
		if m.Met&r.goal == 0 {
			return r.breach(fmt.Errorf("it held in no world of %s%s", where, m.doubts(r)))
		}
	}
	return nil
}

// Unchecked names the properties that a check in which no run finished has said
// nothing about. One that saw every run to its end or its cycle has still
// checked Eventually, LeadsTo and Emits, and so has one in which they were met.
func (b *rulebook) Unchecked(exhaustive bool) (names []string) {
	for _, r := range b.rules {
		switch {
		case r.Kind == AtEnd, r.Kind == Termination, r.End != nil,
			r.Kind == Eventually && !exhaustive && b.Met&r.goal == 0,
			(r.prompted || r.Kind == Emits) && !exhaustive && !r.answered:
			names = append(names, r.Name)
		}
	}
	return names
}

// call runs a property's code.
func (m *Machine) call(r *rule, f func()) {
	defer m.Runner.Values.Return(m.Runner.Values.Borrow())
	if p := m.Guard.Call(&r.subject, f); p != nil {
		m.Guard.Fail(fmt.Errorf("%v panicked: %v; a property reports a violation by returning it\n%v", &r.subject, p.Value, p.Stack))
	}
}
