package machine

import (
	"fmt"
	"math/bits"
	"reflect"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/lookalike"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
)

// coverage is what has happened in any step that the machine has made. No step
// depends on it. It holds only sets and maxima, so the order of the steps, which in a
// search is up to the workers, makes no difference.
type coverage struct {
	// types are those of the states, cells and, under ObserverPart, events.
	types [PartKinds][]reflect.Type
	cast  [][]role // by ID, which different runs may give to different behaviours
	idle  int      // how many roles have handled nothing
	spent Budget   // the most in one run
}

type role struct {
	name    string
	handled bool
}

// ask is a type that a property has asked for.
type ask struct {
	Lens
	matched bool
}

func (c *coverage) sawType(part PartKind, t reflect.Type) {
	if t != nil && !slices.Contains(c.types[part], t) {
		c.types[part] = append(c.types[part], t)
	}
}

// role returns the role of a behaviour, which it adds if need be.
func (c *coverage) role(b *script.Behavior) *role {
	id := b.Subject.Actor
	for len(c.cast) <= id {
		c.cast = append(c.cast, nil)
	}
	for i := range c.cast[id] {
		if c.cast[id][i].name == b.Name {
			return &c.cast[id][i]
		}
	}
	c.cast[id], c.idle = append(c.cast[id], role{name: b.Name}), c.idle+1
	return &c.cast[id][len(c.cast[id])-1]
}

func (c *coverage) sawSpawn(b *script.Behavior) {
	if c.role(b); b.Program != nil {
		c.sawAttempt(b) // A process is at work without any mail.
	}
	c.sawType(ActorPart, b.State)
}

func (c *coverage) sawAttempt(b *script.Behavior) {
	if r := c.role(b); !r.handled {
		r.handled, c.idle = true, c.idle-1
	}
}

func (c *coverage) sawSpending(spent *Budget) {
	for fault, n := range spent {
		c.spent[fault] = max(c.spent[fault], n)
	}
}

// asked returns the rule's record of a lens.
func (r *rule) asked(l Lens) *ask {
	for _, a := range r.asks {
		if a.Lens == l {
			return a
		}
	}
	r.asks = append(r.asks, &ask{Lens: l})
	return r.asks[len(r.asks)-1]
}

// Cover adds what a sampled run has met and emitted to what the check has.
func (r *Run) Cover() {
	r.m.Met |= r.Judgement.Met
	for _, rule := range r.m.byKind[Emits] {
		rule.answered = rule.answered || r.emitted(rule.observer)
	}
}

// Cover is Run.Cover for a content that a search has come to.
func (m *Machine) Cover(c *Content) {
	if state, ok := c.data.(observerState); ok && state.Value != m.zeros[c.Index] {
		m.observers[c.Index].answered = true
	}
}

// Covered returns a number that grows whenever a run adds to the coverage.
func (m *Machine) Covered() int {
	n := bits.OnesCount32(uint32(m.Met))
	for _, types := range m.coverage.types {
		n += len(types)
	}
	for _, roles := range m.coverage.cast {
		for _, r := range roles {
			n += 1 + bit(r.handled)
		}
	}
	for _, spent := range m.coverage.spent {
		n += spent
	}
	for _, r := range m.rules {
		n += bit(r.heldEarly) + bit(r.prompted) + bit(r.answered)
		for _, a := range r.asks {
			n += 1 + bit(a.matched)
		}
	}
	return n
}

// Gaps says briefly what the check has not exercised.
func (m *Machine) Gaps() (gaps []string) {
	var unmatched, overlooked, unprompted, idle, unspent []string
	for _, r := range m.rules {
		for _, a := range r.unmatched() {
			unmatched = append(unmatched, fmt.Sprintf("%v in %q", a.Lens, r.Name))
		}
		overlooked = append(overlooked, m.overlooked(r)...)
		if r.Premise != nil && !r.prompted {
			unprompted = append(unprompted, fmt.Sprintf("%q", r.Name))
		}
	}
	for id, roles := range m.coverage.cast {
		first := len(idle)
		for _, r := range roles {
			if !r.handled {
				idle = append(idle, (&guard.Subject{Name: r.name, Actor: id}).String())
			}
		}
		slices.Sort(idle[first:])
	}
	for _, fault := range schedule.Faults {
		switch spent, budget := m.coverage.spent[fault], m.Faults[fault]; {
		case spent == 0 && budget > 0:
			unspent = append(unspent, "Faults."+fault.Budget())
		case spent < budget:
			unspent = append(unspent, fmt.Sprintf("%d of the %d Faults.%s", budget-spent, budget, fault.Budget()))
		}
	}
	if most := 5; len(idle) > most {
		idle = append(idle[:most-1], fmt.Sprintf("and %d more", len(idle)-most+1))
	}
	add := func(what string, list []string) {
		if len(list) > 0 {
			gaps = append(gaps, what+": "+strings.Join(list, ", "))
		}
	}
	add("never matched", unmatched)
	add("passed over", overlooked)
	add("never had its premise hold", unprompted)
	add("never handled a message", idle)
	add("never spent", unspent)
	return gaps
}

// overlooked lists the types that differ by a pointer from one that the rule has seen,
// as when one place emits a T and another a *T.
func (m *Machine) overlooked(r *rule) (list []string) {
	for _, a := range r.asks {
		for _, had := range m.coverage.types[a.Part] {
			if a.matched && had.Kind() != reflect.Interface && !a.shows(had, had) &&
				!r.asksFor(a.Part, had) && likenesses[a.Part](a.Type, had) == lookalike.Twins {
				list = append(list, fmt.Sprintf("%v, by %v in %q", had, a.Lens, r.Name))
			}
		}
	}
	slices.Sort(list)
	return list
}

func (r *rule) unmatched() []*ask {
	asks := slices.DeleteFunc(slices.Clone(r.asks), func(a *ask) bool { return a.matched })
	slices.SortFunc(asks, func(a, b *ask) int { return strings.Compare(a.String(), b.String()) })
	return asks
}

// NearMiss returns an error if a property saw nothing because it asks for the wrong
// type. Only types at least so alike count.
func (m *Machine) NearMiss(least lookalike.Likeness) error {
	for _, r := range m.rules {
		if miss := m.nearMiss(r, least); miss != "" {
			return fmt.Errorf("property %q judged nothing: %s; ask for that type instead or, if the two are meant to differ, for both", r.Name, miss)
		}
	}
	return nil
}

var likenesses = [PartKinds]func(asked, had reflect.Type) lookalike.Likeness{
	ActorPart: lookalike.States, CellPart: lookalike.Cells, ObserverPart: lookalike.Events,
}

// nearMiss describes the rule's first near miss, or returns "".
func (m *Machine) nearMiss(r *rule, least lookalike.Likeness) string {
	for _, a := range r.unmatched() {
		types := m.coverage.types[a.Part]
		if slices.ContainsFunc(types, func(t reflect.Type) bool { return a.shows(t, t) }) {
			continue // The type is right, and was not there when the property looked.
		}
		var near []string
		for _, had := range types {
			likeness := likenesses[a.Part](a.Type, had)
			// A type is no near miss if a property asks for it too, which shows that the user knows of both.
			// If the two differ only by a pointer, the same function must ask for both: between properties,
			// or between the two functions of a LeadsTo, that is far more likely to be a slip.
			knows := func(other *rule) bool {
				return (other == r && r.Premise == nil || likeness < lookalike.Twins) && other.asksFor(a.Part, had)
			}
			if likeness >= least && !slices.ContainsFunc(m.rules, knows) {
				near = append(near, had.String())
			}
		}
		if len(near) > 0 {
			had := slices.Min(near)
			if had == a.Type.String() {
				had = "another type that is also called " + had
			}
			return fmt.Sprintf("%v never matched, but the system has %s", a.Lens, had)
		}
	}
	return ""
}

func (r *rule) asksFor(part PartKind, t reflect.Type) bool {
	return slices.ContainsFunc(r.asks, func(a *ask) bool { return a.Part == part && a.Type == t })
}

// doubts returns what to add to the report of a goal that was never met.
func (m *Machine) doubts(r *rule) (text string) {
	if r.heldEarly {
		text = ", except before anything that it asks for existed"
	}
	if miss := m.nearMiss(r, lookalike.Similar); miss != "" {
		text += " (" + miss + ")"
	}
	return text
}
