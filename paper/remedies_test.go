package paper

import (
	"fmt"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/ensure"
	"github.com/doubletake-go/doubletake/election"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// These tests take each of the paper's remedies for the double-send, prove that
// it works, and show what it costs. docs/paper.md sums them up.

type (
	// purchase is the number of an order, as sent to the shop and on to the bank.
	purchase int
	// sales counts the shop's commits, and debits the bank's charges.
	sales  int
	debits int
	// receipt is the shop's log line.
	receipt struct{}
)

func debitingBank() actor.Behavior[debits, purchase] {
	return actor.Behavior[debits, purchase]{
		Name:   "bank",
		Intent: func(_ *actor.Context, n debits, _ actor.Envelope[purchase]) debits { return n + 1 },
	}
}

// checkout is what a shop does with a purchase.
type checkout func(c *actor.Context, bank actor.ID, p purchase)

func chargeThenLog(c *actor.Context, bank actor.ID, p purchase) { c.Send(bank, p); c.Emit(receipt{}) }
func logThenCharge(c *actor.Context, bank actor.ID, p purchase) { c.Emit(receipt{}); c.Send(bank, p) }

func shopWith(do checkout, bank actor.ID) actor.Behavior[sales, purchase] {
	return actor.Behavior[sales, purchase]{
		Name: "shop",
		Intent: func(c *actor.Context, n sales, e actor.Envelope[purchase]) sales {
			do(c, bank, e.Message)
			return n + 1
		},
	}
}

type shopChange func(actor.Behavior[sales, purchase]) actor.Behavior[sales, purchase]

// twoPurchases sends the shop two orders, so that the second can preempt the first.
func twoPurchases[S any](bank actor.Behavior[S, purchase], do checkout, changes ...shopChange) sched.System {
	return underExceptions(func(c *actor.Context) {
		shop := shopWith(do, actor.Spawn(c, bank))
		for _, change := range changes {
			shop = change(shop)
		}
		id := actor.Spawn(c, shop)
		c.Send(id, purchase(1))
		c.Send(id, purchase(2))
	})
}

// endsAt requires that count, summed over the states and cells of type S, comes to want.
func endsAt[S any](name string, want int, count func(S) int) sched.Property {
	return properties.AtEnd(name, func(w *sched.World) error {
		got := 0
		for _, state := range sched.States[S](w) {
			got += count(state)
		}
		for _, value := range sched.Cells[S](w) {
			got += count(value)
		}
		if got != want {
			return fmt.Errorf("the count is %d, and should be %d", got, want)
		}
		return nil
	})
}

var (
	eachChargedOnce = endsAt("each order is charged once", 2, func(n debits) int { return int(n) })
	eachSaleCounted = endsAt("each sale is counted", 2, func(n sales) int { return int(n) })
)

func TestRemedyNone(t *testing.T) {
	hazard(t, "charged-twice", twoPurchases(debitingBank(), chargeThenLog), eachChargedOnce)
}

func TestRemedyIdempotentIntent(t *testing.T) {
	bank := ensure.Once(debitingBank(), func(e actor.Envelope[purchase]) (purchase, bool) { return e.Message, true })
	sys := twoPurchases(bank, chargeThenLog)
	t.Run("works", func(t *testing.T) {
		proof(t, sys, endsAt("each order is charged once", 2, func(d ensure.Deduplicated[debits, purchase]) int { return int(d.State) }))
	})
	t.Run("price/the_send_is_still_repeated", func(t *testing.T) {
		hazard(t, "idempotent-still-sends", sys, properties.NoDoubleSend())
	})
}

func TestRemedyEffectLast(t *testing.T) {
	sys := twoPurchases(debitingBank(), logThenCharge)
	t.Run("works", func(t *testing.T) { proof(t, sys, eachChargedOnce, properties.NoDoubleSend()) })
	t.Run("price/only_one_effect_can_be_last", func(t *testing.T) {
		hazard(t, "effect-last-logs-twice", sys, properties.NoDoubleEffect())
	})
	t.Run("price/no_help_against_redelivery", func(t *testing.T) {
		redelivering := sys
		redelivering.Faults.Redeliveries = 1
		hazard(t, "effect-last-redelivered", redelivering, properties.NoDoubleSend())
	})
}

func TestRemedyAtomicUpdate(t *testing.T) {
	// Two shops keep the accounts in cells, in place of a bank.
	inCells := func(sell func(c *actor.Context, charges, audit actor.Cell[debits])) sched.System {
		return underExceptions(func(c *actor.Context) {
			charges, audit := actor.NewCell(c, "charges", debits(0)), actor.NewCell(c, "audit", debits(0))
			shop := shopWith(func(c *actor.Context, _ actor.ID, _ purchase) { c.Yield(); sell(c, charges, audit) }, actor.Nobody)
			first, second := actor.Spawn(c, shop), actor.Spawn(c, shop)
			c.Send(first, purchase(1))
			c.Send(first, purchase(2))
			c.Send(second, purchase(3))
		})
	}
	addOne := func(n debits) debits { return n + 1 }
	recorded := endsAt("each order is in both books once", 6, func(n debits) int { return int(n) })

	// An update is not interruptible, so an intent can make any number of them.
	t.Run("works", func(t *testing.T) {
		proof(t, inCells(func(c *actor.Context, charges, audit actor.Cell[debits]) {
			charges.Update(c, addOne)
			audit.Update(c, addOne)
		}), recorded, properties.NoDoubleEffect())
	})
	t.Run("price/it_is_not_rolled_back", func(t *testing.T) {
		hazard(t, "atomic-update-repeated", inCells(func(c *actor.Context, charges, audit actor.Cell[debits]) {
			charges.Update(c, addOne)
			audit.Update(c, addOne)
			c.Emit(receipt{})
		}), recorded)
	})
	t.Run("price/shared_state_can_race", func(t *testing.T) {
		hazard(t, "shared-cell-race", inCells(func(c *actor.Context, charges, audit actor.Cell[debits]) {
			charges.Store(c, charges.Load(c)+1)
			audit.Update(c, addOne)
		}), recorded)
	})
}

func TestRemedyUninterruptible(t *testing.T) {
	t.Run("works", func(t *testing.T) {
		proof(t, twoPurchases(debitingBank(), chargeThenLog, uninterruptible), eachChargedOnce, properties.NoRetry())
	})
	// A bank that answers waits for the shop, which waits for the bank.
	answering := debitingBank()
	answering.Intent = func(c *actor.Context, n debits, e actor.Envelope[purchase]) debits {
		c.Send(e.Sender, purchase(0))
		return n + 1
	}
	ignoringAnswers := func(c *actor.Context, bank actor.ID, p purchase) {
		if p != 0 {
			c.Send(bank, p)
		}
	}
	t.Run("price/deadlock", func(t *testing.T) {
		proof(t, twoPurchases(answering, ignoringAnswers), properties.Termination())
		hazard(t, "uninterruptible-reply-deadlock", twoPurchases(uninterruptible(answering), ignoringAnswers, uninterruptible), properties.NoDeadlock())
	})
}

func threaded[S, M any](b actor.Behavior[S, M]) actor.Behavior[S, M] {
	b.Concurrent = true
	return b
}

func TestRemedyThreadPerIntent(t *testing.T) {
	sys := twoPurchases(debitingBank(), chargeThenLog, threaded)
	t.Run("works", func(t *testing.T) { proof(t, sys, eachChargedOnce, properties.NoRetry()) })
	t.Run("price/lost_update", func(t *testing.T) {
		proof(t, twoPurchases(debitingBank(), chargeThenLog), eachSaleCounted)
		hazard(t, "thread-per-intent-lost-update", sys, eachSaleCounted)
	})
	t.Run("price/the_election_crashes", func(t *testing.T) {
		hazard(t, "thread-per-intent-election", underExceptions(election.Ring(threaded(election.Basic()), 1, 2)), properties.NoCrash())
	})
}
