package search

import (
	"cmp"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/search/reduce"
	"github.com/doubletake-go/doubletake/internal/value"
)

// learnMove has the machine make a move in every variant, and files the result
// under what it read.
func (m *memo) learnMove(mv *move, st state, own int32) *node {
	m.s.mu.Lock()
	defer m.s.mu.Unlock()
	if n := m.leaf(&mv.root, st, *m.pieces.Load()); n != nil {
		return n
	}
	leaf := m.newLeaf(mv.Move, st, own)
	if leaf.ready = m.world.Ready(mv.Move); leaf.ready == machine.Enabled {
		m.enumerate(leaf, mv.Move, st)
		m.noteIgnored(leaf, mv.Move, st, own)
	}
	m.adopt(leaf, m.footprint.Reads)
	m.file(&mv.root, leaf, own, m.footprint.Reads, st)
	return leaf
}

// newLeaf loads the state and starts a footprint.
func (m *memo) newLeaf(mv machine.Move, st state, own int32) *node {
	m.s.monitor.poll() // Learning is what takes time and memory.
	mover := m.parts[own]
	m.beginReads(mover)
	return &node{slot: -1, fault: mv.Kind.IsFault(), owner: reduce.ProcessOf(mover), task: m.load(st).Task(mv), use: m.use.Reset(mover)}
}

// beginReads forgets what has been read, and counts the given parts as read.
func (m *memo) beginReads(parts ...machine.Part) {
	m.footprint.Reads = m.footprint.Reads[:0]
	for _, p := range parts {
		m.footprint.Reads = append(m.footprint.Reads, machine.Access{Part: p})
	}
}

// readBeyond reports whether any part has been read but the given ones.
func (m *memo) readBeyond(parts ...machine.Part) bool {
	return slices.ContainsFunc(m.footprint.Reads, func(a machine.Access) bool { return !slices.Contains(parts, a.Part) })
}

// adopt finishes a leaf. Leaves that use the world alike share their use.
func (m *memo) adopt(leaf *node, reads []machine.Access) {
	for _, a := range reads {
		if a.LifeOnly {
			leaf.use.Add(a.Part, reduce.ReadLife)
		} else {
			leaf.use.Add(a.Part, reduce.Read)
		}
	}
	if leaf.plain = len(leaf.outcomes) == 1 && len(leaf.outcomes[0].parcels) <= 1 && leaf.outcomes[0].elapsed == 0 && leaf.oddity == nil; leaf.plain {
		leaf.delta = leaf.outcomes[0].delta
		for _, p := range leaf.outcomes[0].parcels {
			leaf.parcel = p
		}
	}
	leaf.key = !leaf.fault && slices.ContainsFunc(leaf.outcomes, func(out outcome) bool { return len(out.record.step.Strikes) == 0 })
	leaf.use = m.s.relation.Learn(leaf.use)
}

// file adds a leaf to a tree, under what the state holds in the parts read. The
// mover's own slot needs no branch, as its content has picked the tree.
func (m *memo) file(root *atomic.Pointer[node], leaf *node, own int32, reads []machine.Access, st state) {
	pieces := *m.pieces.Load()
	at, link := root.Load(), root.Store
	for _, read := range reads {
		slot, fits := m.slotOf(read.Part)
		if !fits {
			break // The search is about to start again, wider.
		} else if slot == own {
			continue
		}
		if at == nil {
			m.branches++
			if at = (&node{slot: slot, id: m.branches}); read.LifeOnly {
				at.byLife = new([machine.Dead + 1]atomic.Pointer[node])
			}
			link(at)
		}
		if id, number := at.id, st[at.slot]; at.byLife == nil {
			at, link = m.edge(id, number), func(n *node) { m.edges.put(id, number, n) }
		} else {
			edge := &at.byLife[pieces[number].life]
			at, link = edge.Load(), edge.Store
		}
	}
	link(leaf)
}

func (m *memo) enumerate(leaf *node, mv machine.Move, st state) {
	odd := func() *oddity {
		leaf.oddity = cmp.Or(leaf.oddity, new(oddity))
		return leaf.oddity
	}
	o := m.odometer.reset()
	for variants := 1; ; variants++ {
		w := m.world
		r := m.record(w.Record(mv, o))
		parcels := m.footprint.Postings()
		m.s.work += workPerStep
		switch {
		case !m.fits(w):
		case w.Runaway != "":
			odd().runaway = w.Runaway
			return
		case r.breach != nil || r.err != nil:
			odd().failures = append(odd().failures, r)
		case w.Discarded:
			odd().discarded = true
		default:
			leaf.outcomes = append(leaf.outcomes, m.outcome(leaf.use, r, parcels, st))
		}
		if loop := o.loop(); loop != nil {
			if m.load(st).Step(mv, loop); loop.made >= maxDecisions {
				odd().runaway = fmt.Sprintf("one step of %s can call Choose more than %d times, so it may be retrying for ever; bound the loop, or retry by sending a message", w.Name(mv.Actor), maxDecisions)
				return
			}
		}
		if !o.advance() {
			return
		}
		stopped := variants%64 == 0 && m.s.interrupted()
		if stopped || variants == m.s.maxVariants {
			why := fmt.Sprintf("one step of %s has more than %d ways to go, by Choose and faults", w.Name(mv.Actor), variants)
			if stopped {
				m.unfinished = why
			} else {
				odd().runaway = why
			}
			return
		}
		m.load(st)
	}
}

// record returns the record of the step just taken. Most steps make no decision and
// break nothing, and the same few of those are taken in a great many situations.
func (m *memo) record(step schedule.Step) *record {
	w := m.world
	if len(step.Choices)+len(step.Strikes)+len(w.AlsoServed) > 0 || w.Breach != nil || w.Error() != nil {
		return &record{step: step, alsoServed: slices.Clone(w.AlsoServed), breach: w.Breach, err: w.Error()}
	}
	recent := &m.records[value.Mix(step.Hint, uint64(step.Index))%uint64(len(m.records))]
	if r := *recent; r == nil || !r.step.Equal(&step) || r.step.Hint != step.Hint || r.step.Genus != step.Genus || r.step.Left != step.Left {
		*recent = &record{step: step}
	}
	return *recent
}

// fits reports whether the world still has the memo's shape, and if not asks for more room.
func (m *memo) fits(w *machine.World) bool {
	actors, cells := w.Size()
	wanted := &m.s.wanted
	wanted.actors, wanted.cells = max(wanted.actors, actors), max(wanted.cells, cells)
	return actors <= m.actors && cells <= m.cells
}

// outcome compares the world after a step with the state before it.
func (m *memo) outcome(u *reduce.Use, r *record, parcels []machine.Posting, st state) outcome {
	out := outcome{record: r}
	if len(m.deadlines) > 0 && m.world.Elapsed > 0 {
		out.elapsed, u.Visible = m.world.Elapsed, true
	}
	for _, part := range m.footprint.Writes {
		slot, _ := m.slotOf(part)
		number := m.number(m.world.Save(part))
		if number == st[slot] {
			continue
		}
		pieces := *m.pieces.Load()
		before, after := &pieces[st[slot]], &pieces[number]
		out.delta ^= before.hash ^ after.hash
		out.writes = append(out.writes, write{uint32(slot), number})
		if u.Add(part, reduce.Write); before.life != after.life {
			u.Add(part, reduce.WriteLife)
		}
		u.Visible = u.Visible || before.seen != after.seen
	}
	for _, p := range parcels {
		if m.parcels[p.Hash] == nil {
			m.parcels[p.Hash] = new(m.newParcel(p))
		}
		out.parcels = append(out.parcels, m.parcels[p.Hash])
		u.Add(p.To, reduce.Post)
	}
	return out
}

func (m *memo) newParcel(p machine.Posting) parcel {
	m.branches++
	slot, _ := m.slotOf(p.To)
	return parcel{slot: uint32(slot), id: m.branches, Posting: p}
}

// delivery is what a parcel makes of a piece.
type delivery struct {
	delta uint64
	piece uint32
	// These are set, and the rest is not, for a handover that changes no piece by itself.
	mustWait, inseparable bool
}

// learnDelivery files what learn returns, unless another worker got there first.
func (m *memo) learnDelivery(p *parcel, before uint32, learn func() delivery) *delivery {
	m.s.mu.Lock()
	defer m.s.mu.Unlock()
	if m.deliveries.get(p.id, before) == nil {
		m.s.work += workPerStep
		m.deliveries.put(p.id, before, learn())
	}
	return m.deliveries.get(p.id, before)
}

func (m *memo) deliveryOf(before uint32, p machine.Content) delivery {
	after := m.number(p)
	pieces := *m.pieces.Load()
	return delivery{delta: pieces[before].hash ^ pieces[after].hash, piece: after}
}

// judge returns the judgement of a state whose view has the given hash.
func (m *memo) judge(st state, view uint64) (j *machine.Judgement, lasting bool) {
	m.s.mu.Lock()
	defer m.s.mu.Unlock()
	if j := m.views[view]; j != nil {
		return j, true
	}
	lasting = true
	m.s.work += workPerStep
	j = new(m.load(st).Judge().World(^machine.Goals(0), func(l machine.Lens) {
		if !slices.Contains(m.lenses, l) {
			lasting = false // The hash does not cover all that was looked at.
			if !slices.Contains(m.s.wanted.lenses, l) {
				m.s.wanted.lenses = append(m.s.wanted.lenses, l)
			}
		}
	}))
	if *j == (machine.Judgement{}) {
		j = &harmless
	}
	if lasting {
		m.views[view] = j
	}
	return j, lasting
}

var harmless machine.Judgement
