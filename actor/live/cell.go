package live

import (
	"reflect"
	"sync"
)

type cell struct {
	number int
	of     reflect.Type
	mu     sync.Mutex
	value  snapshot
}

const cellValue = "the value of a cell"

func (a *attempt) NewCell(_ string, of reflect.Type, value any) int {
	a.check()
	first := takeSnapshot(cellValue, of, value)
	return a.process.system.cells.add(func(number int) *cell { return &cell{number: number, of: of, value: first} }).number
}

func (a *attempt) Load(number int) any {
	c := a.cell(number)
	a.poll(number)
	c.mu.Lock()
	value := c.value
	c.mu.Unlock()
	a.check() // The wait for the lock may have outlasted the actor.
	return value.copy()
}

func (a *attempt) Store(number int, value any) {
	c := a.cell(number)
	next := takeSnapshot(cellValue, c.of, value)
	c.mu.Lock()
	defer c.mu.Unlock()
	a.write(c, next)
}

func (a *attempt) Update(number int, f func(any) any) any {
	c := a.cell(number)
	a.poll(number)
	c.mu.Lock()
	defer c.mu.Unlock()
	value := a.apply(f, c.value.copy())
	a.write(c, takeSnapshot(cellValue, c.of, value))
	return value
}

// apply calls the function of an Update, in which an operation could deadlock.
func (a *attempt) apply(f func(any) any, old any) any {
	a.updating = true
	defer func() { a.updating = false }()
	return f(old)
}

// write sets a cell whose lock the caller holds.
func (a *attempt) write(c *cell, value snapshot) {
	a.begin()
	c.value = value
	a.process.acting.Unlock()
}

func (a *attempt) cell(number int) *cell {
	a.check()
	c := a.process.system.cells.get(number)
	if c == nil {
		panic(misuse("this Cell is the zero Cell, or belongs to another system; make it with actor.NewCell"))
	}
	return c
}
