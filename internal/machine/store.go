package machine

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/value"
)

// store holds the parts of a world, and notes how a step uses them.
//
// The accessors whose names begin with peek note nothing. They are for what cannot
// change the result of a step: listing moves, guessing, tracing and judging.
type store struct {
	// Stirred lists, with repeats, the actors that the last step may have given
	// something to do. Main is 0.
	Stirred []int

	census    census
	spent     spending
	apart     partition
	clock     clockData
	observers []*value.Value
	cells     []cell       // index 0 is unused
	actors    []*actorData // may run past the census, with actors not yet born

	spending  bool       // the step under way has edited spent
	footprint *Footprint // nil if nobody is taking notes
}

// empty returns to before Main, keeping the memory.
func (s *store) empty(observers []*value.Value) {
	s.census, s.spent, s.apart, s.clock = census{}, spending{}, nil, clockData{}
	s.observers = append(s.observers[:0], observers...)
	s.cells, s.actors, s.Stirred = append(s.cells[:0], cell{}), s.actors[:0], s.Stirred[:0]
}

// Size returns how many actors and cells the world has room for.
func (s *store) Size() (actors, cells int) { return len(s.actors) - 1, len(s.cells) - 1 }

// Resize makes room for exactly this many actors and cells, to be loaded.
func (s *store) Resize(actors, cells int) {
	s.actors = slices.Grow(s.actors[:0], actors+1)[:actors+1]
	s.cells = slices.Grow(s.cells[:0], cells+1)[:cells+1]
}

func (s *store) note(kind PartKind, index int, write bool) {
	if s.footprint != nil {
		s.footprint.touch(Part{kind, index}, write)
	}
}

func (s *store) readCensus() census   { s.note(CensusPart, 0, false); return s.census }
func (s *store) editCensus() *census  { s.note(CensusPart, 0, true); return &s.census }
func (s *store) readSpent() *spending { s.note(SpendingPart, 0, false); return &s.spent }
func (s *store) editSpent() *spending {
	s.note(SpendingPart, 0, true)
	s.spending = true
	return &s.spent
}
func (s *store) readPartition() partition { s.note(NetworkPart, 0, false); return s.apart }
func (s *store) setPartition(p partition) { s.note(NetworkPart, 0, true); s.apart = p }
func (s *store) readClock() clockData     { s.note(ClockPart, 0, false); return s.clock }
func (s *store) editClock() *clockData    { s.note(ClockPart, 0, true); return &s.clock }

func (s *store) readObserver(i int) *value.Value {
	s.note(ObserverPart, i, false)
	return s.observers[i]
}

func (s *store) editObserver(i int) **value.Value {
	s.note(ObserverPart, i, true)
	return &s.observers[i]
}

func (s *store) peekCensus() census              { return s.census }
func (s *store) peekClock() clockData            { return s.clock }
func (s *store) peekPartition() partition        { return s.apart }
func (s *store) peekObserver(i int) *value.Value { return s.observers[i] }
func (s *store) peekActors() []*actorData        { return s.actors }
func (s *store) peekCells() []cell               { return s.cells }

var unborn actorData

func (s *store) peek(id int) *actorData {
	if id >= len(s.actors) {
		return &unborn
	}
	return s.actors[id]
}

// read returns an actor that the caller will not change.
func (s *store) read(id int) *actorData {
	s.note(ActorPart, id, false)
	return s.peek(id)
}

// edit returns an actor that the caller may change.
func (s *store) edit(id int) *actorData {
	if s.footprint != nil || id >= len(s.actors) {
		s.note(ActorPart, id, true)
		return s.writable(id)
	}
	s.Stirred = append(s.Stirred, id)
	return s.actors[id]
}

// writable makes room for an actor, and copies one that was loaded, since the
// search's content must not change.
func (s *store) writable(id int) *actorData {
	for n := len(s.actors); n <= id; n++ {
		s.actors = slices.Grow(s.actors, 1)[:n+1]
		if a := s.actors[n]; a != nil && s.footprint == nil {
			*a = a.emptied()
		} else {
			s.actors[n] = new(actorData)
		}
	}
	if f := s.footprint; f != nil && !slices.Contains(f.copied, id) {
		s.actors[id] = f.draft(id, s.actors[id])
	}
	s.Stirred = append(s.Stirred, id)
	return s.actors[id]
}

// life is a read that learns less, so that a step which only sends to an actor
// does not depend on what that actor is doing.
func (s *store) life(id int) Life {
	if s.footprint != nil {
		if id >= len(s.actors) {
			s.note(CensusPart, 0, false)
		} else {
			s.footprint.add(Access{Part{ActorPart, id}, true})
		}
	}
	return s.peek(id).life
}

// find is read for an ID that user code gave, which may be past the last actor.
func (s *store) find(id int) *actorData {
	if id >= len(s.actors) {
		s.note(CensusPart, 0, false)
		return &unborn
	}
	return s.read(id)
}

// post puts a letter in flight without reading its recipient.
func (s *store) post(l letter) {
	if s.footprint != nil {
		s.footprint.posts = append(s.footprint.posts, l)
	}
	a := s.writable(int(l.to))
	a.flight = append(a.flight, l)
}

// peekCell and readCell return the zero cell for one that is not made yet.
func (s *store) peekCell(number int) cell {
	if number >= len(s.cells) {
		return cell{}
	}
	return s.cells[number]
}

func (s *store) readCell(number int) cell {
	if number >= len(s.cells) {
		s.note(CensusPart, 0, false)
	} else {
		s.note(CellPart, number, false)
	}
	return s.peekCell(number)
}

func (s *store) setCell(number int, c cell) {
	s.note(CellPart, number, true)
	for len(s.cells) <= number {
		s.cells = append(s.cells, cell{})
	}
	s.cells[number] = c
}
