package ensure_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/ensure"
	"github.com/doubletake-go/doubletake/sched"
)

func TestAHeldMessageIsAnsweredToItsSender(t *testing.T) {
	shouter := ensure.InOrder(actor.Behavior[struct{}, string]{
		Intent: func(c *actor.Context, s struct{}, e actor.Envelope[string]) struct{} {
			c.Reply(strings.ToUpper(e.Message))
			return s
		},
	})
	prove(t, sched.System{Delivery: sched.Unordered, Main: func(c *actor.Context) {
		server, client := actor.Spawn(c, shouter), diarist()
		client.Init = func(c *actor.Context) diary {
			var s ensure.Sequencer
			s.Send(c, server, "a")
			s.Send(c, server, "b")
			return diary{}
		}
		actor.Spawn(c, client)
	}}, endsWith("[map[1:AB]]", "[map[1:BA]]"))
}

func TestAHeldMessageKeepsItsCallSites(t *testing.T) {
	sys := sched.System{Delivery: sched.Unordered, Main: spelling(ensure.InOrder(diarist()), numberedSend, "ab")}
	for seed := range uint64(20) {
		res, err := sched.Sample(t.Context(), sys, sched.Options{Seed: seed}, endsWith("nothing"))
		if err != nil {
			t.Fatal(err)
		}
		trace := res.Violation.Trace
		if !slices.ContainsFunc(trace, func(e sched.Event) bool { return strings.HasPrefix(e.Value, "resume") }) {
			continue
		}
		for _, e := range trace {
			if e.Kind == "yield" && !strings.HasPrefix(e.Site, "ensure_test.go:") {
				t.Errorf("a Yield is placed at %s", e.Site)
			}
		}
		return
	}
	t.Error("no run held a message back")
}
