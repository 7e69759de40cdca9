package process_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
	"github.com/doubletake-go/doubletake/sched"
)

// These tests are of what processes have from actors: mail, its faults, skew, Stop and cells.

// task spawns an actor that calls do for each message.
func task(c *actor.Context, do func(*actor.Context)) actor.ID {
	return actor.Spawn(c, actor.Behavior[int, string]{Intent: func(c *actor.Context, n int, _ actor.Envelope[string]) int { do(c); return n }})
}

func refused(t *testing.T, sys sched.System, words ...string) {
	t.Helper()
	_, err := sched.Sample(t.Context(), sys, sched.Options{})
	mentions(t, err, words...)
}

func TestMailBetweenProcessesIsDroppedAndDuplicated(t *testing.T) {
	sys := system(func(c *actor.Context) {
		counter := process.Spawn(c, process.Program{Main: func(c *actor.Context) {
			var got atomic.Int32
			go func() {
				for {
					process.Receive(c)
					got.Add(1)
				}
			}()
			time.Sleep(time.Second)
			insist(got.Load() == 2)
		}})
		process.Spawn(c, process.Program{Main: func(c *actor.Context) { c.Send(counter, 1); c.Send(counter, 2) }})
	})
	passes(t, sys)
	for kind, faults := range map[sched.EventKind]sched.Faults{sched.EventDrop: {Drops: 2}, sched.EventDuplicate: {Duplicates: 2}} {
		sys.Faults = faults
		if v := breaks(t, sys, "crash"); count(v.Trace, kind) != 1 {
			t.Errorf("the shrunk run has %d of %s", count(v.Trace, kind), kind)
		}
	}
}

func TestAFaultStrikesAnActorBetweenItsSendsBesideAProcess(t *testing.T) {
	sys := system(func(c *actor.Context) {
		both := process.Spawn(c, process.Program{Reliable: true, Main: func(c *actor.Context) {
			process.Receive(c)
			late := time.AfterFunc(time.Second, func() { panic("only one of the two came") })
			process.Receive(c)
			late.Stop()
		}})
		c.Send(task(c, func(c *actor.Context) { c.Send(both, 1); c.Send(both, 2) }), "go")
	})
	passes(t, sys)
	sys.Clock = &sched.Clock{Pause: time.Minute}
	for kind, faults := range map[sched.EventKind]sched.Faults{sched.EventRestart: {Restarts: 1}, sched.EventKilled: {Kills: 1}, sched.EventPause: {Pauses: 1}} {
		sys.Faults = faults
		if v := breaks(t, sys, "crash"); count(v.Trace, kind) != 1 {
			t.Errorf("the shrunk run has %d of %s", count(v.Trace, kind), kind)
		}
	}
}

func TestSkewMovesAProcessesClockAndNotItsTimers(t *testing.T) {
	comparing := func(tolerance time.Duration) sched.System {
		sys := system(func(c *actor.Context) {
			reader := process.Spawn(c, process.Program{Main: func(c *actor.Context) {
				theirs := process.Receive(c).Message.(time.Time)
				insist(time.Since(theirs).Abs() <= tolerance)
			}})
			process.Spawn(c, process.Program{Main: func(c *actor.Context) {
				start := time.Now()
				time.Sleep(time.Minute)
				insist(time.Since(start) == time.Minute && c.Now().Equal(time.Now()))
				c.Send(reader, c.Now())
			}})
		})
		sys.Clock.Skew = time.Second
		return sys
	}
	passes(t, comparing(time.Second))
	breaks(t, comparing(time.Second-1), "crash")
}

func TestStopEndsEveryGoroutineOfAProcess(t *testing.T) {
	stopping := func(stops bool) sched.System {
		return program(func(c *actor.Context) {
			time.AfterFunc(time.Second, func() { panic("still here") })
			if stops {
				c.Stop()
			}
			time.Sleep(time.Minute)
		})
	}
	passes(t, stopping(true))
	breaks(t, stopping(false), "crash")
}

func TestTheFunctionOfAnUpdateMayPanicButNotBlock(t *testing.T) {
	updating := func(f func(*actor.Context)) sched.System {
		return program(func(c *actor.Context) { actor.NewCell(c, "n", 0).Update(c, func(n int) int { f(c); return n }) })
	}
	mentions(t, breaks(t, updating(func(*actor.Context) { panic("inside") }), "crash").Err, "inside")
	refused(t, updating(func(*actor.Context) { time.Sleep(time.Second) }), "must not block or use the context")
	refused(t, updating(func(c *actor.Context) { c.Yield() }), "must not block or use the context")
}

// misguessing has an actor spawn before it loads a cell. The Load is guessed before the
// writer has stored, so the child first runs on a closure in which x is 0.
func misguessing(spawn func(c *actor.Context, x *int, writer actor.ID), then func(*actor.Context)) sched.System {
	return system(func(c *actor.Context) {
		process.Spawn(c, process.Program{Main: func(*actor.Context) {}})
		cell := actor.NewCell(c, "x", 0)
		writer := task(c, func(c *actor.Context) { cell.Store(c, 1) })
		c.Send(task(c, func(c *actor.Context) {
			var x int
			spawn(c, &x, writer)
			x = cell.Load(c)
			then(c)
		}), "go")
	})
}

func TestALateCaptureBetweenActorsIsNotPassedOver(t *testing.T) {
	refused(t, misguessing(func(c *actor.Context, x *int, writer actor.ID) {
		c.Send(task(c, func(c *actor.Context) { insist(*x == 0); c.Send(writer, "go") }), "go")
	}, func(*actor.Context) {}), "read a captured variable that its spawner had not set yet")
}

func TestProcessesOfTwoRunsOfOneAttemptAreRefused(t *testing.T) {
	first := func(c *actor.Context, _ *int, writer actor.ID) {
		process.Spawn(c, process.Program{Main: func(c *actor.Context) { c.Send(writer, "go") }})
	}
	passes(t, misguessing(first, func(*actor.Context) {}))
	refused(t, misguessing(first, func(c *actor.Context) { process.Spawn(c, process.Program{Main: func(*actor.Context) {}}) }), "would not share its variables")
}
