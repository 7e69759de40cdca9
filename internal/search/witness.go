package search

import (
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
)

// witnessWalks is how many random walks are tried before a sweep is made to find
// the way to a Sometimes.
const witnessWalks = 256

// witnesses returns runs that between them meet every Sometimes, unless the search
// is stopped first. A sweep of the given depth has met them all.
func (e *explorer) witnesses(depth int) (runs [][]schedule.Step) {
	wanted := e.m.SometimesGoals
	for walk := 0; walk < witnessWalks && wanted != 0 && !e.interrupted(); walk++ {
		if steps, met := e.wander(uint64(walk), depth, wanted); met != 0 {
			runs, wanted = append(runs, steps), wanted&^met
		}
	}
	for ; wanted != 0 && !e.interrupted(); wanted &= wanted - 1 {
		if f, steps := e.trace(func(x *expander, _ state) bool { return x.met&wanted&-wanted != 0 }); f != nil {
			runs = append(runs, steps)
		}
	}
	return runs
}

// wander takes a random walk of at most the given length, and stops at the first
// state that meets any of the goals.
func (s *searcher) wander(seed uint64, length int, goals machine.Goals) (steps []schedule.Step, met machine.Goals) {
	x, st := newExpander(s.memo, false), s.start()
	for !s.outgrown() {
		if x.expand(st); x.met&goals != 0 || len(steps) == length {
			return steps, x.met & goals
		}
		out := x.stepAtRandom(st, value.Mix(seed, uint64(len(steps))))
		if out == nil {
			break
		}
		steps = append(steps, out.record.step)
	}
	return nil, 0
}
