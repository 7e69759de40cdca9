package search

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/search/reduce"
)

// handover is a message that goes straight into an inbox. Its arrival is learned
// for each piece of the recipient and the rest of the step for each piece of the
// sender, so the memo grows with their sum and not their product.
type handover struct {
	parcel
	// blocked is the leaf of a sender that has to wait.
	blocked *node
}

// inseparableLeaf stands for a step whose halves affect each other.
var inseparableLeaf = &node{slot: -1}

func (m *memo) handoverOf(mv machine.Move) *handover {
	p, ok := m.world.Handover(mv)
	if !ok {
		return nil
	}
	if m.handovers[p.Hash] == nil {
		m.handovers[p.Hash] = &handover{parcel: m.newParcel(p)}
	}
	return m.handovers[p.Hash]
}

// halves returns the leaf of a move that has a handover, or inseparableLeaf if in
// this state it has to be taken whole.
func (m *memo) halves(mv *move, st state, own int32, pieces []piece) *node {
	h := mv.handover
	d := m.deliveries.get(h.id, st[h.slot])
	if d == nil {
		d = m.learnDelivery(&h.parcel, st[h.slot], func() delivery { return m.arrival(mv, st, own) })
	}
	switch {
	case d.mustWait:
		return h.blocked
	case d.inseparable:
		return inseparableLeaf
	}
	if leaf := m.leaf(&mv.half, st, pieces); leaf != nil {
		return leaf
	}
	return m.learnHalf(mv, st, own)
}

func (m *memo) arrival(mv *move, st state, own int32) delivery {
	h, mover := mv.handover, m.parts[own]
	before := st[h.slot]
	if (*m.pieces.Load())[before].life != machine.Alive {
		return delivery{inseparable: true}
	}
	m.beginReads(mover, h.To)
	w := m.load(st)
	ready := w.Ready(mv.Move)
	switch {
	case m.readBeyond(mover, h.To):
		return delivery{inseparable: true}
	case ready == machine.Blocked:
		if h.blocked == nil {
			h.blocked = &node{slot: -1, ready: ready, use: &reduce.Use{Mover: mover}}
			m.adopt(h.blocked, m.footprint.Reads)
		}
		return delivery{mustWait: true}
	}
	m.beginReads(h.To)
	w.Receive(&h.Posting, machine.Harmless{})
	// A death is visible, and only a death could have sent mail.
	if m.readBeyond(h.To) || w.Visible || w.Breach != nil || w.Error() != nil {
		return delivery{inseparable: true}
	}
	return m.deliveryOf(before, w.Save(h.To))
}

func (m *memo) learnHalf(mv *move, st state, own int32) *node {
	m.s.mu.Lock()
	defer m.s.mu.Unlock()
	if n := m.leaf(&mv.half, st, *m.pieces.Load()); n != nil {
		return n
	}
	h := mv.handover
	leaf := m.newLeaf(mv.Move, st, own)
	leaf.ready, m.footprint.HandedOver = machine.Enabled, true
	m.enumerate(leaf, mv.Move, st)
	m.footprint.HandedOver = false
	// The arrival has already shown that the recipient is alive.
	reads := slices.DeleteFunc(slices.Clone(m.footprint.Reads), func(a machine.Access) bool { return a.Part == h.To && a.LifeOnly })
	if slices.Contains(reads, machine.Access{Part: h.To}) || leaf.use.Has(h.To, reduce.Post) {
		m.file(&mv.half, inseparableLeaf, own, reads, st)
		return inseparableLeaf
	}
	for i := range leaf.outcomes {
		leaf.outcomes[i].parcels = append(leaf.outcomes[i].parcels, &h.parcel)
	}
	leaf.use.Add(h.To, reduce.Read)
	leaf.use.Add(h.To, reduce.Write)
	m.adopt(leaf, reads)
	m.file(&mv.half, leaf, own, reads, st)
	return leaf
}
