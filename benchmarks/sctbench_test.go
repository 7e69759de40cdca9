// reorder_N and twostage_N: N-1 writers and, spawned last, one reader.
// Source: github.com/mc-imperial/sctbench, benchmarks/concurrent-software-benchmarks.
// Published: both have an assertion failure. Median schedules to it, from the data of
// github.com/dylanjwolff/RFF (ASPLOS 2024, scripts/data-analysis/full-data.csv): RFF 5 for
// every reorder_N, 32 for twostage_50 and 25 for twostage_100; PCT3 1,568 for reorder_10
// and 684 for twostage_50.
//
// A thread is an Init; a variable is a cell,
// and a critical section with one access is that access.

package benchmarks

import (
	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/sched"
)

// thread spawns an actor that runs f once.
func thread(c *actor.Context, f func(c *actor.Context)) {
	actor.Spawn(c, actor.Behavior[struct{}, struct{}]{
		Name:   "thread",
		Init:   func(c *actor.Context) (none struct{}) { f(c); return none },
		Intent: func(_ *actor.Context, none struct{}, _ actor.Envelope[struct{}]) struct{} { return none },
	})
}

func twoCells(n int, write, read func(c *actor.Context, a, b actor.Cell[int])) model {
	return with(sched.System{Delivery: sched.Channels, Main: func(c *actor.Context) {
		a, b := actor.NewCell(c, "a", 0), actor.NewCell(c, "b", 0)
		for range n - 1 {
			thread(c, func(c *actor.Context) { write(c, a, b) })
		}
		thread(c, func(c *actor.Context) { read(c, a, b) })
	}})
}

func reorder(n int) model {
	return twoCells(n, func(c *actor.Context, a, b actor.Cell[int]) {
		a.Store(c, 1)
		b.Store(c, -1)
	}, func(c *actor.Context, a, b actor.Cell[int]) {
		if !(a.Load(c) == 0 && b.Load(c) == 0 || a.Load(c) == 1 && b.Load(c) == -1) {
			panic("a without b")
		}
	})
}

func twostage(n int) model {
	return twoCells(n, func(c *actor.Context, a, b actor.Cell[int]) {
		a.Store(c, 1)
		b.Store(c, a.Load(c)+1)
	}, func(c *actor.Context, a, b actor.Cell[int]) {
		if first := a.Load(c); first != 0 && b.Load(c) != first+1 {
			panic("the first stage without the second")
		}
	})
}
