package script

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/seam"
)

// guesses answers Choose with 0, Spawn with 1, and the rest with nothing.
type guesses struct{}

func (guesses) Rewind() {}
func (guesses) Guess(o *Operation) (Answer, bool) {
	if o.Op == Spawn {
		return Answer{Number: 1}, true
	}
	return Answer{}, true
}

// withRunner returns the error that the runner gave its guard.
func withRunner(mode Mode, f func(*Runner)) error {
	return guard.Run(func(g *guard.Guard) error { f(NewRunner(g, mode)); return nil })
}

func runMain(r *Runner, main func(*actor.Context)) *Node {
	return r.Init(Main(func(c *seam.Context) { main((*actor.Context)(c)) }, false), guesses{})
}

// spawn runs a Main that spawns one actor, and then that actor's Init.
func spawn[S any](r *Runner, build func() actor.Behavior[S, int]) (*Behavior, State) {
	first := runMain(r, func(c *actor.Context) { actor.Spawn(c, build()) })
	b := first.Heading().Plan().Children[0]
	return b, r.Init(b, guesses{}).Heading().Result()
}

func begin(r *Runner, b *Behavior, s State) *Node {
	message, _ := r.Values.Intern(0) // An int is never refused.
	return r.Begin(b, s, Sender{Actor: 1}, message, guesses{})
}

// count takes a counter through so many states. In each it emits what step returns.
func count(r *Runner, states int, opaque bool, build func() (step func(n int) int)) {
	b, s := spawn(r, func() actor.Behavior[int, int] {
		step := build()
		return actor.Behavior[int, int]{Opaque: opaque, Intent: func(c *actor.Context, n int, _ actor.Envelope[int]) int {
			c.Emit(step(n))
			return n + 1
		}}
	})
	for range states {
		commit := begin(r, b, s).Heading()
		if commit == nil {
			return
		}
		s = commit.Result()
	}
}

func wantNondeterministic(t *testing.T, err error) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), "is nondeterministic") {
		t.Errorf("got %v, want a report of nondeterminism", err)
	}
}

func TestCodeRunsOnceForEachSituation(t *testing.T) {
	for mode, want := range map[Mode]int{Direct: 3, Trusting: 1} {
		calls := 0
		err := withRunner(mode, func(r *Runner) {
			b, s := spawn(r, func() actor.Behavior[int, int] {
				return actor.Behavior[int, int]{Intent: func(_ *actor.Context, n int, _ actor.Envelope[int]) int { calls++; return n }}
			})
			for range 3 {
				begin(r, b, s)
			}
			r.Audit(t.Context(), 1000, 1000)
		})
		if err != nil || calls != want {
			t.Errorf("mode %d: %d calls and %v, want %d", mode, calls, err, want)
		}
	}
}

func TestAnotherAnswerGrowsABranch(t *testing.T) {
	var emitted []any
	var calls int
	err := withRunner(Trusting, func(r *Runner) {
		choose := runMain(r, func(c *actor.Context) { c.Emit(c.Choose(2)) })
		for _, answer := range []int{0, 1, 1, 0} {
			emitted = append(emitted, r.Next(choose, Answer{Number: answer}, guesses{}).Value.Peek())
		}
		calls = r.Calls
	})
	if err != nil || calls != 2 || !slices.Equal(emitted, []any{0, 1, 1, 0}) {
		t.Errorf("%d calls emitted %v, %v; want 2 to emit each answer", calls, emitted, err)
	}
}

func TestOpaqueStateIsRebuiltForWhoeverComesSecond(t *testing.T) {
	var first, second *int
	err := withRunner(Trusting, func(r *Runner) {
		b, s := spawn(r, func() actor.Behavior[*int, int] {
			return actor.Behavior[*int, int]{Opaque: true,
				Init:   func(*actor.Context) *int { return new(int) },
				Intent: func(_ *actor.Context, n *int, _ actor.Envelope[int]) *int { *n++; return n }}
		})
		s = begin(r, b, s).Heading().Result()
		second = r.View(begin(r, b, s).Heading().Result()).(*int)
		first = r.View(s).(*int)
	})
	if err != nil || *first != 1 || *second != 2 {
		t.Errorf("the states are %d and %d, %v; want 1 and 2", *first, *second, err)
	}
}

func TestRunsThatDifferInAnyWayAreRefused(t *testing.T) {
	idle := func(_ *actor.Context, n int, _ actor.Envelope[int]) int { return n }
	either := func(a, b func(*actor.Context)) func(*actor.Context, int) {
		return func(c *actor.Context, n int) { []func(*actor.Context){a, b}[n](c) }
	}
	for name, do := range map[string]func(c *actor.Context, zeroOrOne int){
		"operation": either((*actor.Context).Yield, (*actor.Context).Stop),
		"length":    either((*actor.Context).Yield, func(*actor.Context) {}),
		"masking":   either((*actor.Context).Yield, func(c *actor.Context) { c.Uninterruptible(c.Yield) }),
		"anonymity": either(func(c *actor.Context) { c.Send(1, 0) }, func(c *actor.Context) { c.SendAnonymous(1, 0) }),
		"victim":    func(c *actor.Context, n int) { c.Kill(actor.ID(1 + n)) },
		"recipient": func(c *actor.Context, n int) { c.Send(actor.ID(1+n), 0) },
		"range":     func(c *actor.Context, n int) { c.Choose(2 + n) },
		"value":     func(c *actor.Context, n int) { c.Emit(n) },
		"long value": func(c *actor.Context, n int) {
			c.Emit(append(make([]int, 1000), n))
		},
		"duration": func(c *actor.Context, n int) { c.After(time.Duration(1+n), 0) },
		"name": func(c *actor.Context, n int) {
			actor.Spawn(c, actor.Behavior[int, int]{Name: strings.Repeat("a", n), Intent: idle})
		},
		"panic": func(_ *actor.Context, n int) { panic(n) },
	} {
		t.Run(name, func(t *testing.T) {
			for _, changes := range []int{0, 1} {
				calls := 0
				err := withRunner(Thorough, func(r *Runner) {
					runMain(r, func(c *actor.Context) { calls++; do(c, min(calls-1, changes)) })
				})
				if changes == 1 {
					wantNondeterministic(t, err)
				} else if err != nil {
					t.Errorf("code that repeats itself is refused: %v", err)
				}
			}
		})
	}
}

// These stand in for chance with a step that goes wrong on one given call.
func TestAuditRerunsEveryScript(t *testing.T) {
	for name, c := range map[string]struct {
		mode                Mode
		states, wrongOnCall int
		opaque, caught      bool
	}{
		"late in a search":       {mode: Thorough, states: 500, wrongOnCall: enoughRounds, caught: true},
		"late in a sample":       {mode: Sampled, states: 30, wrongOnCall: enoughRounds, caught: true},
		"late in an Opaque":      {mode: Thorough, states: 100, wrongOnCall: enoughRounds, opaque: true, caught: true},
		"seldom in a tiny model": {mode: Thorough, states: 1, wrongOnCall: 1000, caught: true},
		"too large to afford":    {mode: Thorough, states: 20_000, wrongOnCall: 4},
	} {
		t.Run(name, func(t *testing.T) {
			calls := 0
			step := func(n int) int {
				if n == c.states-1 {
					if calls++; calls == c.wrongOnCall {
						return 1
					}
				}
				return 0
			}
			err := withRunner(c.mode, func(r *Runner) {
				count(r, c.states, c.opaque, func() func(int) int { return step })
				r.Audit(t.Context(), 1000, 0)
			})
			if c.caught {
				wantNondeterministic(t, err)
			} else if err != nil {
				t.Errorf("the audit overspent, and found: %v", err)
			}
		})
	}
}

func TestEarlyScriptsGetTheirRerunsInAnyCheck(t *testing.T) {
	calls := 0
	err := withRunner(Sampled, func(r *Runner) {
		runMain(r, func(*actor.Context) { calls++ })
		r.Audit(t.Context(), 1, 1)
	})
	if err != nil || calls != 1+enoughRounds {
		t.Errorf("%d calls and %v, want %d", calls, err, 1+enoughRounds)
	}
}

func TestAuditUsesFreshClosures(t *testing.T) {
	spawns := 0
	wantNondeterministic(t, withRunner(Thorough, func(r *Runner) {
		count(r, 10, false, func() func(int) int {
			spawns++
			odd := spawns == 50
			return func(n int) int { return map[bool]int{true: 1}[odd && n == 9] }
		})
		r.Audit(t.Context(), 0, 0)
	}))
}

func TestWatchComparesRulings(t *testing.T) {
	first := Ruling{Err: errors.New("a")}
	for name, c := range map[string]struct {
		again   func() Ruling
		differs bool
	}{
		"another text": {func() Ruling { return Ruling{Err: errors.New("b")} }, false},
		"no error":     {func() Ruling { return Ruling{} }, true},
		"a discard":    {func() Ruling { return Ruling{Err: first.Err, Discards: true} }, true},
		"a panic":      {func() Ruling { panic("boom") }, true},
	} {
		err := withRunner(Sampled, func(r *Runner) {
			if w := r.Watch(&guard.Subject{Name: "p"}, nil, nil); w.Wants() {
				w.Keep(1, 1, first, c.again)
			}
			runMain(r, func(*actor.Context) {})
		})
		if (err != nil) != c.differs || c.differs && !strings.Contains(err.Error(), `property "p"`) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// Actors that run uncached may share objects with a property on purpose.
func TestDirectRunnerWatchesNothing(t *testing.T) {
	if NewRunner(nil, Direct).Watch(&guard.Subject{Name: "p"}, nil, nil).Wants() {
		t.Error("a Direct runner wants to ask a property again")
	}
}

func TestSpreadStaysEvenAndBounded(t *testing.T) {
	var s spread[int]
	for i := range 20 {
		if s.wants() {
			s.add(i, 4)
		}
	}
	if want := []int{0, 8, 16}; !slices.Equal(s.items, want) || s.complete() {
		t.Errorf("kept %v, want %v", s.items, want)
	}
}

// What Main makes after an answer that varies is not made in every run.
func TestEveryAnswerVariesButTheNumberOfSomethingNew(t *testing.T) {
	for method := range reflect.TypeFor[seam.Runtime]().Methods() {
		steady := method.Type.NumOut() == 0 || slices.Contains([]string{"Self", "Caller", "Spawn", "NewCell", "After"}, method.Name)
		varies := false
		for _, row := range ops {
			varies = varies || row.name == method.Name && row.varies
		}
		if varies == steady {
			t.Errorf("the row of %s says that varies is %v", method.Name, varies)
		}
	}
}
