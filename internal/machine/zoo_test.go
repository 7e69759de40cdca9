package machine

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
)

// zoo is a system in which every operation is performed.
func zoo(c *actor.Context) {
	count := actor.NewCell(c, "count", 0)
	server := actor.Spawn(c, actor.Behavior[actor.Caller, string]{
		DurableInbox: true,
		Intent: func(c *actor.Context, last actor.Caller, e actor.Envelope[string]) actor.Caller {
			c.Emit(count.Update(c, func(n int) int { return n + 1 }))
			if c.Reply(e.Message); last != (actor.Caller{}) && last != c.Caller() {
				last.Reply(c, "late")
			}
			return c.Caller()
		},
	})
	client := func(concurrent bool) actor.Behavior[int, any] {
		return actor.Behavior[int, any]{
			Concurrent: concurrent,
			Init: func(c *actor.Context) int {
				c.Monitor(server)
				c.Cancel(c.After(time.Second, "never"))
				c.After(2*time.Second, "call")
				return 0
			},
			Intent: func(c *actor.Context, n int, e actor.Envelope[any]) int {
				switch e.Message {
				case "call":
					reply, _ := actor.Call[string](c, server, "request", time.Second)
					count.Store(c, count.Load(c)+len(reply)+c.Now().Second())
				case "end":
					endSomehow(c, server)
				}
				return n + 1
			},
		}
	}
	for _, id := range []actor.ID{actor.Spawn(c, client(false)), actor.Spawn(c, client(true))} {
		c.Send(id, "call")
		c.Send(id, "end")
	}
}

func endSomehow(c *actor.Context, server actor.ID) {
	switch c.Choose(12) {
	case 0:
		c.Kill(server)
	case 1:
		c.Stop()
	case 2:
		c.Hang()
	case 3:
		c.Send(server, 1) // A type error.
	case 4:
		c.Send(actor.Spawn(c, actor.Behavior[int, int]{Intent: func(*actor.Context, int, actor.Envelope[int]) int { panic("planted") }}), 1)
	default:
		c.Yield()
	}
}

// inEachZoo calls test with a machine for each delivery, with and without a bound on mail.
func inEachZoo(t *testing.T, test func(*Machine)) {
	for d := exceptions; d <= unordered; d++ {
		for _, mail := range []int{0, 3} {
			model := Model{
				Main: zoo, Delivery: d, Mail: mail, Preemptions: 3, AllowCrashes: true, Learned: Learned{ReadsNow: true},
				Clock: &Clock{Tick: time.Second, Skew: time.Second, Pause: 2 * time.Second},
			}
			if !d.Immediate() {
				model.Clock.Latency = time.Second
			}
			for _, fault := range schedule.Faults {
				model.Faults[fault] = 1
			}
			err := guard.Run(func(g *guard.Guard) error {
				m, err := New(g, model, script.Trusting)
				if err == nil {
					test(m)
				}
				return err
			})
			if err != nil {
				t.Fatalf("%v: %v", d, err)
			}
		}
	}
}

// dice decide at random. Two that have one seed decide one step alike.
type dice struct {
	Harmless
	*rand.Rand
}

func newDice(seed uint64) dice { return dice{Rand: rand.New(rand.NewPCG(seed, 0))} }

func (d dice) Choose(_, n int) int { return d.IntN(n) }
func (d dice) Offset(_, n int) int { return d.IntN(n) }
func (d dice) Strike(_ int, offered Kinds) (schedule.Kind, bool) {
	kind := schedule.Kind(d.IntN(2 * int(schedule.Kinds)))
	return kind, kind < schedule.Kinds && offered.Has(kind)
}

// The zoo never has more actors or cells than this.
const zooActors, zooCells = 12, 1

// enabled lists the moves that can be made, faults included.
func enabled(w *World) (moves []Move) {
	for _, part := range w.m.Parts(w.peekCensus().actors, 0) {
		for _, mv := range w.MovesOf(nil, part) {
			if w.Ready(mv) == Enabled {
				moves = append(moves, mv)
			}
		}
	}
	return moves
}

// wander makes random runs. It calls step with each move, which step has to make.
func wander(t *testing.T, w *World, runs int, step func(mv Move, seed uint64)) {
	for run := range runs {
		random := newDice(uint64(run))
		for w.Reset(random); !w.Ended() && !w.Discarded && !t.Failed(); {
			moves := enabled(w)
			if len(moves) == 0 {
				break // All that is left is cut.
			}
			// Most faults are passed over, or they would all be spent at the start.
			if mv := moves[random.IntN(len(moves))]; !mv.Kind.IsFault() || random.IntN(8) == 0 || len(moves) == 1 {
				step(mv, random.Uint64())
			} else if random.IntN(200) == 0 {
				break
			}
			if err := w.Error(); err != nil {
				t.Errorf("%v, run %d: %v", w.m.Delivery, run, err)
			}
		}
	}
}
