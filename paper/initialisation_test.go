package paper

import (
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// A new thread must not be sent an exception before its handler is in place. The
// paper masks the fork to make sure of that.
func TestSafeInitialisation(t *testing.T) {
	forkAndSend := func(unmasked bool, d sched.Delivery) sched.System {
		bank := debitingBank()
		bank.Unmasked = unmasked
		bank.Init = func(c *actor.Context) debits { c.Yield(); return 0 }
		return sched.System{Delivery: d, Main: func(c *actor.Context) {
			id := actor.Spawn(c, bank)
			c.Send(id, purchase(1))
			c.Send(id, purchase(2))
		}}
	}
	t.Run("a_masked_fork_never_loses_its_actor", func(t *testing.T) {
		for _, d := range []sched.Delivery{sched.Exceptions, sched.Forked, sched.Outbox} {
			proof(t, forkAndSend(false, d), properties.NoCrash(), eachChargedOnce)
		}
	})
	t.Run("an_unmasked_fork_can", func(t *testing.T) {
		hazard(t, "unmasked-fork", forkAndSend(true, sched.Exceptions), properties.NoCrash())
	})
}
