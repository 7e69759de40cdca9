// Package machinetest sets up machines for the tests of the packages that drive
// one. Those cannot use package sched, which imports them.
package machinetest

import (
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/script"
)

// These deliveries have the numbers that package sched gives them.
const (
	Channels  machine.Delivery = 4
	Ordered   machine.Delivery = 5
	Unordered machine.Delivery = 6
)

// With calls use with a machine for the model. It does so on another goroutine, so
// use must not call t.Fatal.
func With(t testing.TB, model machine.Model, use func(*machine.Machine)) {
	t.Helper()
	err := guard.Run(func(g *guard.Guard) error {
		m, err := machine.New(g, model, script.Trusting)
		if err == nil {
			use(m)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

// Start spawns an actor whose state and messages are numbers, and sends it messages.
func Start(c *actor.Context, intent func(c *actor.Context, state, message int) int, messages ...int) actor.ID {
	id := actor.Spawn(c, actor.Behavior[int, int]{Intent: func(c *actor.Context, state int, e actor.Envelope[int]) int {
		return intent(c, state, e.Message)
	}})
	for _, message := range messages {
		c.Send(id, message)
	}
	return id
}

// Spin is an intent that sends each message to itself again.
func Spin(c *actor.Context, state, message int) int {
	c.Send(c.Self(), message)
	return state
}

// Termination is the rules of a model that checks nothing else.
var Termination = []machine.Rule{{Kind: machine.Termination, Name: "Termination"}}
