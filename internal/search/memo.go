package search

import (
	"slices"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/search/reduce"
	"github.com/doubletake-go/doubletake/internal/value"
)

// state holds the number of a piece for each slot, and then, if there is an
// Eventually or a LeadsTo, the goals met before this state (see also progress.go).
type state []uint32

// shape is what a memo assumes: how many actors and cells there can be, and what
// the properties look at.
type shape struct {
	actors, cells int
	lenses        []machine.Lens
	// noLookAhead says that an attempt cannot be trusted to reach its commit (postpone.go).
	noLookAhead bool
}

// piece is what expanding a state needs to know of a machine.Content, which it finds by number.
type piece struct {
	hash, seen uint64
	moves      []move
	life       machine.Life

	listens, final, contended, timed, waiting bool
	excessive                                 bool // past a limit
}

// coldPiece is the rest of what is known about it, which only learning needs.
type coldPiece struct {
	machine.Content
	ignored      []uint64 // see memo.ignored
	askedIgnored bool
}

// move is the root of a decision tree over the other slots that it reads.
type move struct {
	root atomic.Pointer[node]
	// half is the tree of the step without its handover, if it has one.
	handover *handover
	half     atomic.Pointer[node]
	machine.Move
}

// node is a branch, which looks at a slot, or a leaf, which is the result of a move.
type node struct {
	slot int32 // negative in a leaf
	id   uint32

	// What nearly every step needs of a leaf comes first, to share a cache line.
	ready machine.Readiness
	fault bool
	owner uint8
	// plain says that there is one variant, which has at most one parcel. Its
	// delta and parcel are then repeated here.
	plain bool
	// key says that the move is no fault, and has a variant without one that leads to a state.
	key bool
	// postponable says that the move delivers a letter that can wait (postpone.go).
	postponable bool
	delta       uint64
	parcel      *parcel
	use         *reduce.Use
	outcomes    []outcome

	oddity  *oddity
	task    uint64
	revives letterSet
	// byLife holds the edges of a branch that looks only at an actor's life. Those
	// of the others are in memo.edges.
	byLife *[machine.Dead + 1]atomic.Pointer[node]
}

// outcome is one variant of a step, as a change to a state.
type outcome struct {
	delta   uint64 // to the fingerprint, parcels aside
	writes  []write
	parcels []*parcel
	record  *record
	elapsed time.Duration // 0 unless a property counts time
}

type write struct{ slot, piece uint32 }

// parcel is mail for a slot that the step did not read.
type parcel struct {
	slot, id uint32
	machine.Posting
}

// record is the cold part of an outcome.
type record struct {
	step       schedule.Step
	alsoServed []uint64
	breach     *machine.Breach
	err        error
}

// oddity holds the variants of a step that lead to no state.
type oddity struct {
	failures  []*record
	discarded bool
	runaway   string
}

// memo is the table of steps. Workers read it without a lock; all that adds to
// it, or uses the machine, holds searcher.mu.
type memo struct {
	s *searcher
	shape
	parts     []machine.Part
	offsets   [machine.PartKinds]int // by kind, a part's slot less its index
	movers    []mover
	budget    int // the slot of what has been spent, or -1
	clock     int // the slot of the time, or -1
	width     int
	latched   bool // a state ends with the goals met
	deadlines []machine.Deadline
	readsNow  bool // a copy, since workers read it without the lock

	pieces     atomic.Pointer[[]piece] // as long as its capacity
	edges      pairTable[*node]
	deliveries pairTable[delivery]

	cold      []coldPiece
	numbers   map[uint64]uint32
	parcels   map[uint64]*parcel
	handovers map[uint64]*handover
	branches  uint32
	views     map[uint64]*machine.Judgement
	world     *machine.World
	// Learning uses these again for each step.
	footprint machine.Footprint
	use       reduce.Use
	odometer  odometer
	moves     []machine.Move
	records   [512]*record // some that can be shared
	// unfinished describes the step that was being learned when the search stopped.
	unfinished string
}

// mover is a slot that has moves: an actor's, the network's or the clock's.
type mover struct {
	slot    int32
	process uint8
}

func newMemo(s *searcher, sh shape) *memo {
	m := &memo{
		s: s, shape: sh, parts: s.m.Parts(sh.actors, sh.cells), latched: s.m.LastingGoals() != 0, world: s.m.NewWorld(),
		numbers: map[uint64]uint32{}, views: map[uint64]*machine.Judgement{},
		parcels: map[uint64]*parcel{}, handovers: map[uint64]*handover{}, deadlines: s.m.Deadlines, readsNow: s.m.Learned.ReadsNow,
	}
	for slot, part := range m.parts {
		if m.offsets[part.Kind] = slot - part.Index; part.Moves() {
			m.movers = append(m.movers, mover{slot: int32(slot), process: reduce.ProcessOf(part)})
		}
	}
	m.budget, m.clock = slices.Index(m.parts, machine.Part{Kind: machine.SpendingPart}), slices.Index(m.parts, machine.Part{Kind: machine.ClockPart})
	if m.width = len(m.parts); m.latched {
		m.width += 1 + wordsPerDeadline*len(m.deadlines)
	}
	m.pieces.Store(new(make([]piece, 64)))
	m.edges.init(s.monitor)
	m.deliveries.init(s.monitor)
	m.world.Reset(machine.Harmless{})
	return m
}

// slotOf returns where a state holds a part, if the shape has room for it.
func (m *memo) slotOf(p machine.Part) (slot int32, fits bool) {
	if i := m.offsets[p.Kind] + p.Index; i >= 0 && i < len(m.parts) && m.parts[i] == p {
		return int32(i), true
	}
	return 0, false
}

// encode returns the state of a world that fits the shape.
func (m *memo) encode(w *machine.World, met machine.Goals) state {
	st := make(state, m.width)
	m.world.Resize(m.actors, m.cells)
	for slot, part := range m.parts {
		st[slot] = m.number(w.Save(part))
	}
	m.latch(st, met)
	return st
}

// latch makes a state remember the goals met before it.
func (m *memo) latch(st state, met machine.Goals) {
	if m.latched {
		st[len(m.parts)] = uint32(met & m.s.m.LastingGoals())
	}
}

// load makes the memo's world that of a state.
func (m *memo) load(st state) *machine.World {
	m.world.Resize(m.actors, m.cells)
	for _, number := range st[:len(m.parts)] {
		m.world.Load(&m.cold[number].Content)
	}
	m.world.Track(&m.footprint)
	return m.world
}

// number interns a piece. It may load the piece into the memo's world.
func (m *memo) number(p machine.Content) uint32 {
	hash := p.Hash()
	key := hash ^ p.Part.Hash() // All that does not exist yet has the same hash.
	if number, known := m.numbers[key]; known {
		return number
	}
	p = p.Keep()
	traits := m.s.m.Traits(&p)
	hot := piece{
		hash: hash, seen: p.Seen(m.lenses), life: traits.Life, listens: traits.Listens, final: traits.Final, contended: traits.Contended, timed: traits.Timed, waiting: traits.Waiting,
		excessive: !m.s.bounded && (traits.Queue > maxQueue || traits.Reads > maxReads),
	}
	if m.moves = m.moves[:0]; p.Moves() {
		m.world.Load(&p)
		m.moves = m.world.MovesOf(m.moves, p.Part)
	}
	hot.moves = make([]move, len(m.moves))
	for i, mv := range m.moves {
		hot.moves[i].Move, hot.moves[i].handover = mv, m.handoverOf(mv)
	}

	number := uint32(len(m.cold))
	m.growPieces()
	(*m.pieces.Load())[number] = hot
	m.cold, m.numbers[key] = append(m.cold, coldPiece{Content: p}), number
	return number
}

// growPieces makes sure of room for one more. It grows the tables a little early, so
// that if memory runs out, the rest lasts until the workers have noticed.
func (m *memo) growPieces() {
	pieces, used := *m.pieces.Load(), len(m.cold)
	if used != len(pieces)/16*15 && used != len(pieces) {
		return
	}
	const bytes = int64(unsafe.Sizeof(piece{}) + unsafe.Sizeof(coldPiece{}))
	monitor, size := m.s.monitor, 2*len(pieces)
	if !monitor.fits(int64(size) * bytes) {
		if size = len(pieces) / 4 * 5; used < len(pieces) && !monitor.fits(int64(size)*bytes) {
			monitor.stop(monitor.outOfMemory())
			return
		}
	}
	m.pieces.Store(new(append(make([]piece, 0, size), pieces...)[:size]))
	m.cold = append(make([]coldPiece, 0, size), m.cold...)
}

// leaf looks a move up, and returns nil if the machine has yet to make it.
func (m *memo) leaf(root *atomic.Pointer[node], st state, pieces []piece) *node {
	n := root.Load()
	for n != nil && n.slot >= 0 {
		if number := st[n.slot]; n.byLife != nil {
			n = n.byLife[pieces[number].life].Load()
		} else {
			n = m.edge(n.id, number)
		}
	}
	return n
}

func (m *memo) edge(branch, number uint32) *node {
	if n := m.edges.get(branch, number); n != nil {
		return *n
	}
	return nil
}

func latchHash(met uint32) uint64 { return value.Mix(uint64(met), 0x1a7c4) }
