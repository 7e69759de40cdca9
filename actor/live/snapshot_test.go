package live_test

import (
	"io"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
)

func TestCellChangesOnlyByStoreAndUpdate(t *testing.T) {
	bubble(t, func(t *testing.T) {
		type tally = map[string]int
		r := start(t, func(c *actor.Context) {
			given := tally{"n": 1}
			cell := actor.NewCell(c, "", given)
			given["given"]++
			cell.Load(c)["loaded"]++
			c.Emit(cell.Load(c))

			given = tally{"n": 2}
			cell.Store(c, given)
			given["stored"]++
			cell.Update(c, func(m tally) tally { m["n"]++; return m })["returned"]++
			defer func() { c.Emit(cell.Load(c)) }()
			cell.Update(c, func(m tally) tally { m["half done"]++; panic("boom") })
		})
		r.crashes(actor.Main, "boom")
		r.wantEmitted(tally{"n": 1}, tally{"n": 3})
	})
}

func TestErrorInACellKeepsItsIdentity(t *testing.T) {
	bubble(t, func(t *testing.T) {
		start(t, func(c *actor.Context) {
			c.Emit(actor.NewCell(c, "", []error{io.EOF}).Load(c)[0] == io.EOF)
			c.Emit(actor.NewCell(c, "", io.EOF).Load(c) == io.EOF)
			c.Emit(actor.NewCell[error](c, "", nil).Load(c) == nil)
		}).finishes(true, true, true)
	})
}

func TestEachThreadChangesAStateOfItsOwn(t *testing.T) {
	bubble(t, func(t *testing.T) {
		type set = map[int]bool
		r := start(t, func(c *actor.Context) {
			id := actor.Spawn(c, actor.Behavior[set, int]{
				Concurrent: true,
				Init:       func(*actor.Context) set { return set{} },
				Intent: func(c *actor.Context, seen set, e actor.Envelope[int]) set {
					seen[e.Message] = true
					time.Sleep(time.Duration(e.Message) * time.Second)
					c.Emit(len(seen))
					return seen
				},
			})
			c.Send(id, 1)
			c.Send(id, 2)
		})
		r.finishes(1, 1)
		r.send(1, 3)
		r.finishes(2)
	})
}

func TestConcurrentStateThatCannotBeCopiedIsMisuse(t *testing.T) {
	bubble(t, func(t *testing.T) {
		start(t, func(c *actor.Context) {
			c.Send(actor.Spawn(c, actor.Behavior[chan int, int]{
				Concurrent: true,
				Init:       func(*actor.Context) chan int { return make(chan int) },
				Intent:     func(_ *actor.Context, s chan int, _ actor.Envelope[int]) chan int { return s },
			}), 1)
		}).crashes(1, "misuse: the state of a Concurrent actor cannot be copied")
	})
}

type status struct{ failed bool }

func (*status) Error() string { return "status" }

func TestPointerWithAnErrorMethodIsCopied(t *testing.T) {
	bubble(t, func(t *testing.T) {
		start(t, func(c *actor.Context) {
			cell := actor.NewCell(c, "", &status{})
			cell.Load(c).failed = true
			c.Emit(cell.Load(c).failed)
		}).finishes(false)
	})
}
