package search

import (
	"math/bits"
	"time"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/value"
)

// Whether a LeadsTo waits is one of the goals that a state carries. For each
// LeadsToWithin, two more words say for how long. They are 0 unless it waits, and
// the search goes no further once they are past the limit, so they keep a finite
// system finite.

const wordsPerDeadline = 2

func (m *memo) deadlineWords(st state, i int) []uint32 {
	return st[len(m.parts)+1+i*wordsPerDeadline:][:wordsPerDeadline]
}

func (m *memo) waited(st state, i int) time.Duration {
	words := m.deadlineWords(st, i)
	return time.Duration(words[0])<<32 | time.Duration(words[1])
}

func (m *memo) setWaited(st state, i int, d time.Duration) {
	words := m.deadlineWords(st, i)
	words[0], words[1] = uint32(d>>32), uint32(d)
}

// waitedAfter returns the i-th time waited after a step from a state with the given goals.
func (m *memo) waitedAfter(st state, i int, met machine.Goals, elapsed time.Duration) time.Duration {
	if met&m.deadlines[i].Goal == 0 {
		return 0
	}
	return m.waited(st, i) + elapsed
}

// waitedHash returns the share of the times waited in the fingerprint after such a step.
func (m *memo) waitedHash(st state, met machine.Goals, elapsed time.Duration) (hash uint64) {
	for i := range m.deadlines {
		if d := m.waitedAfter(st, i, met, elapsed); d != 0 {
			hash ^= value.Mix(uint64(d), uint64(i)+0xd1e)
		}
	}
	return hash
}

// overdue returns the judgement of a state in which a LeadsToWithin has waited for
// too long, or else the given one.
func (m *memo) overdue(st state, otherwise *machine.Judgement) *machine.Judgement {
	for i, d := range m.deadlines {
		if m.waited(st, i) > d.Within {
			return d.Overdue
		}
	}
	return otherwise
}

// encodeRun returns the state of a run's world.
func (m *memo) encodeRun(r *machine.Run) state {
	st := m.encode(r.World, r.Judgement.Met)
	for i := range m.deadlines {
		m.setWaited(st, i, r.Waited(i))
	}
	return st
}

// waitStarts returns, by the bit of each LeadsTo, the states in which it begins to wait.
// That can be anywhere, so it takes a walk over all of them.
func (sw *sweep) waitStarts() [][]uint32 {
	goals := sw.s.m.ProgressGoals
	starts := make([][]uint32, bits.Len32(uint32(goals)))
	note := func(x *expander, st state) (follow bool) {
		for begun := x.met & goals &^ machine.Goals(st[len(x.memo.parts)]); begun != 0; begun &= begun - 1 {
			bit := bits.TrailingZeros32(uint32(begun))
			starts[bit] = append(starts[bit], st...)
		}
		return true
	}
	if goals != 0 {
		for range sw.components(sw.root, note) {
		}
	}
	return starts
}
