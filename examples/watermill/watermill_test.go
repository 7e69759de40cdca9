package watermill

import (
	"fmt"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

func TestMain(m *testing.M) { properties.Main(m) }

// The first order was published twice, which is what the Deduplicator is there for.
var orders = []string{"tea", "cake", "tea"}

var faults = sched.Faults{Drops: 3, Duplicates: 1, Restarts: 1, Partitions: 1, Pauses: 1}

func shop(arrange Arrangement, faults sched.Faults) sched.System {
	return sched.System{
		Main: func(c *actor.Context) {
			broker, database := actor.Spawn(c, Broker(orders)), actor.Spawn(c, Database())
			process.Spawn(c, Consumer(broker, database, arrange))
		},
		Delivery: sched.Ordered,
		Faults:   faults,
		Clock:    &sched.Clock{Latency: 100 * time.Millisecond, Pause: 5 * time.Second, Until: time.Minute},
	}
}

func acked(w *sched.World) []string {
	for _, q := range sched.States[Queue](w) {
		return orders[:q.Acked]
	}
	return nil
}

func saves(w *sched.World, order string) int {
	for _, s := range sched.States[Saves](w) {
		return s[order]
	}
	return 0
}

var noOrderIsLost = properties.Always("no order is lost", func(w *sched.World) error {
	for _, order := range acked(w) {
		if saves(w, order) == 0 {
			return fmt.Errorf("%s is acknowledged, and was never saved", order)
		}
	}
	return nil
})

var queueEmpties = properties.Eventually("the queue empties", func(w *sched.World) bool {
	return len(acked(w)) == len(orders)
})

var savedOnce = properties.Always("saved once", func(w *sched.World) error {
	for _, order := range orders {
		if n := saves(w, order); n > 1 {
			return fmt.Errorf("%s is saved %d times", order, n)
		}
	}
	return nil
})

func TestARedeliveryIsDroppedAsADuplicate(t *testing.T) {
	properties.Golden(t, "testdata/redelivery.json", shop(DeduplicateFirst, faults), noOrderIsLost)
}

func TestARetryIsDroppedAsADuplicate(t *testing.T) {
	properties.Golden(t, "testdata/retry.json", shop(RetryFirst, faults), noOrderIsLost)
}

func TestRememberingLastLosesNothing(t *testing.T) {
	properties.Check(t, shop(RememberLast, faults), noOrderIsLost, queueEmpties)
}

func TestRememberingLastDropsADuplicateUnlessThereIsAFault(t *testing.T) {
	properties.Check(t, shop(RememberLast, sched.Faults{}), savedOnce, queueEmpties)
	properties.Golden(t, "testdata/saved-twice.json", shop(RememberLast, faults), savedOnce)
}
