// Package visited is the set of states that a breadth-first search has seen. It
// keeps one word for each, and many workers can add to it at once.
package visited

import (
	"sync"
	"sync/atomic"
)

// Set is a hash table of fingerprints.
//
// The table is 256 runs of equal length, and a fingerprint's top byte picks its
// run. That byte need not be stored, so all 64 bits count and the word still has
// room for a tag, which says whether the state belongs to the level being built.
type Set struct {
	// Workers hold the read lock around Touch, Insert and Crowded. Grow takes the write lock.
	sync.RWMutex
	words []uint64
	unmap func()
	shift uint // from a fingerprint to its home
	// Count is kept by the callers of Insert, who can add a whole batch at once.
	Count atomic.Int64
}

// Mapped counts the bytes that all sets hold outside the Go heap.
var Mapped atomic.Int64

const (
	runs      = 256
	firstBits = 12
	tagMask   = 0xff
	// The first levels each have a tag. Later ones share deepTag, and are given
	// oldTag when their turn comes.
	oldTag, deepTag = 1, 255
)

func tagOf(depth int) uint64 { return uint64(min(depth+oldTag, deepTag)) }

// MustAge reports whether the states at a depth need Age before they are expanded.
func MustAge(depth int) bool { return tagOf(depth) == deepTag }

// New returns an empty set, which the caller must Free.
func New() *Set {
	v := &Set{shift: 64 - firstBits}
	v.words, v.unmap, _ = allocate(1 << firstBits)
	return v
}

// Free gives the memory back, after which only Count is of use.
func (v *Set) Free() {
	if v.words != nil {
		v.unmap()
		v.words = nil
	}
}

// Sighting says whether a state had been seen before.
type Sighting uint8

const (
	Added   Sighting = iota
	Again            // in the level being built
	Earlier          // in a level before
	NoRoom           // the set must Grow first
)

// Touch starts fetching a fingerprint's home into the cache. Many touches in a
// row overlap their waits, which one insertion after another cannot.
func (v *Set) Touch(hash uint64) uint64 { return atomic.LoadUint64(&v.words[hash>>v.shift]) }

// find returns the word that holds a fingerprint, or the empty one that would,
// or nil if its run is full.
func (v *Set) find(hash uint64) (at *uint64, word uint64) {
	words, home := v.words, hash>>v.shift
	mask := uint64(len(words)/runs - 1)
	for i := home; i <= home+mask; i++ {
		at = &words[home&^mask|i&mask]
		if word = atomic.LoadUint64(at); word == 0 || word&^tagMask == hash<<8 {
			return at, word
		}
	}
	return nil, 0
}

// Insert adds a state that was reached at the given depth.
func (v *Set) Insert(hash uint64, depth int) Sighting {
	for tag := tagOf(depth); ; {
		switch at, word := v.find(hash); {
		case word&tagMask == tag:
			return Again
		case word != 0:
			return Earlier
		case at == nil:
			return NoRoom
		case atomic.CompareAndSwapUint64(at, 0, hash<<8|tag):
			return Added
		}
	}
}

// Has reports whether the state has been inserted.
func (v *Set) Has(hash uint64) bool {
	_, word := v.find(hash)
	return word != 0
}

// Age moves a state out of the level being built.
func (v *Set) Age(hash uint64) {
	at, _ := v.find(hash)
	*at = hash<<8 | oldTag
}

// Crowded returns the size of the table, and whether it is time to Grow.
func (v *Set) Crowded() (size int, crowded bool) {
	return len(v.words), v.Count.Load() > int64(len(v.words))/10*7
}

// Grow enlarges a table of the given size, unless another worker already has. It
// reports false if that would take more memory than there is room for.
func (v *Set) Grow(size, workers int, room func(bytes int64) bool) bool {
	v.Lock()
	defer v.Unlock()
	if len(v.words) != size {
		return true
	}
	more := uint(1)
	if size < 1<<22 {
		more = 2
	}
	if !room(8 * int64(size) << more) {
		return false
	}
	words, unmap, ok := allocate(size << more)
	if !ok {
		return false
	}
	shift, mask := v.shift-more, uint64(len(words)/runs-1)
	move := func(run uint64) {
		for _, word := range v.words[int(run)*size/runs:][:size/runs] {
			if word == 0 {
				continue
			}
			i := (run<<56 | word>>8) >> shift
			for words[i] != 0 {
				i = i&^mask | (i+1)&mask
			}
			words[i] = word
		}
	}
	// Every worker is waiting, so their cores share the runs out.
	var group sync.WaitGroup
	for part := range workers {
		group.Go(func() {
			for run := part * runs / workers; run < (part+1)*runs/workers; run++ {
				move(uint64(run))
			}
		})
	}
	group.Wait()
	v.unmap()
	v.words, v.unmap, v.shift = words, unmap, shift
	return true
}
