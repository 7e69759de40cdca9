package search

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
)

// Postponing the mail that its recipient ignores.
//
// Delivering an ignored letter changes nothing but that the letter is gone, and a world
// that still holds it can take every step that the world without it can. So in any run
// such a delivery can be moved later, past each step after which the letter is still
// ignored. It has to be tried only
//
//   - beside a step that revives the letter: one after which it might matter again;
//   - when other mail waits behind it, or a fault can strike its delivery;
//   - when nothing else is left to do, so that the run can end. One order is then enough.
//
// A run that goes on for ever still does so without those deliveries, so a cycle is
// never lost. Whether it is fair is judged without any reduction.
//
// A step that begins an attempt revives nothing if the letter is ignored in the state
// that the attempt is heading for. That is an assumption, since a fault or another actor
// could change the outcome. If one ever does, the search starts again without it.

// letterSet is a set of the tasks of letters, in which tasks may share a bit. A letter
// that is taken for revived by mistake is only delivered more often than it need be.
type letterSet uint64

func letterOf(task uint64) letterSet { return 1 << (task >> 58) }

// ignored returns the tasks of the letters that a piece ignores.
func (m *memo) ignored(number uint32) []uint64 {
	if !m.s.postpones {
		return nil
	}
	c := &m.cold[number]
	if !c.askedIgnored {
		c.ignored, c.askedIgnored = m.world.Ignored(&c.Content, !m.noLookAhead), true
	}
	return c.ignored
}

// noteIgnored works out whether a leaf delivers an ignored letter, and which it revives.
func (m *memo) noteIgnored(leaf *node, mv machine.Move, st state, own int32) {
	if len(leaf.outcomes) == 1 && leaf.oddity == nil && !leaf.use.Visible && slices.Contains(m.ignored(st[own]), leaf.task) {
		leaf.postponable = !m.load(st).HoldsUpMail(mv)
		return
	}
	for _, out := range leaf.outcomes {
		for _, w := range out.writes {
			pieces := *m.pieces.Load()
			before := st[w.slot]
			for _, task := range m.ignored(before) {
				if pieces[w.piece].life == machine.Alive && !slices.Contains(m.ignored(w.piece), task) {
					leaf.revives |= letterOf(task)
					m.s.wanted.noLookAhead = m.s.wanted.noLookAhead || !pieces[before].listens
				}
			}
		}
	}
}

// postpone takes the deliveries that can wait out of the moves to follow.
func (x *expander) postpone() {
	var revived letterSet
	goesOn := false // Some move is followed that keeps the run from ending here.
	for _, leaf := range x.chosen {
		revived, goesOn = revived|leaf.revives, goesOn || !leaf.fault && !leaf.postponable
	}
	kept := x.subset[:0] // which may be where chosen is
	for _, leaf := range x.chosen {
		if !leaf.postponable || !goesOn || revived&letterOf(leaf.task) != 0 {
			kept, goesOn = append(kept, leaf), goesOn || !leaf.fault
		}
	}
	x.subset, x.chosen = kept, kept
}
