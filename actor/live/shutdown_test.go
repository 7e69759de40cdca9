package live_test

import (
	"context"
	"encoding/json"
	"errors"
	"log"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/live"
)

// ticker takes longer over each tick than its period, so it is never idle.
func ticker(c *actor.Context) {
	c.Send(actor.Spawn(c, on(func(c *actor.Context, n int) {
		c.After(time.Millisecond, n+1)
		time.Sleep(2 * time.Millisecond)
	})), 0)
}

func TestShutdownFinishesTheMailWhileATickerRuns(t *testing.T) {
	bubble(t, func(t *testing.T) {
		var front actor.ID
		r := start(t, func(c *actor.Context) {
			ticker(c)
			back := actor.Spawn(c, doubler())
			front = actor.Spawn(c, on(func(c *actor.Context, n int) {
				if time.Sleep(time.Second); n < 10 {
					c.After(0, 10*n)
					c.After(time.Hour, -1)
				}
				ask(c, back, n, 0)
			}))
		})
		r.send(front, 1)
		r.send(front, 2)
		time.AfterFunc(time.Second/2, func() {
			_, called := live.Call[int](t.Context(), r.System, front, 3)
			if sent := r.Send(front, 3); !errors.Is(sent, context.Canceled) || !errors.Is(called, context.Canceled) {
				t.Errorf("during Shutdown, Send = %v and Call = %v", sent, called)
			}
		})
		time.Sleep(time.Second / 4)
		if err := errors.Join(r.Shutdown(t.Context()), r.Shutdown(t.Context()), r.Wait()); err != nil {
			t.Error(err)
		}
		r.wantEmitted(2, 4, 20, 40)
	})
}

func TestShutdownAnswersACallInHand(t *testing.T) {
	bubble(t, func(t *testing.T) {
		r := start(t, func(c *actor.Context) {
			actor.Spawn(c, on(func(c *actor.Context, n int) { time.Sleep(time.Second); c.Reply(n) }))
		})
		go func() {
			if got, err := live.Call[int](context.Background(), r.System, 1, 7); got != 7 || err != nil {
				t.Errorf("Call = %d, %v", got, err)
			}
		}()
		synctest.Wait()
		if err := r.Shutdown(t.Context()); err != nil {
			t.Error(err)
		}
	})
}

func TestShutdownSaysWhatItCouldNotFinish(t *testing.T) {
	for timeout, want := range map[time.Duration]error{0: live.ErrDeadlock, time.Second: nil, time.Hour: context.DeadlineExceeded} {
		bubble(t, func(t *testing.T) {
			r := start(t, func(c *actor.Context) {
				ticker(c)
				do(c, func(c *actor.Context) { ask(c, actor.Spawn(c, silent()), 0, timeout) })
			})
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			if err := r.Shutdown(ctx); !errors.Is(err, want) {
				t.Errorf("with a timeout of %v, Shutdown = %v, want %v", timeout, err, want)
			}
			if err := r.Wait(); err != nil {
				t.Error(err)
			}
		})
	}
}

func fragile(fail func(c *actor.Context)) actor.Behavior[struct{}, int] {
	b := on(func(c *actor.Context, _ int) { fail(c) })
	b.Name, b.MayCrash = "worker", true
	return b
}

func TestAnExpectedCrashIsNoError(t *testing.T) {
	bubble(t, func(t *testing.T) {
		r := start(t, func(c *actor.Context) { c.Send(actor.Spawn(c, fragile(func(*actor.Context) { panic("oops") })), 0) })
		if err := errors.Join(r.Quiet(t.Context()), r.Shutdown(t.Context()), r.Wait()); err != nil {
			t.Error(err)
		}
		if events := r.queued(); len(events) != 1 || !events[0].Value.(*live.Crash).Expected {
			t.Errorf("the events are %v", events)
		}
	})
}

func TestMayCrashDoesNotExcuseMisuse(t *testing.T) {
	bubble(t, func(t *testing.T) {
		r := start(t, func(c *actor.Context) { c.Send(actor.Spawn(c, fragile(func(c *actor.Context) { c.Choose(0) })), 0) })
		if err := r.Shutdown(t.Context()); !errors.Is(err, actor.ErrMisuse) {
			t.Errorf("Shutdown = %v", err)
		}
	})
}

func TestCrashesGoToSlog(t *testing.T) {
	for mayCrash, level := range map[bool]string{false: "ERROR", true: "WARN"} {
		bubble(t, func(t *testing.T) {
			b := fragile(func(*actor.Context) { panic("oops") })
			b.MayCrash = mayCrash
			r := start(t, func(c *actor.Context) { actor.Spawn(c, b) })
			defer log.SetFlags(log.Flags()) // SetDefault changes them.
			defer slog.SetDefault(slog.Default())
			slog.SetDefault(slog.New(slog.NewJSONHandler(r.log, nil)))
			r.send(1, 0)
			synctest.Wait()

			var got struct{ Level, Msg, Actor, Cause string }
			err := json.Unmarshal(r.log.Bytes(), &got)
			if err != nil || got.Level != level || got.Actor != "worker#1" || got.Cause != "oops" || !strings.Contains(got.Msg, "shutdown_test.go") {
				t.Errorf("the log is %s (%v)", r.log, err)
			}
		})
	}
}
