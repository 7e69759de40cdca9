package machine

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/value"
)

// recall remembers judgements by what the properties were shown. A property is a
// function of that, and sampled runs show it the same worlds again and again.
type recall struct {
	lenses  []Lens     // every one that a property has used
	entries []recalled // a new one replaces whichever is in its place
}

type recalled struct {
	key           uint64
	met, answered Goals
}

const (
	recallEntries = 1 << 16
	// recallAfter is how many worlds are judged before the table is worth making.
	recallAfter = 1000
	// maxRecalledParts keeps out large worlds, which seldom come twice.
	maxRecalledParts = 64
)

// recalledWorld is Judge.World, unless a world that looked the same has passed.
func (w *World) recalledWorld(wanted Goals) Judgement {
	m := w.m
	// A replay must call the user's code, and processes can share what no lens shows.
	if m.judged++; m.judged < recallAfter || m.replays || w.procs != nil || len(w.peekActors())+len(w.peekCells()) > maxRecalledParts {
		return w.Judge().World(wanted, nil)
	}
	c := &m.recall
	if c.entries == nil {
		c.entries = make([]recalled, recallEntries)
	}
	key, known := c.key(w, wanted), len(c.lenses)
	entry := &c.entries[key>>1%recallEntries]
	if entry.key == key {
		return Judgement{Met: entry.met, Answered: entry.answered}
	}
	j := w.Judge().World(wanted, c.use)
	if j.Breach == nil && !j.Discarded && len(c.lenses) == known {
		*entry = recalled{key, j.Met, j.Answered}
	}
	return j
}

func (c *recall) use(l Lens) {
	if !slices.Contains(c.lenses, l) {
		c.lenses = append(c.lenses, l)
	}
}

// key hashes the goals asked for and all that the lenses show. It is never 0.
func (c *recall) key(w *World, wanted Goals) uint64 {
	key := value.Mix(uint64(wanted), uint64(len(c.lenses)))
	add := func(l Lens, index int, data partData) {
		if hash, shown := l.hash(data); shown && index > 0 {
			key = value.Mix(value.Mix(key, uint64(index)), hash)
		}
	}
	for _, l := range c.lenses {
		if key = value.Mix(key, 0); l.Part == CellPart {
			for i, data := range w.peekCells() {
				add(l, i, data)
			}
			continue
		}
		for id, a := range w.peekActors() {
			add(l, id, a)
		}
	}
	return key | 1
}
