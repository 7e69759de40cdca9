package live_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/live"
)

func doubler() actor.Behavior[struct{}, int] {
	return on(func(c *actor.Context, n int) { c.Reply(2 * n) })
}

func silent() actor.Behavior[struct{}, any] { return on(func(*actor.Context, any) {}) }

// slow answers each duration with itself, once it has passed.
func slow() actor.Behavior[struct{}, any] {
	type due struct {
		caller actor.Caller
		reply  time.Duration
	}
	return on(func(c *actor.Context, message any) {
		switch m := message.(type) {
		case time.Duration:
			c.After(m, due{c.Caller(), m})
		case due:
			m.caller.Reply(c, m.reply)
		}
	})
}

// ask makes a call, and emits the reply or the text of the error.
func ask(c *actor.Context, to actor.ID, request any, timeout time.Duration) {
	if reply, err := actor.Call[any](c, to, request, timeout); err != nil {
		c.Emit(err.Error())
	} else {
		c.Emit(reply)
	}
}

var timedOut = actor.ErrTimeout.Error()

func TestCallsFromMainInitAndAnIntent(t *testing.T) {
	bubble(t, func(t *testing.T) {
		start(t, func(c *actor.Context) {
			server := actor.Spawn(c, doubler())
			ask(c, server, 1, 0)
			client := on(func(c *actor.Context, n int) { ask(c, server, n, time.Second) })
			client.Init = func(c *actor.Context) (s struct{}) {
				ask(c, server, 2, 0)
				return s
			}
			c.Send(actor.Spawn(c, client), 3)
		}).finishes(2, 4, 6)
	})
}

func TestALateReplyVanishesAndMailWaits(t *testing.T) {
	bubble(t, func(t *testing.T) {
		start(t, func(c *actor.Context) {
			server := actor.Spawn(c, slow())
			c.Send(do(c, func(c *actor.Context) {
				began := c.Now()
				ask(c, server, 2*time.Second, time.Second)
				ask(c, server, 5*time.Second, 0)
				c.Emit(c.Now().Sub(began))
			}), "mail")
		}).finishes(timedOut, 5*time.Second, 6*time.Second, "mail")
	})
}

func TestAReplyDoubledByAnotherAttemptVanishes(t *testing.T) {
	bubble(t, func(t *testing.T) {
		start(t, func(c *actor.Context) {
			deputy := actor.Spawn(c, on(func(c *actor.Context, caller actor.Caller) { caller.Reply(c, "second") }))
			server := actor.Spawn(c, on(func(c *actor.Context, _ int) {
				c.Reply("first")
				c.Send(deputy, c.Caller())
			}))
			do(c, func(c *actor.Context) { ask(c, server, 0, 0) })
		}).finishes("first")
	})
}

func TestReplyToNoCallIsASend(t *testing.T) {
	bubble(t, func(t *testing.T) {
		start(t, func(c *actor.Context) {
			server := actor.Spawn(c, on(func(c *actor.Context, n int) { c.Reply(n); c.Reply(n + 1) }))
			do(c, func(c *actor.Context) { c.Send(server, 1) })
		}).finishes(1, 2)
	})
}

func TestACallToADeadActorWaitsForItsTimeout(t *testing.T) {
	bubble(t, func(t *testing.T) {
		start(t, func(c *actor.Context) {
			server, began := actor.Spawn(c, doubler()), c.Now()
			c.Kill(server)
			ask(c, server, 1, time.Minute)
			c.Emit(c.Now().Sub(began))
		}).finishes(timedOut, time.Minute)
	})
}

func TestAWaitingCallerCanBeKilledOrShutDown(t *testing.T) {
	for _, timeout := range []time.Duration{0, time.Hour} {
		bubble(t, func(t *testing.T) {
			var killer actor.ID
			began := time.Now()
			waiter := func(c *actor.Context) actor.ID {
				return do(c, func(c *actor.Context) { ask(c, actor.Spawn(c, silent()), 0, timeout) })
			}
			r := start(t, func(c *actor.Context) {
				victim := waiter(c)
				killer = actor.Spawn(c, on(func(c *actor.Context, _ int) { c.Kill(victim) }))
			})
			synctest.Wait()
			r.send(killer, 0)
			r.finishes()

			r = start(t, func(c *actor.Context) { waiter(c) })
			synctest.Wait()
			r.cancel()
			if err := r.Wait(); err != nil || time.Since(began) > 0 {
				t.Errorf("Wait = %v, after %v", err, time.Since(began))
			}
			r.wantEmitted()
		})
	}
}

func TestAWaitThatCannotEndIsADeadlock(t *testing.T) {
	bubble(t, func(t *testing.T) {
		r := start(t, func(c *actor.Context) {
			var a, b actor.ID
			a = actor.Spawn(c, on(func(c *actor.Context, n int) { ask(c, b, n, 0) }))
			b = actor.Spawn(c, on(func(c *actor.Context, n int) { ask(c, a, n, 0) }))
			ask(c, a, 0, 0)
		})
		if err := r.Quiet(t.Context()); !errors.Is(err, live.ErrDeadlock) || !strings.Contains(err.Error(), "main, actor#1, actor#2") {
			t.Errorf("Quiet = %v", err)
		}
	})
}

func TestMisuseOfCalls(t *testing.T) {
	for phrase, test := range map[string]struct {
		who  actor.ID
		main func(c *actor.Context)
	}{
		"called itself":        {1, func(c *actor.Context) { do(c, func(c *actor.Context) { ask(c, c.Self(), 0, 0) }) }},
		"Call to Main":         {1, func(c *actor.Context) { do(c, func(c *actor.Context) { ask(c, actor.Main, 0, 0) }) }},
		"Call to Nobody":       {actor.Main, func(c *actor.Context) { ask(c, actor.Nobody, 0, 0) }},
		"never spawned":        {actor.Main, func(c *actor.Context) { ask(c, 7, 0, 0) }},
		"main has no envelope": {actor.Main, func(c *actor.Context) { c.Caller() }},
		"actor#1 has no envelope": {1, func(c *actor.Context) {
			b := silent()
			b.Init = func(c *actor.Context) (s struct{}) { c.Reply(0); return s }
			actor.Spawn(c, b)
		}},
		"replied twice": {1, func(c *actor.Context) {
			ask(c, actor.Spawn(c, on(func(c *actor.Context, n int) { c.Reply(n); c.Caller().Reply(c, n) })), 0, 0)
		}},
	} {
		bubble(t, func(t *testing.T) {
			if crash := start(t, test.main).crashes(test.who, phrase); !errors.Is(crash, actor.ErrMisuse) {
				t.Errorf("%v is no misuse", crash)
			}
		})
	}
}

func TestARequestOfTheWrongTypeEndsItsCaller(t *testing.T) {
	bubble(t, func(t *testing.T) {
		r := start(t, func(c *actor.Context) { ask(c, actor.Spawn(c, doubler()), "one", 0) })
		r.crashes(actor.Main, "type error")
		if err := r.Quiet(t.Context()); errors.Is(err, live.ErrDeadlock) {
			t.Errorf("Main still waits: %v", err)
		}
	})
}

func TestCallsFromOutsideGetTheirOwnReplies(t *testing.T) {
	var front actor.ID
	r := start(t, func(c *actor.Context) {
		back := actor.Spawn(c, doubler())
		b := on(func(c *actor.Context, n int) {
			twice, _ := actor.Call[int](c, back, n, time.Duration(n%2)*time.Hour)
			c.Reply(twice + 1)
		})
		b.Concurrent = true
		front = actor.Spawn(c, b)
	})
	var clients sync.WaitGroup
	for n := range 500 {
		clients.Go(func() {
			if got, err := live.Call[int](t.Context(), r.System, front, n); got != 2*n+1 || err != nil {
				t.Errorf("Call(%d) = %d, %v", n, got, err)
			}
		})
	}
	clients.Wait()
	r.finishes()
}

func TestErrorsOfCallsFromOutside(t *testing.T) {
	spawning := func(handle func(c *actor.Context, n int)) func(*actor.Context) {
		return func(c *actor.Context) { actor.Spawn(c, on(handle)) }
	}
	for name, test := range map[string]struct {
		main func(*actor.Context)
		want error
	}{
		"no actor":       {func(*actor.Context) {}, actor.ErrMisuse},
		"request's type": {func(c *actor.Context) { actor.Spawn(c, echo[string]()) }, actor.ErrMisuse},
		"reply's type":   {spawning(func(c *actor.Context, _ int) { c.Reply("one") }), actor.ErrMisuse},
		"no reply":       {spawning(func(*actor.Context, int) {}), context.DeadlineExceeded},
		"crash":          {spawning(func(*actor.Context, int) { panic("oops") }), live.ErrDead},
		"dead already":   {func(c *actor.Context) { c.Kill(actor.Spawn(c, doubler())) }, live.ErrDead},
		"stops first": {func(c *actor.Context) {
			do(c, func(c *actor.Context) { time.Sleep(time.Second); c.Stop() })
		}, live.ErrDead},
		"replies and crashes": {spawning(func(c *actor.Context, n int) { c.Reply(n); panic("oops") }), nil},
		"delegates and stops": {spawning(func(c *actor.Context, n int) {
			caller := c.Caller()
			do(c, func(c *actor.Context) { time.Sleep(time.Second); caller.Reply(c, n) })
			c.Stop()
		}), nil},
	} {
		bubble(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			if _, err := live.Call[int](ctx, start(t, test.main).System, 1, 0); !errors.Is(err, test.want) {
				t.Errorf("%s: got %v, want %v", name, err, test.want)
			}
		})
	}
}

func TestCancellingTheSystemEndsACallFromOutside(t *testing.T) {
	bubble(t, func(t *testing.T) {
		r := start(t, func(c *actor.Context) { actor.Spawn(c, silent()) })
		time.AfterFunc(time.Second, r.cancel)
		if _, err := live.Call[int](t.Context(), r.System, 1, 0); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	})
}
