package saga

import "github.com/doubletake-go/doubletake/actor"

// Ledger says of each order whether a service holds money or stock for it. An order
// that is there and false has been undone.
type Ledger map[int]bool

// Payment charges and refunds. A forgetful one takes a refund of nothing for no change,
// which is the bug.
func Payment(forgetful bool) actor.Behavior[Ledger, any] {
	return actor.Behavior[Ledger, any]{
		Name: "payment",
		Init: func(*actor.Context) Ledger { return Ledger{} },
		Intent: func(c *actor.Context, l Ledger, e actor.Envelope[any]) Ledger {
			switch m := e.Message.(type) {
			case Charge:
				c.Reply(l.take(m.ID, true))
			case Refund:
				if l[m.ID] || !forgetful {
					l[m.ID] = false
				}
				c.Reply(true)
			}
			return l
		},
	}
}

// Stock reserves and releases, and may have run out.
func Stock() actor.Behavior[Ledger, any] {
	return actor.Behavior[Ledger, any]{
		Name: "stock",
		Init: func(*actor.Context) Ledger { return Ledger{} },
		Intent: func(c *actor.Context, l Ledger, e actor.Envelope[any]) Ledger {
			switch m := e.Message.(type) {
			case Reserve:
				c.Reply(l.take(m.ID, c.Choose(2) == 0))
			case Release:
				l[m.ID] = false
				c.Reply(true)
			}
			return l
		},
	}
}

// take settles an order the first time that it hears of it, and reports how it stands.
func (l Ledger) take(order int, available bool) bool {
	if _, known := l[order]; !known {
		l[order] = available
	}
	return l[order]
}
