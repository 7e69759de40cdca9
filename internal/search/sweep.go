package search

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/search/visited"
)

// chunkStates is how many states a worker takes from the frontier at a time.
const chunkStates = 256

// sweep is one breadth-first pass.
type sweep struct {
	s    *searcher
	root state
	reach
	workers []*worker
	// bound is the depth whose states are judged but whose moves are not followed.
	bound  int
	paused bool

	// A tracing sweep has one worker and remembers how it reached each state.
	tracing bool
	links   []link
	// wants, unless nil, says which breaches count. The others are dead ends.
	wants func(*machine.Breach) bool
	// goal, unless nil, says whether the state just expanded is looked for.
	goal func(*expander, state) bool

	visited *visited.Set
	depth   int
	spare   sync.Pool // of chunks
	tally
}

// reach says which states a sweep goes to.
type reach struct {
	reduce    bool
	maxStates int // unless 0, the sweep ends at the first level past it
	pause     int // unless 0, the sweep ends at that depth if it has left any process out
}

type link struct {
	parent int
	record *record
}

// tally is what a sweep, or one worker of it, has found.
type tally struct {
	transitions, finished, cut int
	met                        machine.Goals
	// reduced says that some move was left out, and narrowed that some process was.
	reduced, narrowed bool
	// rejoined says that some step led to an earlier level or its own. Without such
	// a step there is no cycle.
	rejoined bool
	// suspects holds, end to end, each state that has such a step and is narrowed or stalls the clock.
	// Every cycle of narrowed states, or of stalling ones, passes through a suspect.
	suspects []uint32
	// limit is one that the model hit.
	limit string
	// A finding at a state is one step shorter than one at a step from it.
	atState, atStep *finding
}

// finding is a breach, a misuse or a goal. Only a tracing sweep knows where.
type finding struct {
	index  int
	state  state
	last   *record
	breach *machine.Breach
	err    error
}

func (t *tally) found() *finding { return cmp.Or(t.atState, t.atStep) }

// absorb moves a worker's tally into t.
func (t *tally) absorb(w *tally) {
	t.transitions, t.finished, t.cut = t.transitions+w.transitions, t.finished+w.finished, t.cut+w.cut
	t.met, t.reduced, t.rejoined = t.met|w.met, t.reduced || w.reduced, t.rejoined || w.rejoined
	t.narrowed = t.narrowed || w.narrowed
	t.suspects, t.limit = append(t.suspects, w.suspects...), max(t.limit, w.limit)
	t.atState, t.atStep = cmp.Or(t.atState, w.atState), cmp.Or(t.atStep, w.atStep)
	*w = tally{suspects: w.suspects[:0]}
}

func (sw *sweep) states() int { return int(sw.visited.Count.Load()) }

// run sweeps until the states run out or something stops it, and reports false
// if an assumption was broken on the way. The caller frees sw.visited.
func (sw *sweep) run(workers int) (sound bool) {
	s, m := sw.s, sw.s.memo
	sw.visited = visited.New()
	sw.spare.New = func() any { return new(make([]uint32, 0, chunkStates*m.width)) }
	sw.visited.Insert(m.fingerprint(sw.root), 0)
	sw.visited.Count.Store(1)
	if sw.tracing {
		workers, sw.links = 1, []link{{}}
	}
	for frontier := [][]uint32{slices.Clone(sw.root)}; ; sw.depth++ {
		if visited.MustAge(sw.depth) {
			for _, chunk := range frontier {
				for st := range slices.Chunk(chunk, m.width) {
					sw.visited.Age(m.fingerprint(st))
				}
			}
		}
		s.monitor.depth.Store(int64(sw.depth))
		frontier = sw.level(frontier, min(workers, len(frontier)))
		if s.interrupted() {
			return true
		}
		if s.outgrown() || sw.narrowed && s.relation.Outgrown() {
			return false
		}
		if sw.reduce && s.relation.Outgrown() {
			s.relation.Assume() // No process has been left out yet, so there is no need to start again.
		}
		switch {
		case len(frontier) == 0 || sw.found() != nil:
			return true
		case sw.limit != "" && sw.wants == nil: // A search for one breach need not be complete, so it goes on.
			return true
		case sw.narrowed && sw.pause > 0 && sw.depth >= sw.pause:
			sw.paused = true
			return true
		case sw.bound == machine.Unbounded && sw.depth == maxDepth:
			sw.limit = fmt.Sprintf("the search reached its limit of %d steps in a run", maxDepth)
			return true
		case sw.maxStates > 0 && sw.states() > sw.maxStates:
			sw.limit = fmt.Sprintf("the search reached %d states", sw.states())
			return true
		}
	}
}

// level expands a frontier and returns the next.
func (sw *sweep) level(frontier [][]uint32, workers int) (next [][]uint32) {
	for len(sw.workers) < workers {
		sw.workers = append(sw.workers, &worker{sweep: sw, expander: newExpander(sw.s.memo, sw.reduce)})
	}
	var taken atomic.Int64
	work := func(w *worker) {
		for i := taken.Add(1) - 1; i < int64(len(frontier)) && !sw.s.interrupted(); i = taken.Add(1) - 1 {
			w.expandChunk(frontier[i])
			if chunk := frontier[i]; cap(chunk) == chunkStates*sw.s.memo.width {
				sw.spare.Put(&chunk)
			}
			frontier[i] = nil
		}
	}
	var group sync.WaitGroup
	for _, w := range sw.workers[1:workers] {
		group.Go(func() { sw.s.m.Guard.Protect(func() { work(w) }) })
	}
	func() {
		defer group.Wait() // also if user code ends this goroutine
		work(sw.workers[0])
	}()
	for _, w := range sw.workers[:workers] {
		sw.absorb(&w.tally)
		next, w.chunks = append(next, w.chunks...), w.chunks[:0]
	}
	return next
}

// path returns the steps that lead to a finding of a tracing sweep.
func (sw *sweep) path(f *finding) (steps []schedule.Step) {
	if f.last != nil {
		steps = append(steps, f.last.step)
	}
	for i := f.index; i != 0; i = sw.links[i].parent {
		steps = append(steps, sw.links[i].record.step)
	}
	slices.Reverse(steps)
	return steps
}
