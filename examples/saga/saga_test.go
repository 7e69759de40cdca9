package saga

import (
	"fmt"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

const order = 7

// shop has no clock, so any call can time out at any moment.
func shop(forgetful bool, faults sched.Faults) sched.System {
	return sched.System{
		Main: func(c *actor.Context) {
			payment, stock := actor.Spawn(c, Payment(forgetful)), actor.Spawn(c, Stock())
			orchestrator := Orchestrator(payment, stock)
			orchestrator.Reliable = true
			c.Send(actor.Spawn(c, orchestrator), Order{order})
		},
		Delivery: sched.Unordered,
		Faults:   faults,
	}
}

var allOrNothing = properties.AtEnd("all or nothing", func(w *sched.World) error {
	for _, placed := range sched.States[Placed](w) {
		for service, ledger := range sched.States[Ledger](w) {
			if ledger[order] != placed[order] {
				return fmt.Errorf("placed is %v, but %s has %v", placed[order], w.Name(service), ledger[order])
			}
		}
	}
	return nil
})

func ends(name string, stands bool) sched.Property {
	return properties.Sometimes(name, func(w *sched.World) bool {
		for _, placed := range sched.States[Placed](w) {
			outcome, through := placed[order]
			return through && outcome == stands
		}
		return false
	})
}

func TestARefundOvertakesItsCharge(t *testing.T) {
	properties.With(sched.Options{Seed: 1}).Refute(t, shop(true, sched.Faults{}), allOrNothing)
	properties.Golden(t, "testdata/refund-first.json", shop(true, sched.Faults{}), allOrNothing)
}

func TestARememberedRefundStopsTheCharge(t *testing.T) {
	properties.Prove(t, shop(false, sched.Faults{Duplicates: 1}), allOrNothing, properties.Termination(),
		ends("the order is placed", true), ends("the order is undone", false))
}
