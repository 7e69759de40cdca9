package script

import (
	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/value"
)

// input hashes all that the running code has been given, for the guard's Watch.
func (c *recording) input() uint64 {
	for _, e := range c.run[min(c.hashed, len(c.run)):] {
		c.hash = value.Mix(c.hash, uint64(e.answer.Number))
		if e.answer.Value != nil {
			c.hash = value.Mix(c.hash, e.answer.Value.Hash)
		}
	}
	c.hashed = len(c.run)
	return c.hash | 1
}

// springTrap crashes the actor if it is about to reach the assertion that failed,
// and hangs it if it might reach another.
func (c *recording) springTrap() {
	if c.runner.guard.Watch.Traps(c.input) {
		panic(guard.ErrTrapped)
	}
	if c.runner.guard.Watch.Forbids(c.input) {
		c.last(Operation{Op: Hang})
	}
}
