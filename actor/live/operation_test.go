package live_test

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/doubletake-go/doubletake/actor"
)

func TestEachSendersMessagesKeepTheirOrder(t *testing.T) {
	bubble(t, func(t *testing.T) {
		const senders, each = 8, 3000
		start(t, func(c *actor.Context) {
			type counts struct{ from [senders + 2]int }
			actor.Spawn(c, actor.Behavior[counts, int]{Intent: func(c *actor.Context, s counts, e actor.Envelope[int]) counts {
				if e.Message != s.from[e.Sender] {
					panic("out of order")
				}
				if s.from[e.Sender]++; s.from[e.Sender] == each {
					c.Emit("all")
				}
				return s
			}})
			for range senders {
				do(c, func(c *actor.Context) {
					for i := range each {
						c.Send(1, i)
					}
				})
			}
		}).finishes("all", "all", "all", "all", "all", "all", "all", "all")
	})
}

func TestEnvelopesNameTheirSenders(t *testing.T) {
	bubble(t, func(t *testing.T) {
		type envelope = actor.Envelope[any]
		start(t, func(c *actor.Context) {
			c.Send(actor.Spawn(c, actor.Behavior[int, any]{
				Init: func(c *actor.Context) int { c.After(time.Second, "timer"); return 0 },
				Intent: func(c *actor.Context, s int, e envelope) int {
					c.Emit(e)
					return s
				},
				Static: true, Unmasked: true, Reliable: true, DurableInbox: true, Opaque: true,
			}), nil)
			do(c, func(c *actor.Context) { c.Send(1, "signed"); c.SendAnonymous(1, "anonymous") })
		}).finishes(envelope{Sender: actor.Main}, envelope{Sender: 2, Message: "signed"},
			envelope{Message: "anonymous"}, envelope{Sender: 1, Message: "timer"})
	})
}

// Each actor wakes the next and then blocks until all are running.
func TestBlockedActorsHoldUpNoOthers(t *testing.T) {
	bubble(t, func(t *testing.T) {
		const n = 300
		for _, batch := range []int{1, n} {
			var together sync.WaitGroup
			together.Add(n)
			r := start(t, func(c *actor.Context) {
				for range n {
					actor.Spawn(c, on(func(c *actor.Context, wake int) {
						for i := 1; i <= wake && int(c.Self())+i <= n; i++ {
							c.Send(c.Self()+actor.ID(i), wake%n)
						}
						together.Done()
						together.Wait()
					}))
				}
			})
			r.finishes()
			r.send(1, batch)
			r.finishes()
		}
	})
}

func TestTimersAndCancel(t *testing.T) {
	bubble(t, func(t *testing.T) {
		start(t, func(c *actor.Context) {
			c.Cancel(c.After(time.Second, "Main has no inbox"))
			c.After(time.Second, "Main has no inbox")
			do(c, func(c *actor.Context) {
				c.After(3*time.Second, "third")
				first := c.After(time.Second, "first")
				cancelled := c.After(time.Hour, "cancelled")
				c.After(2*time.Second, "second")
				c.Cancel(actor.Timer{})
				c.Cancel(cancelled)
				c.Cancel(cancelled)
				time.Sleep(time.Minute)
				c.Cancel(first) // It is in the inbox, and stays.
			})
		}).finishes("first", "second", "third")
	})
}

func TestTimerThatRacesItsCancelIsCountedOnce(t *testing.T) {
	bubble(t, func(t *testing.T) {
		start(t, func(c *actor.Context) {
			c.Send(actor.Spawn(c, on(func(c *actor.Context, n int) {
				for range n {
					timer := c.After(time.Second, 0)
					time.Sleep(time.Second)
					c.Cancel(timer)
				}
				if n > 0 {
					c.After(time.Hour, -1)
				} else if n < 0 {
					c.Emit("last")
				}
			})), 500)
		}).finishes("last")
	})
}

func TestChooseCoversItsRange(t *testing.T) {
	bubble(t, func(t *testing.T) {
		start(t, func(c *actor.Context) {
			seen := map[int]bool{}
			for range 1000 { // The chance of missing one is below 1e-170.
				seen[c.Choose(3)] = true
			}
			c.Emit(seen)
		}).finishes(map[int]bool{0: true, 1: true, 2: true})
	})
}

func TestUpdateIsAtomic(t *testing.T) {
	bubble(t, func(t *testing.T) {
		start(t, func(c *actor.Context) {
			other, count := actor.NewCell(c, "same", -1), actor.NewCell(c, "same", 0)
			other.Store(c, 7)
			for range 8 {
				do(c, func(c *actor.Context) {
					for range 500 {
						if count.Update(c, func(n int) int { return n + 1 }) == 4000 {
							c.Emit(other.Load(c))
						}
					}
				})
			}
		}).finishes(7)
	})
}

func TestPanicInUpdateLeavesTheCellUsable(t *testing.T) {
	bubble(t, func(t *testing.T) {
		r := start(t, func(c *actor.Context) {
			cell := actor.NewCell(c, "", 1)
			do(c, func(c *actor.Context) { cell.Update(c, func(int) int { panic("in Update") }) })
			actor.Spawn(c, on(func(c *actor.Context, _ any) { c.Emit(cell.Update(c, func(n int) int { return n + 1 })) }))
		})
		r.crashes(1, "in Update")
		r.send(2, nil)
		r.crashes(1)
		r.wantEmitted(2)
	})
}

func TestConcurrentAttemptsOverlapAndTheLastCommitWins(t *testing.T) {
	bubble(t, func(t *testing.T) {
		r := start(t, func(c *actor.Context) {
			id := actor.Spawn(c, actor.Behavior[int, int]{
				Concurrent: true,
				Init:       func(*actor.Context) int { time.Sleep(time.Minute); return 100 },
				Intent: func(c *actor.Context, sum int, e actor.Envelope[int]) int {
					time.Sleep(time.Duration(e.Message) * time.Second)
					c.Emit(sum + e.Message)
					return sum + e.Message
				},
			})
			c.Send(id, 2)
			c.Send(id, 1)
		})
		r.finishes(101, 102)
		r.send(1, 0)
		r.finishes(102)
	})
}

func TestDeathOfOneThreadEndsTheOthers(t *testing.T) {
	bubble(t, func(t *testing.T) {
		b := on(func(c *actor.Context, order string) {
			switch order {
			case "hang":
				c.Hang()
			case "sleep":
				time.Sleep(time.Second)
				c.Emit("woke")
			case "stop":
				c.Stop()
			}
		})
		b.Concurrent = true
		r := start(t, func(c *actor.Context) { watch(c, actor.Spawn(c, b)) })
		for _, order := range []string{"hang", "hang", "sleep", "stop"} {
			r.send(1, order)
			synctest.Wait()
		}
		r.finishes(actor.Down{Actor: 1, Reason: "stopped"})
	})
}
