package search

import (
	"math/bits"
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/search/visited"
)

// batchSteps is how many steps are gathered before they meet the visited set.
const batchSteps = 128

// maxRecent keeps a worker's recent fingerprints within its core's own cache.
const maxRecent = 1 << 14

// worker expands states into its own part of the next frontier.
type worker struct {
	sweep *sweep
	*expander
	tally  tally
	chunks [][]uint32

	batch    []candidate
	recent   []uint64 // fingerprints batched lately, marked with their level
	expanded int      // so far, which in a tracing sweep is the next state's index
	sink     uint64   // keeps the compiler from dropping the touches
	_        [64]byte
}

// candidate is a step whose target may be new.
type candidate struct {
	hash    uint64
	out     *outcome
	offset  int32 // of its source, in the chunk
	met     machine.Goals
	suspect bool
}

func (w *worker) expandChunk(chunk []uint32) {
	width := w.memo.width
	// A Finder (wants is set) learns all the moves at its bound too, since its next search may go further.
	w.atBound = w.sweep.depth == w.sweep.bound && w.sweep.wants == nil
	if lines := min(maxRecent, 1<<bits.Len(uint(w.expanded))); len(w.recent) < lines {
		w.recent = make([]uint64, lines)
	}
	for offset := 0; offset < len(chunk) && w.sweep.s.monitor.stopped.Load() == nil; offset += width {
		st := state(chunk[offset : offset+width])
		w.expand(st)
		if w.examine(st, w.expanded+offset/width) {
			w.tally.reduced = w.tally.reduced || len(w.chosen) < len(w.enabled)
			w.tally.narrowed = w.tally.narrowed || w.narrowed
			w.gather(st, int32(offset), w.narrowed || w.memo.clock >= 0 && w.stalls(st))
		}
		if len(w.batch) >= batchSteps {
			w.flush(chunk)
		}
	}
	w.flush(chunk)
	w.expanded += len(chunk) / width
}

// gather adds the steps from the state just expanded to the batch.
//
// Commuting steps bring neighbours in the frontier to the same states, so most
// steps repeat a recent one, and need not wait for the visited set to say so. A
// step from a possible suspect has to, in order to learn whether it leads back.
func (w *worker) gather(st state, offset int32, suspect bool) {
	batch, recent, level := w.batch, w.recent, uint64(w.sweep.depth+1)
	steps, keepAll := 0, uint64(0)
	if suspect {
		keepAll = 1
	}
	for _, leaf := range w.chosen {
		steps += len(leaf.outcomes)
		batch = slices.Grow(batch, len(leaf.outcomes))
		for i := range leaf.outcomes {
			out := &leaf.outcomes[i]
			hash := w.hash ^ leaf.delta
			if !leaf.plain {
				hash = w.hashAfter(st, out)
			} else if leaf.parcel != nil {
				hash ^= w.memo.deliver(leaf.parcel, st).delta
			}
			// Whether the step is kept cannot be predicted, so it is written either way.
			line, n := &recent[hash>>32&uint64(len(recent)-1)], len(batch)
			c := &batch[:n+1][n]
			c.hash, c.out, c.offset, c.met, c.suspect = hash, out, offset, w.met, suspect
			if (*line^hash^level)|keepAll != 0 {
				n++
			}
			*line, batch = hash^level, batch[:n]
		}
	}
	w.batch, w.tally.transitions = batch, w.tally.transitions+steps
}

// examine tallies the state just expanded, and reports whether to follow its moves.
func (w *worker) examine(st state, index int) bool {
	sw, t := w.sweep, &w.tally
	t.met |= w.met
	if sw.tracing && t.atState == nil && sw.goal != nil && sw.goal(w.expander, st) {
		t.atState = &finding{index: index, state: slices.Clone(st)}
	}
	j := w.judgement
	if w.ended {
		j = w.judgeEnd(st)
	}
	switch {
	case j.Breach != nil:
		if t.atState == nil && sw.counts(j.Breach) {
			t.atState = &finding{index: index, breach: j.Breach}
		}
		return false
	case j.Discarded:
		t.cut++
		return false
	case w.excessive:
		t.limit = max(t.limit, "the model grew past a limit")
		return false
	case sw.depth == sw.bound:
		if len(w.enabled)+len(w.cut) > 0 {
			t.cut++
		}
		return false
	}
	if discarded := w.odd && w.examineOddities(index); discarded || len(w.cut) > 0 {
		t.cut++
	}
	return true
}

func (sw *sweep) counts(b *machine.Breach) bool { return sw.wants == nil || b != nil && sw.wants(b) }

// examineOddities looks at all enabled moves, chosen or not: what they break,
// they break in a real run.
func (w *worker) examineOddities(index int) (discarded bool) {
	t := &w.tally
	for _, leaf := range w.enabled {
		if leaf.oddity == nil {
			continue
		}
		discarded, t.limit = discarded || leaf.oddity.discarded, max(t.limit, leaf.oddity.runaway)
		for _, r := range leaf.oddity.failures {
			if t.atStep == nil && w.sweep.counts(r.breach) {
				t.atStep = &finding{index: index, last: r, breach: r.breach, err: r.err}
			}
		}
	}
	return discarded
}

func (w *worker) judgeEnd(st state) *machine.Judgement {
	s := w.sweep.s
	s.mu.Lock()
	defer s.mu.Unlock()
	s.work += workPerStep
	j, finished := w.memo.load(st).Judge().End(w.met)
	if finished {
		w.tally.finished++
	}
	return &j
}

// flush offers the batch to the visited set, and keeps the states that are new.
func (w *worker) flush(chunk []uint32) {
	sw, v, width := w.sweep, w.sweep.visited, w.memo.width
	for batch := w.batch; len(batch) > 0; {
		v.RLock()
		sink := w.sink
		for i := range batch {
			sink += v.Touch(batch[i].hash)
		}
		w.sink = sink
		count := 0
	insertions:
		for ; len(batch) > 0; batch = batch[1:] {
			c := &batch[0]
			switch v.Insert(c.hash, sw.depth+1) {
			case visited.Added:
				count++
				w.memo.apply(w.reserve(), chunk[c.offset:][:width], c.out, c.met)
				if sw.tracing {
					sw.links = append(sw.links, link{w.expanded + int(c.offset)/width, c.out.record})
				}
			case visited.Earlier:
				if w.tally.rejoined = true; c.suspect {
					w.tally.suspects = append(w.tally.suspects, chunk[c.offset:][:width]...)
				}
			case visited.NoRoom:
				break insertions
			}
		}
		sw.s.monitor.states.Store(v.Count.Add(int64(count)))
		size, crowded := v.Crowded()
		v.RUnlock()
		if crowded && !v.Grow(size, len(sw.workers), sw.s.monitor.spare) {
			sw.s.monitor.stop(sw.s.monitor.outOfMemory())
			break
		}
	}
	w.batch = w.batch[:0]
}

// reserve returns room for a state in the next frontier.
func (w *worker) reserve() state {
	width, last := w.memo.width, len(w.chunks)-1
	if last < 0 || len(w.chunks[last]) == chunkStates*width {
		w.chunks, last = append(w.chunks, (*w.sweep.spare.Get().(*[]uint32))[:0]), last+1
	}
	used := len(w.chunks[last])
	w.chunks[last] = w.chunks[last][:used+width]
	return w.chunks[last][used:]
}
