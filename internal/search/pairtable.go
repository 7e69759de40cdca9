package search

import (
	"sync/atomic"
	"unsafe"
)

// pairTable maps two numbers, the first not 0, to a value. It has one writer at
// a time and any number of readers, who take no lock and may miss a new entry.
type pairTable[T any] struct {
	cells     atomic.Pointer[[]pairCell[T]]
	used, due int
	monitor   *monitor
}

type pairCell[T any] struct {
	key   atomic.Uint64
	value T // set before the key
}

func (t *pairTable[T]) init(m *monitor) {
	t.monitor, t.due = m, 64/3
	t.cells.Store(new(make([]pairCell[T], 64)))
}

// mayDouble is asked when the table is due to grow, at a third full. If memory is
// short the table fills to three quarters first, and then stops the search. The
// cells still free last until the workers have noticed.
func (t *pairTable[T]) mayDouble(size int) bool {
	switch {
	case t.used == size-1 || t.monitor.fits(2*int64(size)*int64(unsafe.Sizeof(pairCell[T]{}))):
		t.due = 2 * size / 3
		return true
	case t.due < size/4*3:
		t.due = size / 4 * 3
	default:
		t.due = size - 1
		t.monitor.stop(t.monitor.outOfMemory())
	}
	return false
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
	if t.used++; t.used >= t.due && t.mayDouble(len(cells)) {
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
