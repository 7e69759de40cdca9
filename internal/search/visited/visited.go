// Package visited is the set of states that a breadth-first search has seen. It
// keeps one word for each, and many workers can add to it at once.
package visited

import (
	"math/bits"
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
	words      []uint64
	limit      int64       // the Count at which to grow
	overflowed atomic.Bool // some run is full
	// Count is kept by the callers of Insert, who can add a whole batch at once.
	Count atomic.Int64
}

// Mapped counts the bytes that all sets hold outside the Go heap.
var Mapped atomic.Int64

const (
	runs      = 256
	firstSize = 1 << 12
	// The table grows when it is so many percent full: later if memory is short,
	// though a fuller table is slower.
	usualLoad, tightLoad = 70, 90
	tagMask              = 0xff
	// The first levels each have a tag. Later ones share deepTag, and are given
	// oldTag when their turn comes.
	oldTag, deepTag = 1, 255
)

func tagOf(depth int) uint64 { return uint64(min(depth+oldTag, deepTag)) }

// MustAge reports whether the states at a depth need Age before they are expanded.
func MustAge(depth int) bool { return tagOf(depth) == deepTag }

// New returns an empty set, which the caller must Free.
func New() *Set { return &Set{words: allocate(firstSize), limit: firstSize * usualLoad / 100} }

// Free gives the memory back, after which only Count is of use.
func (v *Set) Free() {
	free(v.words)
	v.words = nil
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
func (v *Set) Touch(hash uint64) uint64 { return atomic.LoadUint64(&v.words[home(v.words, hash)]) }

// home returns the index at which the search for a fingerprint starts.
func home(words []uint64, hash uint64) uint64 {
	i, _ := bits.Mul64(hash, uint64(len(words)))
	return i
}

// find returns the word that holds a fingerprint, or the empty one that would,
// or nil if its run is full.
func find(words []uint64, hash uint64) (at *uint64, word uint64) {
	length := uint64(len(words)) / runs
	i, end := home(words, hash), (hash>>56+1)*length
	for range length {
		at = &words[i]
		if word = atomic.LoadUint64(at); word == 0 || word&^tagMask == hash<<8 {
			return at, word
		}
		if i++; i == end {
			i -= length
		}
	}
	return nil, 0
}

// Insert adds a state that was reached at the given depth.
func (v *Set) Insert(hash uint64, depth int) Sighting {
	for tag := tagOf(depth); ; {
		switch at, word := find(v.words, hash); {
		case word&tagMask == tag:
			return Again
		case word != 0:
			return Earlier
		case at == nil:
			v.overflowed.Store(true)
			return NoRoom
		case atomic.CompareAndSwapUint64(at, 0, hash<<8|tag):
			return Added
		}
	}
}

// Has reports whether the state has been inserted.
func (v *Set) Has(hash uint64) bool {
	_, word := find(v.words, hash)
	return word != 0
}

// Age moves a state out of the level being built.
func (v *Set) Age(hash uint64) {
	at, _ := find(v.words, hash)
	*at = hash<<8 | oldTag
}

// Crowded returns the size of the table, and whether it is time to Grow.
func (v *Set) Crowded() (size int, crowded bool) {
	return len(v.words), v.Count.Load() > v.limit || v.overflowed.Load()
}

// Grow makes room in a table of the given size, unless another worker already has.
// It asks spare how many of the bytes that it wants are left, and takes at most half
// of what is left, as the rest of the search grows too. It reports false if the set
// is as full as it can get.
func (v *Set) Grow(size, workers int, spare func(wanted int64) int64) bool {
	v.Lock()
	defer v.Unlock()
	if len(v.words) != size {
		return true
	}
	wanted := int64(2 * size)
	if size < 1<<22 {
		wanted *= 2
	}
	reused := int64(0) // A mapped table is given back as fast as the new one fills.
	if size >= mapFrom {
		reused = int64(size)
	}
	next, load := min(wanted, reused+spare(2*8*(wanted-reused))/2/8)/runs*runs, int64(usualLoad)
	if next < wanted {
		load = tightLoad
	}
	if next > int64(size+size/32) {
		if words := allocate(int(next)); words != nil {
			v.moveTo(words, workers)
			v.limit = next * load / 100
			return true
		}
	}
	v.limit = int64(size) * tightLoad / 100
	return v.Count.Load() <= v.limit && !v.overflowed.Load()
}

// moveTo replaces the table. Every worker is waiting, so their cores share the runs out.
func (v *Set) moveTo(words []uint64, workers int) {
	length := len(v.words) / runs
	var group sync.WaitGroup
	for part := range workers {
		group.Go(func() {
			for run := part * runs / workers; run < (part+1)*runs/workers; run++ {
				for _, word := range v.words[run*length:][:length] {
					if word != 0 {
						at, _ := find(words, uint64(run)<<56|word>>8)
						*at = word
					}
				}
				release(v.words, run*length, (run+1)*length)
			}
		})
	}
	group.Wait()
	free(v.words)
	v.words = words
	v.overflowed.Store(false)
}
