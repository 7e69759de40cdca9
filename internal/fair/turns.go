package fair

import (
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// stepsPerMessage is how long a turn may last, for each message that the actor
// had when it began. A turn that grows with the backlog keeps many senders from
// flooding one recipient, and one that ends keeps a spinning actor from starving
// the others.
const stepsPerMessage = 2

// Turns says how to take turns, and for how long.
type Turns struct {
	// Patience is how many steps go by between two timers while anything else can
	// happen. Real timeouts are long.
	Patience int
	// Length is the length of the run at which to stop.
	Length int
	// Watch, unless nil, stops the run at its first fair cycle.
	Watch *Watch
	// GiveUp is asked before each step, and told how many moves there are.
	GiveUp func(moves int) bool
}

// TakeTurns carries a run on without faults or randomness. The actor whose move
// has waited longest gets a turn, in which it works through its backlog. It stops
// early if the run ends, or if no property could object to its going on for ever.
func TakeTurns(r *machine.Run, t Turns) {
	q := queue{run: r, since: map[uint64]int{}}
	var actor, turnEnds int
	lastTimer := r.Len
	for r.Len < t.Length && !r.Over() && r.MayWait() {
		if _, found := t.Watch.Cycle(); found {
			return
		}
		if q.refresh(); len(q.moves) == 0 || t.GiveUp(len(q.moves)) {
			return
		}
		next := none
		if r.Len < turnEnds {
			next = q.oldest(func(mv machine.Move) bool { return mv.Actor == actor && !IsTimer(mv) })
		}
		if next == none {
			timerDue := r.Len-lastTimer >= t.Patience
			if next = q.oldest(func(mv machine.Move) bool { return timerDue || !IsTimer(mv) }); next == none {
				next = q.oldest(func(machine.Move) bool { return true })
			}
			actor = q.moves[next].Actor
			turnEnds = r.Len + stepsPerMessage*r.Backlog(actor) - 1
		}
		if IsTimer(q.moves[next].Move) {
			lastTimer = r.Len
		}
		delete(q.since, q.moves[next].task)
		t.Watch.Take(r, q.moves[next].Move, machine.Harmless{})
		for _, task := range r.AlsoServed {
			delete(q.since, task)
		}
	}
}

// IsTimer reports whether a move stands for time running out.
func IsTimer(mv machine.Move) bool {
	return mv.Kind == schedule.Fire || mv.Kind == schedule.Timeout || mv.Kind == schedule.Wait
}

// queue holds the moves that are enabled, and how long each has waited.
type queue struct {
	run    *machine.Run
	since  map[uint64]int // by task: the step at which it was first seen enabled
	moves  []waitingMove
	listed []machine.Move
}

type waitingMove struct {
	machine.Move
	task  uint64
	since int
}

const none = -1

func (q *queue) refresh() {
	r := q.run
	q.moves, q.listed = q.moves[:0], r.AllMoves(q.listed[:0])
	for _, mv := range q.listed {
		if r.Ready(mv) != machine.Enabled {
			continue
		}
		if mv.Kind == schedule.Wait {
			mv.Span = r.Outlook().Most
		}
		task := r.Task(mv)
		since, seen := q.since[task]
		if !seen {
			since, q.since[task] = r.Len, r.Len
		}
		q.moves = append(q.moves, waitingMove{mv, task, since})
	}
}

// oldest returns the index of the wanted move that has waited longest, or none.
func (q *queue) oldest(wanted func(machine.Move) bool) int {
	best := none
	for i, mv := range q.moves {
		if wanted(mv.Move) && (best == none || mv.since < q.moves[best].since) {
			best = i
		}
	}
	return best
}
