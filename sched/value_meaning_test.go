package sched_test

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/big"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
	"unique"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// stepper is an actor that emits what each step says.
func stepper[S any](init func() S, step func(s S, n int) (S, any)) actor.Behavior[S, int] {
	return actor.Behavior[S, int]{
		Name: "stepper",
		Init: func(*actor.Context) S { return init() },
		Intent: func(c *actor.Context, s S, e actor.Envelope[int]) S {
			s, said := step(s, e.Message)
			c.Emit(fmt.Sprint(said))
			return s
		},
	}
}

// says checks the only output of a system, by search, by sampling and in a replay.
func says(t *testing.T, want string, main func(*actor.Context)) {
	t.Helper()
	sys := sched.System{Delivery: sched.Ordered, Main: main}
	exactly := output("exactly", func(got string) bool { return got == want })
	verdict(t, "Explore", explore(t, sys, sched.Options{Workers: 1}, exactly), sched.Proved)
	verdict(t, "Sample", sample(t, sys, sched.Options{Runs: 10}, exactly), sched.Passed)
	other := output("other", func(got string) bool { return got != want })
	replays(t, sys, violation(t, "Explore", explore(t, sys, sched.Options{Workers: 1}, other), "other"), other)
}

// steps checks that three steps say under the checker what they say in plain Go.
func steps[S any](t *testing.T, name, want string, init func() S, step func(s S, n int) (S, any)) {
	t.Helper()
	t.Run(name, func(t *testing.T) {
		says(t, want, alone(stepper(init, step), 0, 1, 2))
		s, said := init(), make([]any, 3)
		for n := range said {
			s, said[n] = step(s, n)
		}
		if got := strings.TrimSpace(fmt.Sprintln(said...)); got != want {
			t.Errorf("plain Go says %q, want %q", got, want)
		}
	})
}

func TestSpareCapacity(t *testing.T) {
	t.Parallel()
	type journal struct{ entries, snapshot []int }
	steps(t, "an append over a snapshot", "[10 20] [10 1] [10 1]", func() journal { return journal{entries: []int{10, 20}} },
		func(s journal, n int) (journal, any) {
			if n == 0 {
				s.snapshot, s.entries = s.entries, s.entries[:1]
			} else {
				s.entries = append(s.entries, n)
			}
			return s, fmt.Sprint(s.snapshot)
		})
	roomy := func() []int { return make([]int, 0, 8) }
	steps(t, "two appends", "2 2 2", roomy, func(s []int, _ int) ([]int, any) {
		first, _ := append(s, 1), append(s, 2)
		return s, first[0]
	})
	steps(t, "growing in place", "1 2 3", roomy, func(s []int, _ int) ([]int, any) { return s[:len(s)+1], len(s) + 1 })
	steps(t, "what lies beyond the length", "0 1 2", roomy, func(s []int, n int) ([]int, any) {
		old := s[:1][0]
		return append(s, n+1)[:0], old
	})
	steps(t, "a func that was taken out", "0 0 0", func() []func() { return nil }, func(s []func(), _ int) ([]func(), any) {
		return append(s, func() {})[:0], len(s)
	})
	t.Run("messages and cells", func(t *testing.T) {
		says(t, "[1 2] [1 2]", func(c *actor.Context) {
			cell := actor.NewCell(c, "cell", []int{1, 2}[:1])
			start(c, actor.Behavior[none, []int]{Intent: func(c *actor.Context, _ none, e actor.Envelope[[]int]) none {
				c.Emit(fmt.Sprint(e.Message[:2], cell.Load(c)[:2]))
				return none{}
			}}, []int{1, 2}[:1])
		})
	})
}

// Three messages in any order are logged, or are pushed and popped again.
func TestWhatCapacityCosts(t *testing.T) {
	t.Parallel()
	states := func(step func([]int, int) []int) int {
		keeper := actor.Behavior[[]int, int]{Intent: func(_ *actor.Context, s []int, e actor.Envelope[int]) []int { return step(s, e.Message) }}
		return explore(t, sched.System{Delivery: sched.Unordered, Main: alone(keeper, 1, 2, 3)}, sched.Options{Workers: 1, NoReduction: true}).States
	}
	log, clippedLog := states(func(s []int, n int) []int { return append(s, n) }), states(func(s []int, n int) []int { return slices.Clip(append(s, n)) })
	stack, clippedStack := states(func(s []int, n int) []int { return append(s, n)[:0] }), states(func(s []int, n int) []int { return append(s, n)[:0:0] })
	if log != clippedLog || stack <= clippedStack {
		t.Errorf("a log has %d states, or %d if clipped; a stack has %d, or %d", log, clippedLog, stack, clippedStack)
	}
}

func TestCapacityMayFollowMapOrder(t *testing.T) {
	t.Parallel()
	groups := map[int][]int{0: {1}, 1: {2, 3, 4, 5, 6}, 2: {7, 8}}
	steps(t, "sorted", "8 8 8", func() []int { return nil }, func([]int, int) (all []int, _ any) {
		for _, group := range groups {
			all = append(all, group...)
		}
		slices.Sort(all)
		return all, len(all)
	})
}

// The queue's capacity takes many rounds to repeat. A seed that was saved when
// capacity was no part of a state goes round once.
func TestCycleClosesWhateverTheCapacity(t *testing.T) {
	t.Parallel()
	rotor := func(clip bool) sched.System {
		return sched.System{Delivery: sched.Ordered, Main: alone(actor.Behavior[[]int, int]{
			Init: func(*actor.Context) []int { return make([]int, 1, 9) },
			Intent: func(c *actor.Context, queue []int, _ actor.Envelope[int]) []int {
				c.Send(c.Self(), 0)
				if queue = append(queue[1:], 0); clip {
					return slices.Clip(queue)
				}
				return queue
			},
		}, 0)}
	}
	short := lasso(t, rotor(true), "Termination", properties.Termination())
	if long := lasso(t, rotor(false), "Termination", properties.Termination()); long.Schedule.Len() <= short.Schedule.Len() {
		t.Fatalf("the cycle with capacity has %d steps, and the one without %d", long.Schedule.Len(), short.Schedule.Len())
	}
	replays(t, rotor(false), short, properties.Termination())
}

type rank struct{ name string }

// These two look alike, and are never changed.
var captain, otherCaptain = &rank{"captain"}, &rank{"captain"}

func TestPointersToVariablesKeepTheirIdentity(t *testing.T) {
	t.Parallel()
	steps(t, "in a state", "true false false", func() *rank { return captain }, func(s *rank, n int) (*rank, any) {
		return []*rank{otherCaptain, {"captain"}, nil}[n], s == captain
	})
	steps(t, "as keys", "1 0 1 1 2 1", func() map[any]int { return map[any]int{} }, func(s map[any]int, n int) (map[any]int, any) {
		s[[]*rank{captain, otherCaptain}[n%2]]++
		return s, fmt.Sprint(s[captain], s[otherCaptain])
	})
	steps(t, "into a field", "true true true", func() *string { return &captain.name }, func(s *string, _ int) (*string, any) {
		return s, s == &captain.name
	})
	for _, opaque := range []bool{false, true} {
		t.Run(fmt.Sprint("in messages and cells, Opaque=", opaque), func(t *testing.T) {
			says(t, "true true", func(c *actor.Context) {
				local := &rank{"captain"}
				cell := actor.NewCell(c, "cell", captain)
				id := start(c, actor.Behavior[none, *rank]{Opaque: opaque, Intent: func(c *actor.Context, _ none, e actor.Envelope[*rank]) none {
					c.Emit(fmt.Sprint(e.Message == local, cell.Load(c) == captain))
					return none{}
				}})
				start(c, actor.Behavior[none, int]{Opaque: opaque, Intent: func(c *actor.Context, _ none, _ actor.Envelope[int]) none {
					c.Send(id, local)
					return none{}
				}}, 0)
			})
		})
	}
	t.Run("made and sent by Main", func(t *testing.T) {
		says(t, "true false", func(c *actor.Context) {
			local := &rank{"captain"}
			start(c, actor.Behavior[none, *rank]{Intent: func(c *actor.Context, _ none, e actor.Envelope[*rank]) none {
				c.Emit(fmt.Sprint(e.Message == local))
				return none{}
			}}, local, &rank{"captain"})
		})
	})
	t.Run("in a property", func(t *testing.T) {
		sys := sched.System{Delivery: sched.Ordered, Main: alone(stepper(func() *rank { return nil }, func(*rank, int) (*rank, any) { return captain, "" }), 0)}
		breaks(t, sys, "captain", never("captain", someState(captain)))
		holds(t, sys, never("other", someState(otherCaptain)))
	})
}

func TestWritesThroughAStateReachTheVariable(t *testing.T) {
	t.Parallel()
	n, table, list := 0, map[int]int{}, []int{0}
	steps(t, "pointer", "1 2 3", func() *int { return &n }, func(s *int, _ int) (*int, any) { *s++; return s, n })
	steps(t, "map", "1 2 3", func() map[int]int { return table }, func(s map[int]int, _ int) (map[int]int, any) { s[0]++; return s, table[0] })
	steps(t, "slice", "1 2 3", func() []int { return list }, func(s []int, _ int) ([]int, any) { list[0]++; return s, s[0] })
}

type status struct{ failed bool }

func (*status) Error() string { return "status" }

type hookedStatus struct {
	status
	hook func()
}

func TestStateWithAnErrorMethod(t *testing.T) {
	t.Parallel()
	sys := sched.System{Delivery: sched.Unordered, Main: func(c *actor.Context) {
		first := new(status)
		start(c, stepper(func() *status { return first }, func(s *status, n int) (*status, any) { s.failed = n == 1; return s, "" }), 1, 0)
	}}
	breaks(t, sys, "ends well", properties.AtEnd("ends well", func(w *sched.World) error {
		for _, s := range sched.States[*status](w) {
			if s.failed {
				return errors.New("it failed")
			}
		}
		return nil
	}))

	first := &hookedStatus{hook: func() {}}
	sys.Main = func(c *actor.Context) {
		first.failed = false
		start(c, stepper(func() *hookedStatus { return first }, func(s *hookedStatus, _ int) (*hookedStatus, any) { s.failed = true; return s, "" }), 0)
	}
	refused(t, sys, nil, "*hookedStatus has changed")

	declared := fmt.Errorf("declared: %w", &status{})
	//lint:ignore ST1008 The error is the state.
	steps(t, "an error that stays the same", "false true true", func() error { return nil }, func(s error, _ int) (error, any) {
		return fmt.Errorf("again: %w", declared), errors.Is(s, declared)
	})
}

func TestSharedVariablesAreRefused(t *testing.T) {
	t.Parallel()
	type books struct{ stock map[string]int }
	system := func(other func(c *actor.Context, stock map[string]int)) sched.System {
		return sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
			stock := map[string]int{}
			start(c, stepper(func() books { return books{stock} }, func(s books, _ int) (books, any) { s.stock["a"]++; return s, "" }), 0)
			other(c, stock)
		}}
	}
	refused(t, system(func(c *actor.Context, stock map[string]int) {
		start(c, stepper(func() books { return books{stock} }, func(s books, _ int) (books, any) { return s, s.stock["a"] }), 0)
	}), nil, "books.stock refers to a package-level or captured variable that actor 1 changes and actor 2 uses too", "cell")
	refused(t, system(func(c *actor.Context, stock map[string]int) {
		task(c, "reader", func(c *actor.Context) { c.Emit(stock["a"]) })
	}), nil, "reader", "captured variable")

	count := new(int)
	sys := sched.System{Delivery: sched.Ordered, Main: alone(stepper(func() *int { return count }, func(s *int, _ int) (*int, any) { *s++; return s, "" }), 0)}
	refused(t, sys, []sched.Property{never("counted", func(*sched.World) bool { return *count > 0 })}, "counted", "captured variable")
	if *count != 0 {
		t.Errorf("the check left %d in the variable", *count)
	}

	refused(t, sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
		flag := new(bool)
		reader := start(c, stepper(func() *bool { return flag }, func(s *bool, _ int) (*bool, any) { return s, *s }))
		task(c, "writer", func(c *actor.Context) { *flag = true; c.Send(reader, 0) })
	}}, nil, "captured variable")
}

func TestVariablesThatAreNotShared(t *testing.T) {
	t.Parallel()
	bump := func(s []int, _ int) ([]int, any) { s[0]++; return s, s[0] }
	t.Run("windows on one array", func(t *testing.T) {
		says(t, "1 1", func(c *actor.Context) {
			all := make([]int, 2)
			for i := range all {
				start(c, stepper(func() []int { return all[i : i+1] }, bump), 0)
			}
		})
	})
	t.Run("a cell is still a snapshot", func(t *testing.T) {
		first := new(int)
		says(t, "0 0 1", func(c *actor.Context) {
			cell := actor.NewCell(c, "cell", first)
			task(c, "writer", func(c *actor.Context) {
				old := cell.Load(c)
				cell.Update(c, func(p *int) *int { *p++; return p })
				c.Emit(fmt.Sprint(*first, *old, *cell.Load(c)))
			})
		})
	})
	for _, opaque := range []bool{false, true} {
		t.Run(fmt.Sprint("a message from Main is kept and changed, Opaque=", opaque), func(t *testing.T) {
			keeper := actor.Behavior[*int, *int]{Opaque: opaque, Intent: func(c *actor.Context, s *int, e actor.Envelope[*int]) *int {
				if s == nil {
					return e.Message
				}
				*s++
				c.Emit(fmt.Sprint(*s))
				return s
			}}
			says(t, "1 1", func(c *actor.Context) {
				n := new(int)
				start(c, keeper, n, n)
				c.Choose(2)
				start(c, keeper, n, n)
			})
		})
	}
	t.Run("a child captures the state", func(t *testing.T) {
		says(t, "1", func(c *actor.Context) {
			first := new(int)
			start(c, actor.Behavior[*int, int]{
				Init: func(*actor.Context) *int { return first },
				Intent: func(c *actor.Context, s *int, _ actor.Envelope[int]) *int {
					*s++
					task(c, "child", func(c *actor.Context) { c.Emit(fmt.Sprint(*s)) })
					return s
				},
			}, 0)
		})
	})
	fromMain := func(c *actor.Context) {
		first := []int{0}
		start(c, stepper(func() []int { return first }, bump), 0, 0)
	}
	play(t, []scenario{
		{name: "redelivery", under: deliveries{sched.Ordered}, faults: sched.Faults{Redeliveries: 1}, main: fromMain, outputs: []string{"1 2", "1 1 2", "1 2 2"}},
		{name: "restart", under: deliveries{sched.Ordered}, faults: sched.Faults{Restarts: 1}, main: fromMain, outputs: []string{"1 2", "1 1", "1"}},
	})
}

func TestStandardValues(t *testing.T) {
	t.Parallel()
	steps(t, "Cond", "0 1 2", func() *sync.Cond { return sync.NewCond(new(sync.Mutex)) }, func(s *sync.Cond, n int) (*sync.Cond, any) {
		s.Broadcast()
		return s, n
	})
	type locks struct {
		mu   sync.RWMutex
		once sync.Once
	}
	steps(t, "locks", "true true false false false false", func() *locks { return new(locks) }, func(s *locks, _ int) (*locks, any) {
		first := false
		s.once.Do(func() { first = true })
		return s, fmt.Sprint(s.mu.TryLock(), first)
	})
	builder := new(strings.Builder)
	builder.Grow(16)
	steps(t, "Builder", "0 01 012", func() *strings.Builder { return builder }, func(s *strings.Builder, n int) (*strings.Builder, any) {
		fmt.Fprint(s, n)
		return s, s.String()
	})
	steps(t, "big.Int", "41 81 121", func() *big.Int { return big.NewInt(1) }, func(s *big.Int, _ int) (*big.Int, any) {
		return s.Lsh(s, 40), s.BitLen()
	})
	steps(t, "NaN and -0", "2 -Inf 3 -Inf 4 -Inf", func() map[float64]bool { return map[float64]bool{math.Copysign(0, -1): true} },
		func(s map[float64]bool, _ int) (map[float64]bool, any) {
			s[math.NaN()] = true
			return s, fmt.Sprint(len(s), 1/slices.Sorted(maps.Keys(s))[len(s)-1])
		})
	steps(t, "Handle", "true true true", func() any { return unique.Make("a") }, func(s any, _ int) (any, any) { return s, s == unique.Make("a") })
	now := time.Now().In(time.FixedZone("far", 3600))
	steps(t, "Time", "true true true", func() time.Time { return now }, func(s time.Time, _ int) (time.Time, any) { return s, s == now })

	type node struct{ next *node }
	steps(t, "a set of rings", "0 5 5", func() map[*node]bool { return nil }, func(s map[*node]bool, _ int) (map[*node]bool, any) {
		a, b, x, y, z := new(node), new(node), new(node), new(node), new(node)
		a.next, b.next, x.next, y.next, z.next = b, a, y, z, x
		return map[*node]bool{a: true, b: true, x: true, y: true, z: true}, len(s)
	})
}
