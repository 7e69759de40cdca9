package machine

import (
	"fmt"
	"slices"

	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

// PartKind is a kind of Part.
type PartKind uint8

const (
	CensusPart   PartKind = iota // how many actors and cells there are
	SpendingPart                 // faults and preemptions used
	NetworkPart                  // the partition
	ObserverPart                 // from 0
	CellPart                     // from 1
	ActorPart                    // from 0, which is Main
	ClockPart                    // the time

	PartKinds // how many there are
)

// Part is a place in a world.
type Part struct {
	Kind  PartKind
	Index int
}

// Hash identifies the place.
func (p Part) Hash() uint64 { return value.Mix(uint64(p.Kind), uint64(p.Index)) }

// Content is what a part held at some time. It never changes.
type Content struct {
	Part
	data partData
}

// partData is the data of one kind of part.
type partData interface {
	// loadInto makes it the content of the index-th part of its kind.
	loadInto(s *store, index int)
	// hash mixes all that can affect a later step into h. It returns 0 for an
	// actor or a cell that does not exist yet, so that spare room changes nothing.
	hash(h uint64) uint64
}

type (
	census   struct{ actors, cells int }
	spending struct {
		faults      Budget
		preemptions int // counted only against a bound
	}
	// partition lists, in order, the actors on the side without the lowest ID; nil if there is no partition.
	partition     []int
	observerState struct{ *value.Value }
	cell          struct {
		value *value.Value // nil: not made yet
		note  *script.Note // its name and type
	}
)

var savers = [PartKinds]func(w *World, index int) partData{
	CensusPart:   func(w *World, _ int) partData { return w.census },
	SpendingPart: func(w *World, _ int) partData { return w.spent },
	NetworkPart:  func(w *World, _ int) partData { return w.apart },
	ObserverPart: func(w *World, i int) partData { return observerState{w.observers[i]} },
	CellPart:     func(w *World, i int) partData { return w.peekCell(i) },
	ClockPart: func(w *World, _ int) partData {
		if w.m.keepsTime() {
			return w.clock
		}
		return clockData{instants: w.clock.instants}
	},
	ActorPart: func(w *World, i int) partData {
		a := w.peek(i)
		if w.footprint == nil || !slices.Contains(w.footprint.copied, i) {
			a = a.clone()
		}
		a.canonicalize(w.m.keepsOrder)
		return a
	},
}

func (c census) loadInto(s *store, _ int)        { s.census = c }
func (p spending) loadInto(s *store, _ int)      { s.spent = p }
func (p partition) loadInto(s *store, _ int)     { s.apart = p }
func (o observerState) loadInto(s *store, i int) { s.observers[i] = o.Value }
func (c clockData) loadInto(s *store, _ int)     { s.clock = c }
func (c cell) loadInto(s *store, i int)          { s.cells[i] = c }
func (a *actorData) loadInto(s *store, i int)    { s.actors[i] = a }

func (c census) hash(h uint64) uint64        { return mix(h, c.actors, c.cells) }
func (p spending) hash(h uint64) uint64      { return mix(mix(h, p.faults[:]...), p.preemptions) }
func (p partition) hash(h uint64) uint64     { return mix(h, p...) }
func (o observerState) hash(h uint64) uint64 { return value.Mix(h, o.Hash) }
func (c clockData) hash(h uint64) uint64     { return value.Mix(mix(h, c.instants), uint64(c.now)) }
func (c cell) hash(h uint64) uint64 {
	if c.value == nil {
		return 0
	}
	return value.Mix(value.Mix(h, c.value.Hash), value.Mix(value.HashString(c.note.Text), value.HashString(c.note.Type.String())))
}

func mix(h uint64, numbers ...int) uint64 {
	for _, n := range numbers {
		h = value.Mix(h, uint64(n))
	}
	return h
}

// Save returns the content of a part, in a form that does not depend on the
// order in which commuting steps were taken. A world with a Footprint only lends
// it, until the next Track, and must be loaded afresh before its next step.
func (w *World) Save(p Part) Content { return Content{p, savers[p.Kind](w, p.Index)} }

// Keep returns a content that lasts, in place of one that was lent.
func (c Content) Keep() Content {
	if a, ok := c.data.(*actorData); ok {
		c.data = a.clone()
	}
	return c
}

// Load sets a part. The world must keep a Footprint during steps from then on,
// which is what stops it from writing into the content.
func (w *World) Load(c *Content) { c.data.loadInto(&w.store, c.Index) }

// Hash identifies the content, and is 0 for what does not exist yet. The XOR of
// its contents' hashes is a world's fingerprint.
func (c *Content) Hash() uint64 { return c.data.hash(c.Part.Hash()) }

// Parts lists the parts of a world with room for so many actors and cells.
func (m *Machine) Parts(actors, cells int) []Part {
	parts := []Part{{Kind: CensusPart}}
	if m.faulty || m.Preemptions != 0 {
		parts = append(parts, Part{Kind: SpendingPart})
	}
	if m.partitions() {
		parts = append(parts, Part{Kind: NetworkPart})
	}
	if m.Clock != nil {
		parts = append(parts, Part{Kind: ClockPart})
	}
	for i := range m.observers {
		parts = append(parts, Part{ObserverPart, i})
	}
	for i := range cells {
		parts = append(parts, Part{CellPart, i + 1})
	}
	for i := range actors + 1 {
		parts = append(parts, Part{ActorPart, i})
	}
	return parts
}

// Fingerprint identifies the world.
func (w *World) Fingerprint() (hash uint64) {
	for _, part := range w.m.Parts(len(w.actors)-1, w.census.cells) {
		content := w.Save(part)
		hash ^= content.Hash()
	}
	return hash
}

// Traits are what the search needs to know of a content without a world.
type Traits struct {
	Life Life
	// Listens says that more mail in flight would give the actor more moves.
	Listens bool
	// Final says that the part will never change or move again.
	Final bool
	// Contended says that one actor's step can still disable another's by using up a bound, as a
	// preemption can. Faults cannot: every step can go ahead without one, and the faults that fit
	// in the budget fit in any order.
	Contended bool
	// Timed says that the actor has a deadline that lies ahead.
	Timed bool
	// Waiting says that the part is an Emits that has seen no event.
	Waiting bool
	// Queue is the length of the actor's longest queue, and Reads the greatest script.Node.Reads
	// among its threads.
	Queue, Reads int
	// State identifies an actor's committed state.
	State uint64
}

// Traits describes a content.
func (m *Machine) Traits(c *Content) (t Traits) {
	switch data := c.data.(type) {
	case spending:
		t.Contended = data.preemptions < m.Preemptions
	case observerState:
		t.Waiting = m.observers[c.Index].Kind == Emits && data.Value == m.zeros[c.Index]
	case *actorData:
		t = Traits{Life: data.life, Listens: m.listens(data), Final: data.life == Dead && len(data.outbox) == 0, State: data.state.Hash()}
		_, t.Queue = data.longestQueue()
		for range data.deadlines {
			t.Timed = true
		}
		for i := range data.threads {
			t.Reads = max(t.Reads, int(data.threads[i].at.Reads))
		}
	}
	return t
}

// Describe names the content's owner and, for an actor, its longest queue.
func (m *Machine) Describe(c *Content) (owner, queue string) {
	switch data := c.data.(type) {
	case observerState:
		owner = m.observers[c.Index].subject.String()
	case cell:
		if data.note != nil {
			owner = fmt.Sprintf("cell %q", data.note.Text)
		}
	case *actorData:
		if data.behavior != nil {
			place, _ := data.longestQueue()
			owner, queue = data.behavior.String(), place+" "+data.behavior.String()
		}
	}
	return owner, queue
}
