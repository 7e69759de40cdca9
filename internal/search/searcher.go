package search

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/search/reduce"
	"github.com/doubletake-go/doubletake/internal/value"
)

// workPerStep is what a step of the machine costs, in states visited.
const workPerStep = 48

// searcher is what the sweeps of one search share.
type searcher struct {
	m           *machine.Machine
	monitor     *monitor
	bounded     bool
	postpones   bool // some sweep may postpone ignored mail
	maxVariants int
	memo        *memo

	// mu is held around the machine, so user code never runs on two goroutines
	// at once, and it guards the fields below.
	mu       briefLock
	wanted   shape
	relation *reduce.Relation
	work     int
	// spent, unless nil, stops a search that has one worker.
	spent func() bool
}

func newSearcher(ctx context.Context, m *machine.Machine, o Options) *searcher {
	s := &searcher{m: m, bounded: m.Steps != 0, monitor: newMonitor(ctx, o.Memory, o.Progress), maxVariants: maxVariants, relation: reduce.NewRelation()}
	s.reshape()
	return s
}

func (s *searcher) interrupted() bool {
	return s.monitor.poll() || s.m.Guard.Err() != nil || s.spent != nil && s.spent()
}

// outgrown reports whether some step or property went outside the memo's shape.
func (s *searcher) outgrown() bool {
	have := &s.memo.shape
	return s.wanted.actors > have.actors || s.wanted.cells > have.cells || len(s.wanted.lenses) > len(have.lenses) ||
		s.wanted.noLookAhead != have.noLookAhead
}

// reshape starts a new memo. The machine keeps its scripts.
func (s *searcher) reshape() {
	if n := max(s.wanted.actors, s.wanted.cells); n > maxParts {
		s.monitor.stop(fmt.Sprintf("the model grew past the limit of %d actors or cells", maxParts))
		return
	}
	// Exact room keeps small models narrow, and spare room keeps large ones from
	// starting again for every actor.
	roomy := func(n int) int {
		room := min(n, 16)
		for room < n {
			room += room / 2
		}
		if n <= reduce.MaxActors {
			return min(room, reduce.MaxActors)
		}
		return room
	}
	lenses := slices.Clone(s.wanted.lenses)
	slices.SortFunc(lenses, func(a, b machine.Lens) int {
		return cmp.Or(cmp.Compare(a.Part, b.Part), cmp.Compare(fmt.Sprint(a.Type), fmt.Sprint(b.Type)))
	})
	s.memo = newMemo(s, shape{roomy(s.wanted.actors), roomy(s.wanted.cells), lenses, s.wanted.noLookAhead})
}

// start returns the first state.
func (s *searcher) start() state {
	w := s.m.NewWorld()
	w.Reset(machine.Harmless{})
	return s.memo.encode(w, 0)
}

const (
	scoutRuns  = 32
	scoutSteps = 400
	// Walks that keep meeting new pieces would fill the memo with what lies too
	// deep for the search ever to reach.
	scoutPieces = 2048
)

// scout takes a few fixed random walks, which teach most of what a search must
// assume, so that it seldom starts again from deep down.
func (s *searcher) scout() {
	steps := min(scoutSteps, s.m.StepBound())
	x := newExpander(s.memo, false)
	for run := 0; run < scoutRuns && len(s.memo.cold) < scoutPieces && !s.interrupted(); run++ {
		st := s.start()
		for step := 0; step < steps; step++ {
			if x.expand(st); x.odd || s.outgrown() || x.stepAtRandom(st, value.Mix(uint64(run), uint64(step))) == nil {
				break
			}
		}
		if s.outgrown() {
			s.reshape()
			x, run = newExpander(s.memo, false), run-1
		}
	}
}

// stepAtRandom replaces the state just expanded with one that it leads to, and returns
// the step. It returns nil if there is no move, or the one drawn leads to no state.
func (x *expander) stepAtRandom(st state, random uint64) *outcome {
	if len(x.enabled) == 0 {
		return nil
	}
	outcomes := x.enabled[random%uint64(len(x.enabled))].outcomes
	if len(outcomes) == 0 {
		return nil
	}
	out := &outcomes[random>>32%uint64(len(outcomes))]
	x.memo.apply(x.scratch, st, out, x.met)
	copy(st, x.scratch)
	return out
}

// sweep repeats a sweep until its assumptions hold. The caller frees its table.
func (s *searcher) sweep(workers int, prepare func() *sweep) *sweep {
	for {
		if s.outgrown() {
			s.reshape()
		}
		s.relation.Assume()
		sw := prepare()
		sw.s, sw.reduce = s, sw.reduce && s.m.Reorderable() && s.memo.actors <= reduce.MaxActors
		if sw.run(workers) {
			return sw
		}
		sw.visited.Free()
	}
}

// spins is how often a briefLock is tried before its caller goes to sleep.
const spins = 1 << 14

// briefLock is a mutex for holds of a few microseconds, which is what learning a
// step takes. A sync.Mutex alone gives up spinning sooner than that, and waking a
// thread costs many times the wait.
type briefLock struct{ sync.Mutex }

func (l *briefLock) Lock() {
	for range spins {
		if l.TryLock() {
			return
		}
	}
	l.Mutex.Lock()
}
