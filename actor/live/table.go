package live

import (
	"sync"
	"sync/atomic"
)

// table numbers things from 1. Nearly every operation looks something up in one, so
// reading takes no lock.
type table[T any] struct {
	mu    sync.Mutex
	slots atomic.Pointer[[]atomic.Pointer[T]]
	used  int
}

// add stores what build makes of the next number.
func (t *table[T]) add(build func(number int) *T) *T {
	t.mu.Lock()
	defer t.mu.Unlock()
	slots := t.all()
	if t.used == len(slots) {
		grown := make([]atomic.Pointer[T], max(16, 2*t.used))
		for i := range slots {
			grown[i].Store(slots[i].Load())
		}
		slots = grown
		t.slots.Store(&grown)
	}
	v := build(t.used + 1)
	slots[t.used].Store(v)
	t.used++
	return v
}

// get returns nil for a number that has not been given out.
func (t *table[T]) get(number int) *T {
	slots := t.all()
	if number < 1 || number > len(slots) {
		return nil
	}
	return slots[number-1].Load()
}

func (t *table[T]) replace(number int, v *T) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.all()[number-1].Store(v)
}

func (t *table[T]) all() []atomic.Pointer[T] {
	if slots := t.slots.Load(); slots != nil {
		return *slots
	}
	return nil
}
