package search

import (
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/search/reduce"
)

// expander works out one state at a time. Each worker has its own.
type expander struct {
	memo   *memo
	reduce bool
	// atBound says that no move will be followed, so one that shows that the run has
	// not ended is enough.
	atBound bool

	// What expand found:
	hash      uint64 // the fingerprint, with the goals that this state meets latched
	met       machine.Goals
	judgement *machine.Judgement
	enabled   []*node // every enabled move
	chosen    []*node // those to follow
	cut       []*node // moves that a bound cut
	ended     bool
	excessive bool
	narrowed  bool // the moves of some process were left out
	odd       bool // some enabled move has a variant that leads to no state

	chooser reduce.Chooser
	subset  []*node
	scratch state
	views   []judged
	misses  int
}

// A cache of views starts small, since most searches are, and grows as it misses.
const firstViews, maxViews = 1 << 6, 1 << 16

// judged is a line in a worker's cache of memo.views.
type judged struct {
	view      uint64
	judgement *machine.Judgement
}

func newExpander(m *memo, reducing bool) *expander {
	x := &expander{memo: m, reduce: reducing, judgement: &harmless, scratch: make(state, m.width)}
	if m.s.m.JudgesWorlds {
		x.views = make([]judged, firstViews)
	}
	return x
}

// hashes returns the hash of a state's parts, and of what the properties can see
// of them, and whether any of them is past a limit.
func (m *memo) hashes(st state) (hash, view uint64, excessive bool) {
	pieces := *m.pieces.Load()
	for _, number := range st[:len(m.parts)] {
		p := &pieces[number]
		hash, view, excessive = hash^p.hash, view^p.seen, excessive || p.excessive
	}
	return hash, view, excessive
}

func (m *memo) fingerprint(st state) uint64 {
	hash, _, _ := m.hashes(st)
	if m.latched {
		met := st[len(m.parts)]
		hash ^= latchHash(met) ^ m.waitedHash(st, machine.Goals(met), 0)
	}
	return hash
}

func (x *expander) judge(st state, view uint64) *machine.Judgement {
	line := &x.views[view&uint64(len(x.views)-1)]
	if line.judgement != nil && line.view == view {
		return line.judgement
	}
	j, lasting := x.memo.judge(st, view)
	if lasting {
		*line = judged{view, j}
	}
	if x.misses++; x.misses > len(x.views) && len(x.views) < maxViews {
		x.views, x.misses = make([]judged, 4*len(x.views)), 0
	}
	return j
}

// expand judges a state and finds its moves. One that is discarded, or breaks a
// property, or is past a limit, has none.
func (x *expander) expand(st state) {
	m := x.memo
	pieces := *m.pieces.Load()
	x.enabled, x.chosen, x.cut = x.enabled[:0], nil, x.cut[:0]
	x.ended, x.odd, x.narrowed = false, false, false

	hash, view, excessive := m.hashes(st)
	x.excessive = excessive
	if x.views != nil {
		x.judgement = x.judge(st, view)
		if x.met = x.judgement.Met; m.latched {
			x.met = x.judgement.After(machine.Goals(st[len(m.parts)]))
			hash ^= latchHash(uint32(x.met&m.s.m.LastingGoals())) ^ m.waitedHash(st, x.met, 0)
			x.judgement = m.overdue(st, x.judgement)
		}
	}
	x.hash = hash
	if excessive || x.judgement.Breach != nil || x.judgement.Discarded {
		return
	}

	c, relation := &x.chooser, m.s.relation
	c.Live, c.Enabled, c.Keys = 0, 0, 0
	contended := x.reduce && m.budget >= 0 && pieces[st[m.budget]].contended
	ended, postponable := true, false
	for _, mover := range m.movers {
		p := &pieces[st[mover.slot]]
		if p.final {
			continue
		}
		conflicts := relation.Rivals[mover.process&63]
		if p.listens {
			conflicts |= relation.Posters[mover.process&63]
		}
		bit := reduce.Processes(1) << (mover.process & 63)
		for j := range p.moves {
			leaf := p.moves[j].root.Load()
			if leaf == nil || leaf.slot >= 0 {
				leaf = m.resolve(&p.moves[j], st, mover.slot, pieces)
			}
			if conflicts |= leaf.use.Conflicts; contended {
				conflicts |= leaf.use.BudgetConflicts
			}
			if leaf.ready == machine.Blocked {
				continue
			}
			ended = ended && leaf.fault
			if leaf.ready == machine.Cut {
				x.cut = append(x.cut, leaf)
				continue
			}
			x.enabled = append(x.enabled, leaf)
			if x.atBound && !ended {
				return
			}
			x.odd = x.odd || !leaf.plain && leaf.oddity != nil
			if leaf.postponable {
				postponable = true
			} else if c.Enabled |= bit; leaf.key {
				c.Keys |= bit
			}
		}
		c.Live |= bit
		c.Conflicts[mover.process&63] = conflicts
	}
	x.ended, x.chosen = ended, x.enabled
	if x.reduce && c.Enabled&(c.Enabled-1) != 0 {
		x.narrow(st)
	}
	if x.reduce && postponable {
		x.postpone()
	}
}

// narrow picks the moves to follow from the state just expanded.
func (x *expander) narrow(st state) {
	set := x.chooser.Choose(x.memo.s.relation.Looping)
	if set == 0 {
		return
	}
	x.subset = x.subset[:0]
	for _, leaf := range x.enabled {
		if set&(1<<leaf.owner) == 0 {
			continue
		}
		x.subset = append(x.subset, leaf)
		// A discarded world ends the run for everybody, so a step to one cannot
		// be taken ahead of the others.
		for i := 0; leaf.use.Visible && i < len(leaf.outcomes); i++ {
			x.memo.apply(x.scratch, st, &leaf.outcomes[i], x.met)
			if _, view, _ := x.memo.hashes(x.scratch); x.judge(x.scratch, view).Discarded {
				return
			}
		}
	}
	x.chosen, x.narrowed = x.subset, true
}

// resolve returns the leaf of a move that depends on more than its own slot.
func (m *memo) resolve(mv *move, st state, own int32, pieces []piece) (leaf *node) {
	if mv.handover != nil {
		if leaf = m.halves(mv, st, own, pieces); leaf != inseparableLeaf {
			return leaf
		}
	}
	if leaf = m.leaf(&mv.root, st, pieces); leaf == nil {
		leaf = m.learnMove(mv, st, own)
	}
	return leaf
}

// deliver returns what a parcel makes of its slot in a state.
func (m *memo) deliver(p *parcel, st state) *delivery {
	if d := m.deliveries.get(p.id, st[p.slot]); d != nil {
		return d
	}
	before := st[p.slot]
	return m.learnDelivery(p, before, func() delivery { return m.deliveryOf(before, m.s.m.Deliver(&m.cold[before].Content, &p.Posting)) })
}

// hashAfter returns the fingerprint that an outcome of the state just expanded leads to.
func (x *expander) hashAfter(st state, out *outcome) uint64 {
	hash := x.hash ^ out.delta
	if out.elapsed != 0 {
		hash ^= x.memo.waitedHash(st, x.met, 0) ^ x.memo.waitedHash(st, x.met, out.elapsed)
	}
	for _, p := range out.parcels {
		hash ^= x.memo.deliver(p, st).delta
	}
	return hash
}

// apply writes to next the state that an outcome leads to from st, which met
// the given goals.
func (m *memo) apply(next, st state, out *outcome, met machine.Goals) {
	copy(next, st)
	for _, w := range out.writes {
		next[w.slot] = w.piece
	}
	for _, p := range out.parcels {
		next[p.slot] = m.deliver(p, st).piece
	}
	m.latch(next, met)
	for i := range m.deadlines {
		m.setWaited(next, i, m.waitedAfter(st, i, met, out.elapsed))
	}
}
