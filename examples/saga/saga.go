// Package saga places an order with two services, and undoes it if either step fails.
//
// A call that times out may still take effect, even after the call that undoes it. So a
// service has to remember an undo for an order that it has never heard of.
package saga

import (
	"time"

	"github.com/doubletake-go/doubletake/actor"
)

const timeout = 5 * time.Second

type (
	Order   struct{ ID int }
	Charge  Order
	Refund  Order
	Reserve Order
	Release Order
)

// Placed says of each order that the orchestrator is through with whether it stands.
type Placed map[int]bool

// Orchestrator charges for an order and then reserves its stock.
func Orchestrator(payment, stock actor.ID) actor.Behavior[Placed, Order] {
	return actor.Behavior[Placed, Order]{
		Name: "orchestrator",
		Init: func(*actor.Context) Placed { return Placed{} },
		Intent: func(c *actor.Context, placed Placed, e actor.Envelope[Order]) Placed {
			order := e.Message
			if _, seen := placed[order.ID]; seen {
				return placed
			}
			placed[order.ID] = false
			if charged, _ := actor.Call[bool](c, payment, Charge(order), timeout); !charged {
				undo(c, payment, Refund(order)) // After a timeout it may have been charged.
				return placed
			}
			if reserved, _ := actor.Call[bool](c, stock, Reserve(order), timeout); !reserved {
				undo(c, stock, Release(order))
				undo(c, payment, Refund(order))
				return placed
			}
			placed[order.ID] = true
			return placed
		},
	}
}

// undo waits as long as it takes, so it has no error to return.
func undo(c *actor.Context, service actor.ID, request any) {
	_, _ = actor.Call[bool](c, service, request, 0)
}
