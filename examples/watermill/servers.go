package watermill

import "github.com/doubletake-go/doubletake/actor"

type (
	fetch    struct{}
	delivery struct {
		Offset int
		Order  string // empty at the end of the queue
	}
	ack   struct{ Offset int }
	save  struct{ Order string }
	saved struct{}
)

// Queue is the broker's state: how many of its orders are acknowledged.
type Queue struct{ Acked int }

// Broker delivers each order again and again, until it is acknowledged.
func Broker(orders []string) actor.Behavior[Queue, any] {
	return actor.Behavior[Queue, any]{
		Name:     "broker",
		Reliable: true,
		Intent: func(c *actor.Context, q Queue, e actor.Envelope[any]) Queue {
			switch m := e.Message.(type) {
			case ack:
				q.Acked = max(q.Acked, m.Offset+1)
			case fetch:
				next := delivery{Offset: q.Acked}
				if q.Acked < len(orders) {
					next.Order = orders[q.Acked]
				}
				c.Reply(next)
			}
			return q
		},
	}
}

// Saves is the database's state: how often each order was saved.
type Saves map[string]int

// Database saves orders.
func Database() actor.Behavior[Saves, save] {
	return actor.Behavior[Saves, save]{
		Name:     "database",
		Reliable: true,
		Init:     func(*actor.Context) Saves { return Saves{} },
		Intent: func(c *actor.Context, s Saves, e actor.Envelope[save]) Saves {
			s[e.Message.Order]++
			c.Reply(saved{})
			return s
		},
	}
}
