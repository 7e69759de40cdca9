package linearizable_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties/linearizable"
	"github.com/doubletake-go/doubletake/sched"
)

// access writes a value to a key, or reads the key if the value is 0.
type access struct {
	Key   string
	Value int
}

var entry = linearizable.Model[int, access, int]{
	Key: func(a access) string { return a.Key },
	Step: func(value int, a access) (int, int) {
		if a.Value == 0 {
			return value, value
		}
		return a.Value, 0
	},
}

// store has clients that each make so many calls on three keys. Its server
// acknowledges and forgets the write with the given number, unless that is 0.
func store(clients, calls, lostWrite int) sched.System {
	type server struct {
		Data   map[string]int
		Writes int
	}
	serve := actor.Behavior[server, access]{
		Init: func(*actor.Context) server { return server{Data: map[string]int{}} },
		Intent: func(c *actor.Context, s server, e actor.Envelope[access]) server {
			if e.Message.Value == 0 {
				c.Send(e.Sender, s.Data[e.Message.Key])
				return s
			}
			if s.Writes++; s.Writes != lostWrite {
				s.Data[e.Message.Key] = e.Message.Value
			}
			c.Send(e.Sender, 0)
			return s
		},
	}
	return sched.System{Delivery: sched.Unordered, Main: func(c *actor.Context) {
		id := actor.Spawn(c, serve)
		next := func(c *actor.Context, made int) int {
			a := access{Key: fmt.Sprint("k", c.Choose(3)), Value: c.Choose(2) * (1000*int(c.Self()) + made)}
			c.Emit(linearizable.Call[access]{Input: a})
			c.Send(id, a)
			return made + 1
		}
		for range clients {
			actor.Spawn(c, actor.Behavior[int, int]{
				Init: func(c *actor.Context) int { return next(c, 0) },
				Intent: func(c *actor.Context, made int, e actor.Envelope[int]) int {
					if c.Emit(linearizable.Return[int]{Output: e.Message}); made == calls {
						return made
					}
					return next(c, made)
				},
			})
		}
	}}
}

func TestKeysAreJudgedApart(t *testing.T) {
	wantVerdict(t, sched.Proved, store(2, 1, 0), entry)
	wantVerdict(t, sched.Violated, store(2, 1, 1), entry)
}

func TestALateFailureAmongManyClientsIsFoundAndExplained(t *testing.T) {
	res, err := sched.Sample(t.Context(), store(10, 20, 0), sched.Options{Runs: 3}, entry)
	if err != nil || res.Verdict != sched.Passed || res.Finished != 3 {
		t.Errorf("got %v, %v, %+v", res.Verdict, err, res.Violation)
	}
	res, err = sched.Sample(t.Context(), store(10, 20, 60), sched.Options{Runs: 100}, entry)
	if err != nil || res.Violation == nil {
		t.Fatalf("got %v, %v", res.Verdict, err)
	}
	text := res.Violation.Err.Error()
	if !strings.Contains(text, "earlier calls left the state at") || !strings.Contains(text, "<- impossible") {
		t.Errorf("the explanation is:\n%s", text)
	}
	keys := 0
	for _, key := range []string{"k0", "k1", "k2"} {
		keys += min(1, strings.Count(text, key))
	}
	if keys != 1 {
		t.Errorf("the explanation has calls on %d keys:\n%s", keys, text)
	}
	t.Log(text)
}
