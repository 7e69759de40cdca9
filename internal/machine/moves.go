package machine

import (
	"slices"
	"time"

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
	// Span is how long a Wait lasts; 0 leaves that to the machine.
	Span time.Duration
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
	if mv.Kind.IsFault() && !w.affords(mv.Kind.Account()) {
		return Blocked
	}
	return moveKinds[mv.Kind].ready(w, mv)
}

// Moves appends the moves of one actor, faults aside. The list depends on that
// actor's part alone; Ready consults the others.
func (w *World) Moves(moves []Move, id int) []Move {
	a := w.peek(id)
	if a.paused {
		moves = append(moves, Move{Kind: schedule.Resume, Actor: id})
	}
	for i := 0; i < len(a.threads) && !a.paused; i++ {
		if t := &a.threads[i]; t.call == 0 && t.at.Op != script.Hang {
			moves = append(moves, Move{Kind: schedule.Run, Actor: id, Index: i})
		} else if t.timesOut() {
			moves = append(moves, Move{Kind: schedule.Timeout, Actor: id, Index: i})
		}
	}
	if len(a.outbox) > 0 {
		moves = append(moves, Move{Kind: schedule.Dispatch, Actor: id})
	}
	if len(a.flight)+len(a.timers) == 0 || !w.m.listens(a) {
		return moves
	}
	first := len(moves)
	moves = w.arrivals(moves, id, a.flight)
	for i := range a.timers {
		if a.timers[i].left == 0 {
			moves = append(moves, Move{Kind: schedule.Fire, Actor: id, Index: i})
		}
	}
	if a.calling() {
		moves = moves[:first+len(slices.DeleteFunc(moves[first:], func(mv Move) bool { return !w.m.admits(a, &a.letters(mv.Kind)[mv.Index]) }))]
	}
	return moves
}

// admits reports whether a letter can arrive at an actor that listens. Where neither
// order nor time matters, mail for a caller's inbox may as well wait where it is.
func (m *Machine) admits(a *actorData, l *letter) bool {
	if l.timer != 0 && l.left > 0 {
		return false
	}
	return l.flags&isReply != 0 || m.Delivery != unordered || m.Clock != nil || !a.calling()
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
			moves, w.seen[l.from] = append(moves, Move{Kind: schedule.Arrive, Actor: id, Index: i}), true
		} else if !headsOnly && (i == 0 || !l.same(flight[i-1])) {
			moves = append(moves, Move{Kind: schedule.Arrive, Actor: id, Index: i})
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
	return len(a.threads)+len(a.outbox)+len(a.flight)+len(a.timers) == 0 && !a.paused
}

// Solo reports whether the actor's one move is to run its one thread, and if so
// whether it can. It is Moves and Ready at once, for the commonest case.
func (w *World) Solo(id int) (ready Readiness, solo bool) {
	a := w.peek(id)
	if len(a.threads) != 1 || len(a.outbox)+len(a.flight)+len(a.timers) > 0 || a.paused || a.threads[0].call != 0 || a.threads[0].at.Op == script.Hang {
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
					moves = append(moves, Move{Kind: fault, Actor: id, Index: i})
				}
			}
		case strikes(w.m, a, nil):
			moves = append(moves, Move{Kind: fault, Actor: id})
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

// Moves reports whether the part has moves of its own.
func (p Part) Moves() bool {
	return p.Kind == ActorPart || p.Kind == NetworkPart || p.Kind == ClockPart
}

// MovesOf appends the moves and faults of one part, which depend on that part alone.
func (w *World) MovesOf(moves []Move, p Part) []Move {
	switch p.Kind {
	case ActorPart:
		return w.FaultMoves(w.Moves(moves, p.Index), p.Index)
	case NetworkPart:
		mv, _ := w.NetworkMove()
		return append(moves, mv)
	case ClockPart:
		return append(moves, Move{Kind: schedule.Wait})
	}
	return moves
}

// AllMoves appends every move that is not a fault, in a world with no processes.
func (w *World) AllMoves(moves []Move) []Move {
	for id := range w.peekActors() {
		moves = w.Moves(moves, id)
	}
	if mv, _ := w.NetworkMove(); mv.Kind == schedule.Heal {
		moves = append(moves, mv)
	}
	if w.m.Clock != nil {
		moves = append(moves, Move{Kind: schedule.Wait})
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

// Task names who or what a move serves, for fairness: a cycle is fair if it serves every task
// that is ever enabled in it. Actors are only owed a step if they are enabled all the way round, but
// the same rule does for them, because an actor that is not blocked stays enabled until it steps.
func (w *World) Task(mv Move) uint64 {
	task := value.Mix(uint64(mv.Kind), uint64(mv.Actor))
	switch a := w.peek(mv.Actor); {
	case mv.Kind.Subject() == schedule.AThread && a.behavior.Concurrent:
		return value.Mix(task, a.threads[mv.Index].hash())
	case mv.Kind == schedule.Arrive || mv.Kind == schedule.Fire:
		l := &a.letters(mv.Kind)[mv.Index]
		if task = value.Mix(task, l.identity()); mv.Kind == schedule.Arrive && w.m.isDue(l) {
			return ^task
		}
	}
	return task
}

// isDue reports whether a letter in flight is at its deadline, where later ones can overtake
// it. It is then a task apart, or equal letters could arrive in its place and stop the clock.
func (m *Machine) isDue(l *letter) bool {
	return l.left == 0 && m.Delivery != ordered && m.Clock != nil && m.Clock.Latency > 0
}

// letters returns what the index of an Arrive or a Fire counts.
func (a *actorData) letters(kind schedule.Kind) []letter {
	if kind == schedule.Fire {
		return a.timers
	}
	return a.flight
}
