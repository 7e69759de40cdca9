// Package schedule is a run as data: its steps, and the seed that spells them.
//
// A step names what moved in terms that any run can resolve: an actor, and a
// position among its threads, timers or mail from one sender. Nothing in it
// depends on a hash, a random number generator or the properties checked, so a
// seed keeps its meaning from release to release. The numbers of the constants
// here are part of the format.
package schedule

import (
	"fmt"
	"slices"
	"time"
)

// Strike is a fault, or a heal, inside a step.
type Strike struct {
	// At counts the operations that the step performed before it.
	At   int
	Kind Kind
	// Group lists the side of a partition that lacks the lowest living ID.
	Group []int
}

// Step is one step and every decision made in it. Actor and From are 0 for Main.
type Step struct {
	Kind               Kind
	Actor, From, Index int
	Choices            []int
	Strikes            []Strike
	// Span is how long a Wait lasts or, in a sparse schedule, a pause or a partition.
	Span time.Duration
	// In a sparse schedule a step is taken at the time At, after Nth others at that
	// instant. A Preempt has a Site and its own meaning of Nth instead.
	At   time.Duration
	Nth  int
	Site uint32
	// Hint and Genus identify the message or thread, and the message's type. Left, the time to
	// its deadline, tells equal messages apart. They let a step find its subject when
	// positions have shifted, and are no part of a seed.
	Hint, Genus uint64
	Left        time.Duration
}

// Faults lists the faults that the step spends.
func (s *Step) Faults() (faults []Kind) {
	if s.Kind.IsFault() && s.Kind != Partition {
		faults = append(faults, s.Kind.Account())
	}
	for _, strike := range s.Strikes {
		if strike.Kind.IsFault() {
			faults = append(faults, strike.Kind)
		}
	}
	return faults
}

// Equal reports whether two steps are the same, hints aside.
func (s *Step) Equal(t *Step) bool {
	return s.Kind == t.Kind && s.Actor == t.Actor && s.From == t.From && s.Index == t.Index && s.Span == t.Span &&
		s.At == t.At && s.Nth == t.Nth && s.Site == t.Site &&
		slices.Equal(s.Choices, t.Choices) && slices.EqualFunc(s.Strikes, t.Strikes, func(a, b Strike) bool {
		return a.At == b.At && a.Kind == b.Kind && slices.Equal(a.Group, b.Group)
	})
}

// Ending says what a schedule claims about the run after its last step.
type Ending uint8

const (
	Finite  Ending = 0 // nothing
	Cycle   Ending = 1 // the steps from Loop on repeat for ever
	Endless Ending = 2 // the run was still going at the step limit
)

// Schedule is a whole run.
type Schedule struct {
	Steps  []Step
	Ending Ending
	Loop   int
	// Sparse, unless nil, says that Steps holds only the run's detours from the usual
	// order, as package detour defines it.
	Sparse *Sparse
}

// Sparse is the rest of what a run with processes is made from.
type Sparse struct {
	Noise  uint64
	Length int // in steps
}

// Len returns how many steps the run has.
func (s Schedule) Len() int {
	if s.Sparse != nil {
		return s.Sparse.Length
	}
	return len(s.Steps)
}

// Version returns the oldest version of the format that can hold the schedule, so
// that a run which needs nothing new can be read by every release.
func (s Schedule) Version() int {
	if s.Sparse != nil {
		return 2
	}
	isNew := func(strike Strike) bool { return strike.Kind >= firstKinds }
	for i := range s.Steps {
		if step := &s.Steps[i]; step.Kind >= firstKinds || slices.ContainsFunc(step.Strikes, isNew) {
			return 2
		}
	}
	return 1
}

// Describe says what the step asks for, given a way to name actors.
func (s *Step) Describe(name func(actor int) string) string {
	switch k := kinds[s.Kind]; {
	case k.asks != "":
		return fmt.Sprintf(k.asks, name(s.Actor), s.Index+1, name(s.From))
	case k.subject == TheSystem:
		return fmt.Sprintf("a %v", s.Kind)
	}
	return fmt.Sprintf("a %v to strike %s", s.Kind, name(s.Actor))
}

// Side returns those of a partition's group that are among living[1:], or the last of
// the living if none is, since a side cannot be empty.
func Side(group, living []int) []int {
	side := slices.DeleteFunc(slices.Clone(living[1:]), func(id int) bool { return !slices.Contains(group, id) })
	if len(side) == 0 {
		return living[len(living)-1:]
	}
	return side
}
