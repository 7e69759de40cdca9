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
		sw := e.sweep(1, func() *sweep {
			sw := e.newSweep()
			sw.tracing, sw.meets = true, wanted&-wanted
			return sw
		})
		if f := sw.found(); f != nil {
			runs = append(runs, sw.path(f))
		}
		sw.visited.Free()
	}
	return runs
}

// wander takes a random walk of at most the given length, and stops at the first
// state that meets any of the goals.
func (s *searcher) wander(seed uint64, length int, goals machine.Goals) (steps []schedule.Step, met machine.Goals) {
	x, st := newExpander(s.memo, false), s.start()
	for !s.outgrown() {
		x.expand(st)
		if met = x.met & goals; met != 0 || len(steps) == length || len(x.enabled) == 0 {
			break
		}
		random := value.Mix(seed, uint64(len(steps)))
		outcomes := x.enabled[random%uint64(len(x.enabled))].outcomes
		if len(outcomes) == 0 {
			break
		}
		out := &outcomes[random>>32%uint64(len(outcomes))]
		s.memo.apply(x.scratch, st, out, x.met)
		copy(st, x.scratch)
		steps = append(steps, out.record.step)
	}
	return steps, met
}
