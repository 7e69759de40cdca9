package live

import (
	"iter"
	"sync"
	"sync/atomic"
)

// roster numbers actors from 1, and holds those that live. Numbers are never used
// again, so it keeps them in pages and the pages in blocks, and frees each when all
// its actors are dead. Reading takes no lock.
type roster struct {
	mu      sync.Mutex
	spawned atomic.Int64
	blocks  table[block]
}

const (
	pageSize      = 64
	pagesInBlock  = 256
	actorsInBlock = pageSize * pagesInBlock
)

type block struct {
	pages [pagesInBlock]atomic.Pointer[page]
	dead  int
}

type page struct {
	actors [pageSize]atomic.Pointer[process]
	dead   int
}

// tombstone stands for every dead actor.
var tombstone = func() *process {
	p := new(process)
	p.dead.Store(true)
	return p
}()

// locate returns the number of an actor's block, and its indexes in that and in its page.
func locate(id int) (block, page, slot int) {
	id--
	return id/actorsInBlock + 1, id / pageSize % pagesInBlock, id % pageSize
}

// add gives an actor its ID.
func (r *roster) add(p *process) {
	r.mu.Lock()
	defer r.mu.Unlock()
	p.id = int(r.spawned.Load()) + 1
	number, index, slot := locate(p.id)
	if index == 0 && slot == 0 {
		r.blocks.add(func(int) *block { return new(block) })
	}
	b := r.blocks.get(number)
	if slot == 0 {
		b.pages[index].Store(new(page))
	}
	b.pages[index].Load().actors[slot].Store(p)
	r.spawned.Add(1)
}

// get returns an actor or the tombstone, or nil for an ID that has not been given out.
func (r *roster) get(id int) *process {
	if id < 1 || int64(id) > r.spawned.Load() {
		return nil
	}
	number, index, slot := locate(id)
	if b := r.blocks.get(number); b != nil {
		if page := b.pages[index].Load(); page != nil {
			if p := page.actors[slot].Load(); p != nil {
				return p
			}
		}
	}
	return tombstone
}

func (r *roster) remove(id int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	number, index, slot := locate(id)
	b := r.blocks.get(number)
	page := b.pages[index].Load()
	page.actors[slot].Store(nil)
	if page.dead++; page.dead == pageSize {
		b.pages[index].Store(nil)
	}
	if b.dead++; b.dead == actorsInBlock {
		r.blocks.replace(number, nil)
	}
}

// living yields the actors, which may die meanwhile.
func (r *roster) living() iter.Seq[*process] {
	return func(yield func(*process) bool) {
		for id := 1; int64(id) <= r.spawned.Load(); id++ {
			if number, _, _ := locate(id); r.blocks.get(number) == nil {
				id = number * actorsInBlock
			} else if p := r.get(id); p != tombstone && !yield(p) {
				return
			}
		}
	}
}
