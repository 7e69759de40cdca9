package checkout

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

func TestMain(m *testing.M) { properties.Main(m) }

type Charge struct {
	Key   string
	Cents int
}

// order has the shop pay for one order. The ledger is a cell, so it survives a restart.
func order(key string, faults sched.Faults) sched.System {
	return sched.System{
		Main: func(c *actor.Context) {
			ledger := actor.NewCell(c, "ledger", []Charge{})
			process.Spawn(c, process.Program{Name: "bank", Main: func(c *actor.Context) {
				panic(Serve(func(key string, cents int) {
					ledger.Update(c, func(charges []Charge) []Charge {
						if key != "" && slices.Contains(charges, Charge{key, cents}) {
							return charges
						}
						return append(charges, Charge{key, cents})
					})
				}))
			}})
			process.Spawn(c, process.Program{Name: "shop", Reliable: true, Main: func(*actor.Context) { Pay(key, 500) }})
		},
		Delivery: sched.Ordered,
		Clock:    &sched.Clock{Latency: 50 * time.Millisecond},
		Faults:   faults,
	}
}

var atMostOnce = properties.Always("charged at most once", func(w *sched.World) error {
	for _, charges := range sched.Cells[[]Charge](w) {
		if len(charges) > 1 {
			return fmt.Errorf("the card was charged %d times", len(charges))
		}
	}
	return nil
})

var seeded = properties.With(sched.Options{Seed: 1})

func TestAResetChargesTwice(t *testing.T) {
	sys := order("", sched.Faults{Drops: 1})
	seeded.Refute(t, sys, atMostOnce)
	properties.Golden(t, "testdata/reset.json", sys, atMostOnce)
}

func TestARestartChargesTwice(t *testing.T) {
	sys := order("", sched.Faults{Restarts: 1})
	seeded.Refute(t, sys, atMostOnce)
	properties.Golden(t, "testdata/restart.json", sys, atMostOnce)
}

func TestAnIdempotencyKeyChargesOnce(t *testing.T) {
	properties.Check(t, order("order-7", sched.Faults{Drops: 2, Restarts: 2, Partitions: 1}), atMostOnce,
		properties.Eventually("the card is charged", func(w *sched.World) bool {
			return len(maps.Collect(sched.Cells[[]Charge](w))["ledger"]) == 1
		}))
}
