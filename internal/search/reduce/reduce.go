// Package reduce is partial-order reduction, by stubborn sets (Valmari, 1990).
//
// In each state the search follows only the moves of a set of processes that is
// closed: no process outside it can ever change what those moves read, read what
// they write, or give the set a new move. Whatever the others do first could as
// well be done afterwards, so every deadlock, finished world and broken step is
// still reached. Steps that change what a property sees count as conflicting
// with each other, which keeps every sequence of views.
//
// "Can ever" is a claim about code that cannot be inspected, so a [Relation] learns
// it. Suppose the search ends and no step went outside the relation it assumed. Then no step of the
// whole system does: the first such step on any path is like a step that breaks a property, and the
// reduction would have reached it.
//
// One danger remains: round a cycle of reduced states, a process may be put off for
// ever. The search looks for such cycles afterwards, and if it finds one starts
// again with the processes that move in it marked as [Relation.Looping].
package reduce

import "math/bits"

// Processes is a set, with a bit for each process. Here a process is a part that has moves, such as
// an actor or the network, and has nothing to do with package actor/process.
type Processes uint64

// Chooser picks a closed set for one state after another. The caller fills in the
// exported fields for each.
type Chooser struct {
	// Conflicts are, for each live process, those that must be in a set with it.
	Conflicts [64]Processes
	Live      Processes // can still do something
	Enabled   Processes
	// Keys have an enabled move that needs no fault. A set needs one, or it would
	// pass over worlds in which the run has ended, or the others have spent the budget.
	Keys Processes
}

// closure returns the least closed set around a process, or false as soon as it
// holds any of hopeless or every enabled process.
func (c *Chooser) closure(seed int, hopeless Processes) (Processes, bool) {
	set := Processes(1) << seed
	for todo := set; todo != 0; {
		more := c.Conflicts[bits.TrailingZeros64(uint64(todo))&63] & c.Live &^ set
		set, todo = set|more, todo&(todo-1)|more
		if set&hopeless != 0 || c.Enabled&^set == 0 {
			return 0, false
		}
	}
	return set, true
}

// Choose returns a closed set that leaves some enabled process out, or 0. It
// takes the first there is and narrows that, rather than the smallest of all:
// staying with one group until it is done is what makes groups add up instead of
// multiply. No set may hold a looping process that is enabled.
func (c *Chooser) Choose(looping Processes) (best Processes) {
	hopeless := looping & c.Enabled
	for seeds := c.Keys &^ hopeless; seeds != 0; {
		seed := bits.TrailingZeros64(uint64(seeds))
		seeds &= seeds - 1
		if set, ok := c.closure(seed, hopeless); !ok {
			hopeless |= 1 << seed
		} else if best == 0 || set&c.Enabled != best&c.Enabled {
			best, seeds = set, seeds&set
		}
	}
	return best
}
