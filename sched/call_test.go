package sched_test

import (
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/sched"
)

func echoServer() actor.Behavior[none, string] {
	return handler("server", func(c *actor.Context, request string) { c.Reply(request) })
}

// ask makes a call and emits its outcome.
func ask(c *actor.Context, to actor.ID, request string, timeout time.Duration) {
	reply, err := actor.Call[string](c, to, request, timeout)
	if err == actor.ErrTimeout {
		reply = "timeout"
	}
	c.Emit(reply)
}

func asksTwice(timeout time.Duration) func(*actor.Context) {
	return func(c *actor.Context) {
		server := actor.Spawn(c, echoServer())
		ask(c, server, "a", timeout)
		ask(c, server, "b", timeout)
	}
}

func TestCalls(t *testing.T) {
	play(t, []scenario{
		{name: "Main gets its replies", under: every, main: asksTwice(0), outputs: []string{"a b"}},
		{name: "a late reply vanishes", under: every, main: asksTwice(second), outputs: []string{"a b", "a timeout", "timeout b", "timeout timeout"}},
		{name: "a doubled reply vanishes", under: deliveries{sched.Exceptions, sched.Unordered}, main: asksTwice(0),
			faults: sched.Faults{Duplicates: 1, Redeliveries: 1}, outputs: []string{"a b"}},
		{name: "other mail waits, and does not hold the reply up", under: patient, outputs: []string{"a note"}, main: func(c *actor.Context) {
			server := actor.Spawn(c, actor.Behavior[none, string]{Intent: func(c *actor.Context, _ none, e actor.Envelope[string]) none {
				c.Send(e.Sender, "note")
				c.Reply(e.Message)
				return none{}
			}})
			client := printer()
			client.Init = func(c *actor.Context) none { ask(c, server, "a", 0); return none{} }
			actor.Spawn(c, client)
		}},
		{name: "a reply to what was no call is a send", under: patient, outputs: []string{"a"}, main: func(c *actor.Context) {
			server, client := actor.Spawn(c, echoServer()), printer()
			client.Init = func(c *actor.Context) none { c.Send(server, "a"); return none{} }
			actor.Spawn(c, client)
		}},
	})
}

// keeper answers each call with its own request, but only when the next comes.
func keeper(opaque bool) func(*actor.Context) actor.ID {
	type kept struct {
		Caller  actor.Caller
		Request string
	}
	return func(c *actor.Context) actor.ID {
		return actor.Spawn(c, actor.Behavior[kept, string]{Opaque: opaque, Intent: func(c *actor.Context, s kept, e actor.Envelope[string]) kept {
			if s.Request != "" {
				s.Caller.Reply(c, s.Request)
			}
			return kept{c.Caller(), e.Message}
		}})
	}
}

func TestAKeptCallerNeverFitsALaterCall(t *testing.T) {
	inClosure := func(c *actor.Context) actor.ID {
		return actor.Spawn(c, actor.Behavior[actor.ID, string]{Intent: func(c *actor.Context, worker actor.ID, e actor.Envelope[string]) actor.ID {
			if worker != 0 {
				c.Send(worker, "now")
			}
			caller := c.Caller()
			return actor.Spawn(c, handler("worker", func(c *actor.Context, _ string) { caller.Reply(c, e.Message) }))
		}})
	}
	for _, spawn := range []func(*actor.Context) actor.ID{keeper(false), keeper(true), inClosure} {
		holds(t, sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
			server := spawn(c)
			ask(c, server, "a", second)
			ask(c, server, "b", second)
		}}, outputIs("timeout timeout"))
	}
}

func TestATimeoutComesWhenItIsDue(t *testing.T) {
	clock := sched.Clock{Tick: second, Latency: second}
	holds(t, clocked(clock, asksTwice(3*second)), outputIs("a b"))
	breaks(t, clocked(clock, asksTwice(2*second)), "as expected", outputIs("a b"))
}

func TestAWaitThatCannotEndIsADeadlock(t *testing.T) {
	sys := sched.System{Delivery: sched.Unordered, Main: asksTwice(0)}
	holds(t, sys)
	sys.Faults.Drops = 1
	mentions(t, breaks(t, sys, "deadlock").Err.Error(), `main waits for server#1 to reply to "a"`, "call_test.go")
}

func TestMisuseOfCalls(t *testing.T) {
	calls := func(do func(*actor.Context)) func(*actor.Context) {
		return func(c *actor.Context) {
			ask(c, actor.Spawn(c, handler("server", func(c *actor.Context, _ string) { do(c) })), "a", 0)
		}
	}
	for name, c := range map[string]struct {
		main  func(*actor.Context)
		words []string
	}{
		"wrong type":   {calls(func(c *actor.Context) { c.Reply(1) }), []string{"int", "Call[string]"}},
		"second reply": {calls(func(c *actor.Context) { c.Reply("a"); c.Caller().Reply(c, "b") }), []string{"server#1", "already replied"}},
		"oneself":      {calls(func(c *actor.Context) { ask(c, c.Self(), "a", second) }), []string{"server#1", "called itself"}},
		"Main":         {calls(func(c *actor.Context) { ask(c, actor.Main, "a", second) }), []string{"Main"}},
		"negative":     {asksTwice(-1), []string{"negative", "use 0"}},
		"no envelope":  {func(c *actor.Context) { c.Reply("a") }, []string{"no envelope"}},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := sched.Explore(t.Context(), sched.System{Delivery: sched.Ordered, Main: c.main}, sched.Options{})
			fails(t, err, c.words...)
		})
	}
}
