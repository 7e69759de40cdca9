package machine

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

// Move is a step that might be taken next, in one particular world.
type Move struct {
	Kind  schedule.Kind
	Actor int
	// Index is a position among the actor's threads, timers or mail in flight.
	Index int
}

// moveKind is all that the machine knows of one kind of step or fault.
type moveKind struct {
	// strikes says whether a fault can strike a living actor or, if its subject is
	// a thread, that thread of it. It is nil for what is no fault of one actor.
	strikes func(m *Machine, a *actorData, t *thread) bool
	// midStep says that the fault can also strike between two operations of a step,
	// which it then ends.
	midStep bool
	// ready says whether a listed move can be made, budgets aside.
	ready func(w *World, mv Move) Readiness
	// play makes the move and traces it.
	play func(w *World, mv Move)
}

// moveKinds is filled by the init function of each subject's file.
var moveKinds [schedule.Kinds]moveKind

// Readiness says whether a move can be made.
type Readiness uint8

const (
	Blocked Readiness = iota
	Enabled
	// Cut is a move that could be made, but for a bound.
	Cut
)

func enabledIf(ok bool) Readiness {
	if ok {
		return Enabled
	}
	return Blocked
}

func always(*World, Move) Readiness { return Enabled }

// Ready says whether a listed move can be made now.
func (w *World) Ready(mv Move) Readiness {
	if mv.Kind.IsFault() && !w.affords(mv.Kind) {
		return Blocked
	}
	return moveKinds[mv.Kind].ready(w, mv)
}

// Moves appends the moves of one actor, faults aside. The list depends on that
// actor's part alone; Ready consults the others.
func (w *World) Moves(moves []Move, id int) []Move {
	a := w.peek(id)
	for i := range a.threads {
		if a.threads[i].at.Op != script.Hang {
			moves = append(moves, Move{schedule.Run, id, i})
		}
	}
	if len(a.outbox) > 0 {
		moves = append(moves, Move{schedule.Dispatch, id, 0})
	}
	if len(a.flight)+len(a.timers) == 0 || !w.m.listens(a) {
		return moves
	}
	moves = w.arrivals(moves, id, a.flight)
	for i := range a.timers {
		moves = append(moves, Move{schedule.Fire, id, i})
	}
	return moves
}

// arrivals appends a move for each letter that may come next, and one only for
// neighbours that are alike.
func (w *World) arrivals(moves []Move, id int, flight []letter) []Move {
	headsOnly := w.m.Delivery == ordered
	if actors := len(w.peekActors()); headsOnly && len(w.seen) < actors {
		w.seen = make([]bool, 2*actors)
	}
	for i := range flight {
		if l := &flight[i]; headsOnly && !w.seen[l.from] {
			moves, w.seen[l.from] = append(moves, Move{schedule.Arrive, id, i}), true
		} else if !headsOnly && (i == 0 || !l.same(flight[i-1])) {
			moves = append(moves, Move{schedule.Arrive, id, i})
		}
	}
	for i := 0; headsOnly && i < len(flight); i++ {
		w.seen[flight[i].from] = false
	}
	return moves
}

// Idle reports whether the actor has no work and no mail, and so no moves.
func (w *World) Idle(id int) bool {
	a := w.peek(id)
	return len(a.threads)+len(a.outbox)+len(a.flight)+len(a.timers) == 0
}

// Solo reports whether the actor's one move is to run its one thread, and if so
// whether it can. It is Moves and Ready at once, for the commonest case.
func (w *World) Solo(id int) (ready Readiness, solo bool) {
	a := w.peek(id)
	if len(a.threads) != 1 || len(a.outbox)+len(a.flight)+len(a.timers) > 0 || a.threads[0].at.Op == script.Hang {
		return Blocked, false
	}
	return w.readyToRun(a, 0), true
}

// FaultMoves appends the faults that can strike one actor between steps.
func (w *World) FaultMoves(moves []Move, id int) []Move {
	a := w.peek(id)
	for _, fault := range schedule.Faults {
		switch strikes := moveKinds[fault].strikes; {
		case strikes == nil || w.m.Faults[fault] == 0 || a.life != Alive:
		case fault.Subject() == schedule.AThread:
			for i := range a.threads {
				if strikes(w.m, a, &a.threads[i]) {
					moves = append(moves, Move{fault, id, i})
				}
			}
		case strikes(w.m, a, nil):
			moves = append(moves, Move{fault, id, 0})
		}
	}
	return moves
}

// NetworkMove returns the move that begins or heals a partition.
func (w *World) NetworkMove() (mv Move, ok bool) {
	if w.peekPartition() != nil {
		return Move{Kind: schedule.Heal}, true
	}
	return Move{Kind: schedule.Partition}, w.m.partitions()
}

// AllMoves appends every move that is not a fault.
func (w *World) AllMoves(moves []Move) []Move {
	for id := range w.peekActors() {
		moves = w.Moves(moves, id)
	}
	if mv, _ := w.NetworkMove(); mv.Kind == schedule.Heal {
		moves = append(moves, mv)
	}
	return moves
}

// Ended reports whether no step is possible but faults.
func (w *World) Ended() bool {
	return !slices.ContainsFunc(w.AllMoves(nil), func(mv Move) bool { return w.Ready(mv) != Blocked })
}

// Origin returns who sent what a move delivers, or the actor itself.
func (w *World) Origin(mv Move) int {
	if mv.Kind == schedule.Arrive {
		return int(w.peek(mv.Actor).flight[mv.Index].from)
	}
	return mv.Actor
}

// Task names who or what a move serves, for fairness: a cycle is fair if it
// serves every task that is ever enabled in it. One notion does for actors and
// for mail, because an actor that is not blocked stays enabled until it steps.
func (w *World) Task(mv Move) uint64 {
	task := value.Mix(uint64(mv.Kind), uint64(mv.Actor))
	switch a := w.peek(mv.Actor); {
	case mv.Kind == schedule.Run && a.behavior.Concurrent:
		return value.Mix(task, a.threads[mv.Index].hash())
	case mv.Kind == schedule.Arrive || mv.Kind == schedule.Fire:
		return value.Mix(task, a.letters(mv.Kind)[mv.Index].hash())
	}
	return task
}

// letters returns what the index of an Arrive or a Fire counts.
func (a *actorData) letters(kind schedule.Kind) []letter {
	if kind == schedule.Fire {
		return a.timers
	}
	return a.flight
}
