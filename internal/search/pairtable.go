package search

import (
	"sync/atomic"
	"unsafe"
)

// pairTable maps two numbers, the first not 0, to a value. It has one writer at
// a time and any number of readers, who take no lock and may miss a new entry.
type pairTable[T any] struct {
	cells atomic.Pointer[[]pairCell[T]]
	used  int
	room  func(bytes int64) bool
}

type pairCell[T any] struct {
	key   atomic.Uint64
	value T // set before the key
}

func (t *pairTable[T]) init(room func(bytes int64) bool) {
	t.room = room
	t.cells.Store(new(make([]pairCell[T], 64)))
}

// mustDouble reports whether to double a table that has so many cells in use. That
// is one large allocation, so it is due early, and is put off if there is no room:
// the cells still free then last until the search has stopped.
func mustDouble[T any](cells []T, used, due int, room func(bytes int64) bool) bool {
	bytes := 2 * int64(len(cells)) * int64(unsafe.Sizeof(cells[0]))
	return used >= due && (bytes < 1<<20 || used >= len(cells)-1 || room(bytes))
}

func spread(key uint64) uint64 { return key * 0x9e3779b97f4a7c15 >> 32 }

// get returns nil for a pair that is not there.
func (t *pairTable[T]) get(a, b uint32) *T {
	cells, key := *t.cells.Load(), uint64(b)<<32|uint64(a)
	for i := spread(key); ; i++ {
		c := &cells[i&uint64(len(cells)-1)]
		switch c.key.Load() {
		case key:
			return &c.value
		case 0:
			return nil
		}
	}
}

// put adds a pair that is not there.
func (t *pairTable[T]) put(a, b uint32, value T) {
	cells := *t.cells.Load()
	if t.used++; mustDouble(cells, t.used, len(cells)/3, t.room) {
		grown := make([]pairCell[T], 2*len(cells))
		for i := range cells {
			if key := cells[i].key.Load(); key != 0 {
				place(grown, key, cells[i].value)
			}
		}
		t.cells.Store(&grown)
		cells = grown
	}
	place(cells, uint64(b)<<32|uint64(a), value)
}

func place[T any](cells []pairCell[T], key uint64, value T) {
	for i := spread(key); ; i++ {
		if c := &cells[i&uint64(len(cells)-1)]; c.key.Load() == 0 {
			c.value = value
			c.key.Store(key)
			return
		}
	}
}
