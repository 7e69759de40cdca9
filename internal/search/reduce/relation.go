package reduce

import (
	"maps"
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/value"
)

// MaxActors is the most that a set has room for, beside Main and the network.
const MaxActors = 62

// ProcessOf returns the number of the process whose moves belong to a part.
func ProcessOf(mover machine.Part) uint8 {
	if mover.Kind != machine.ActorPart {
		return MaxActors + 1
	}
	return uint8(mover.Index) & 63 // Larger systems are not reduced.
}

// Use is how one move, in all its variants, uses the world.
type Use struct {
	// Conflicts are the processes that may not be reordered with the move; those
	// over the budgets matter only while those are contended (machine.Traits).
	Conflicts, BudgetConflicts Processes

	Mover    machine.Part
	Visible  bool // it changes what a property sees
	accesses []access
}

// Way is a way to use a part. Reading or writing a life is learning or changing
// only whether an actor exists. Posting is putting mail in flight to it.
type Way uint8

const (
	Read Way = iota
	Write
	ReadLife
	WriteLife
	Post
)

// opposite is the way of use that each conflicts with. Posting conflicts with nobody
// from the poster's side: more mail in flight disables no move, and posts commute.
var opposite = [...]Way{Read: Write, Write: Read, ReadLife: WriteLife, WriteLife: ReadLife}

type access struct {
	part machine.Part
	way  Way
}

// theView stands for all that the properties see.
var theView = machine.Part{Index: -1}

// Has reports whether the move uses a part in a way.
func (u *Use) Has(p machine.Part, w Way) bool { return slices.Contains(u.accesses, access{p, w}) }

// Add notes that the move uses a part in a way.
func (u *Use) Add(p machine.Part, w Way) {
	if !u.Has(p, w) {
		u.accesses = append(u.accesses, access{p, w})
	}
}

// Relation is who uses what. What is learned during a level is assumed only
// from the next, so that no worker's timing can shape a level.
type Relation struct {
	// Looping processes can go round a cycle by themselves, so a set in which one
	// is enabled may not leave the others out.
	Looping Processes
	// For each process, its Rivals may change its part, and its Posters may put
	// mail in flight to it.
	Rivals, Posters [64]Processes

	assumed, learned map[access]Processes
	uses             map[uint64]*Use
}

// NewRelation returns a relation in which nobody uses anything.
func NewRelation() *Relation {
	return &Relation{learned: map[access]Processes{}, uses: map[uint64]*Use{}}
}

// Reset makes u a mover's use of nothing, keeping the memory.
func (u *Use) Reset(mover machine.Part) *Use {
	*u = Use{Mover: mover, accesses: u.accesses[:0]}
	return u
}

// Learn notes a use. It returns the one copy that all such uses share, whose
// conflicts it keeps up to date.
func (r *Relation) Learn(u *Use) *Use {
	if u.Visible {
		u.accesses = append(u.accesses, access{theView, Read}, access{theView, Write})
	}
	hash := u.Mover.Hash()
	for _, a := range u.accesses {
		hash = value.Mix(hash, a.part.Hash()+uint64(a.way))
	}
	shared := r.uses[hash]
	if shared == nil {
		shared = &Use{Mover: u.Mover, Visible: u.Visible, accesses: slices.Clone(u.accesses)}
		r.uses[hash] = shared
		for _, a := range u.accesses {
			r.learned[a] |= 1 << ProcessOf(u.Mover)
		}
		r.setConflicts(shared)
	}
	return shared
}

func (r *Relation) setConflicts(u *Use) {
	u.Conflicts, u.BudgetConflicts = 0, 0
	for _, a := range u.accesses {
		switch {
		case a.way == Post:
		case a.part.Kind == machine.SpendingPart:
			u.BudgetConflicts |= r.assumed[access{a.part, opposite[a.way]}]
		default:
			u.Conflicts |= r.assumed[access{a.part, opposite[a.way]}]
		}
	}
}

// Outgrown reports whether some step has gone outside what is assumed.
func (r *Relation) Outgrown() bool { return !maps.Equal(r.assumed, r.learned) }

// Assume adopts what has been learned.
func (r *Relation) Assume() {
	r.assumed = maps.Clone(r.learned)
	for _, u := range r.uses {
		r.setConflicts(u)
	}
	for a, who := range r.assumed {
		if p := ProcessOf(a.part); (a.part.Kind == machine.ActorPart || a.part.Kind == machine.NetworkPart) && a.way == Write {
			r.Rivals[p] |= who
		} else if a.way == Post {
			r.Posters[p] |= who
		}
	}
}
