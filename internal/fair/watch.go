// Package fair finds fair cycles in single runs, where package search finds them
// in a whole graph of states.
//
// A stretch of a run is a fair cycle if it ends in the world where it began, and
// serves every task that could have been served anywhere in it. A [Watch] follows
// a run and notices such a stretch. Random runs seldom make one, so [TakeTurns]
// schedules in a fair and regular way, under which a system that has finitely
// many states must soon repeat itself.
package fair

import (
	"errors"
	"fmt"
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
)

// Watch remembers the worlds of a run from some step on. A nil Watch takes steps
// and remembers nothing.
type Watch struct {
	// Work counts the actors and moves looked at, which is what watching costs.
	Work int

	run    *machine.Run
	world  uint64           // the fingerprint of the run's present world
	visits map[uint64][]int // for each earlier world, the steps that left it
	tasks  []task           // in the order first seen
	index  map[uint64]int   // into tasks
	moves  []machine.Move
}

// task holds the last steps at which a task could have been served, and was.
type task struct{ actor, possible, served int }

const never = -1

// NewWatch starts to watch a run from its present world.
func NewWatch(r *machine.Run) *Watch {
	return &Watch{run: r, world: r.Fingerprint(), visits: map[uint64][]int{}, index: map[uint64]int{}}
}

// Take makes a move in r, which must be the run that is watched.
func (w *Watch) Take(r *machine.Run, mv machine.Move, d machine.Decider) {
	if w == nil {
		r.Take(mv, d)
		return
	}
	step := r.Len
	w.visits[w.world] = append(w.visits[w.world], step)
	w.moves = r.AllMoves(w.moves[:0])
	for _, other := range w.moves {
		// A move that a bound cuts counts too: the real system could make it.
		if r.Ready(other) != machine.Blocked {
			t := w.task(r.Task(other))
			t.actor, t.possible = other.Actor, step
		}
	}
	w.task(r.Task(mv)).served = step
	r.Take(mv, d)
	for _, task := range r.AlsoServed {
		w.task(task).served = step
	}
	if !r.Over() {
		w.world = r.Fingerprint()
	}
	actors, _ := r.Size()
	w.Work += actors + len(w.moves)
	for id := range actors + 1 {
		w.Work += r.Backlog(id) / 8 // A fingerprint covers every message.
	}
}

func (w *Watch) task(id uint64) *task {
	i, known := w.index[id]
	if !known {
		i = len(w.tasks)
		w.index[id], w.tasks = i, append(w.tasks, task{possible: never, served: never})
	}
	return &w.tasks[i]
}

// starved returns a task that has been possible since the step, and not served.
func (w *Watch) starved(since int) (t task, found bool) {
	for _, t := range w.tasks {
		if t.possible >= since && t.served < since {
			return t, true
		}
	}
	return t, false
}

// Cycle returns the step that begins the shortest fair cycle which ends in the
// present world, if there is one.
func (w *Watch) Cycle() (loop int, found bool) {
	if w == nil || w.run.Over() {
		return 0, false
	}
	visits := w.visits[w.world]
	for len(visits) > 0 {
		loop = visits[len(visits)-1]
		w.Work += len(w.tasks) / 16
		t, unfair := w.starved(loop)
		if !unfair {
			return loop, true
		}
		// A fair cycle has to reach back to where that task was last served.
		earlier, _ := slices.BinarySearch(visits, t.served+1)
		visits = visits[:earlier]
	}
	return 0, false
}

// Check says why the steps from loop on are not a fair cycle, if they are not.
func (w *Watch) Check(loop int) error {
	if !slices.Contains(w.visits[w.world], loop) {
		return errors.New("its loop does not lead back to where it began")
	}
	if t, unfair := w.starved(loop); unfair {
		return fmt.Errorf("its loop is not fair, since %s is kept waiting", w.run.Name(t.actor))
	}
	return nil
}
