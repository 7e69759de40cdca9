package live

import "github.com/doubletake-go/doubletake/internal/seam"

// nursery holds the actors that an attempt has spawned and that have not
// started, because the attempt may yet set a variable that they captured.
type nursery struct {
	held []*process
	// polls counts the reads of each cell since the last Spawn.
	polls map[int]int
}

const (
	// patience is how many polls show that a spawner may be waiting for a child.
	// Releasing at the first would break a late capture that merely has a Load
	// or a Yield between its two spawns.
	patience = 1000
	// yields is the key in polls for Yield. No cell has this number.
	yields = 0
)

func (a *attempt) Spawn(b *seam.Behavior) int {
	a.check()
	switch {
	case b.Intent == nil:
		panic(misuse("the behaviour %q has no Intent; give it one", b.Name))
	case b.Opaque && b.Concurrent:
		panic(misuse("the behaviour %q is both Opaque and Concurrent, but each thread needs a copy of the state; drop one of the two", b.Name))
	}
	a.begin()
	child := &process{system: a.process.system, behavior: b, claimed: true}
	child.system.actors.add(child)
	a.process.acting.Unlock()

	if a.nursery == nil {
		a.nursery = new(nursery)
	}
	a.nursery.held = append(a.nursery.held, child)
	a.nursery.polls = nil
	return child.id
}

// poll notes a read of a cell, or a Yield.
func (a *attempt) poll(what int) {
	n := a.nursery
	if n == nil {
		return
	}
	if n.polls == nil {
		n.polls = map[int]int{}
	}
	if n.polls[what]++; n.polls[what] == patience {
		a.release()
	}
}

// release starts the actors that are held.
func (a *attempt) release() {
	if a.nursery == nil {
		return
	}
	for _, child := range a.nursery.held {
		a.lane.add(child)
	}
	a.nursery = nil
}
