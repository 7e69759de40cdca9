package sched_test

import (
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

var packageBalance int

func unless(ok bool) error {
	if !ok {
		return errors.New("it does not hold")
	}
	return nil
}

// Each variable is reached through calls, which the source of neither side shows.
func TestPropertyThatReadsAChangingVariable(t *testing.T) {
	variables := map[string]func() (change func(), changed func() bool){
		"map": func() (func(), func() bool) {
			repo := map[string]int{}
			return func() { repo["balance"] = -5 }, func() bool { return repo["balance"] < 0 }
		},
		"pointer": func() (func(), func() bool) {
			p := new(struct{ done bool })
			return func() { p.done = true }, func() bool { return p.done }
		},
		"int": func() (func(), func() bool) {
			n := 0
			return func() { n++ }, func() bool { return n > 0 }
		},
		"package variable": func() (func(), func() bool) {
			packageBalance = 0
			return func() { packageBalance = 1 }, func() bool { return packageBalance == 1 }
		},
	}
	changers := map[string]func(change func()) func(*actor.Context){
		"intent": func(change func()) func(*actor.Context) { return once(func(*actor.Context) { change() }) },
		"Init": func(change func()) func(*actor.Context) {
			b := sink()
			b.Init = func(*actor.Context) none { change(); return none{} }
			return alone(b, "go")
		},
		"Main": func(change func()) func(*actor.Context) {
			return func(c *actor.Context) {
				if start(c, sink(), "go"); c.Choose(2) == 1 {
					change()
				}
			}
		},
	}
	readers := map[string]func(changed func() bool) sched.Property{
		"Always": func(changed func() bool) sched.Property {
			return properties.Always("reader", func(w *sched.World) error { return unless(w.Alive(9) || !changed()) })
		},
		"AtEnd": func(changed func() bool) sched.Property {
			return properties.AtEnd("reader", func(*sched.World) error { return unless(changed()) })
		},
		"Eventually": func(changed func() bool) sched.Property {
			return properties.Eventually("reader", func(*sched.World) bool { return changed() })
		},
		"Sometimes": func(changed func() bool) sched.Property {
			return properties.Sometimes("reader", func(*sched.World) bool { return changed() })
		},
		"Observer.AtEnd": func(changed func() bool) sched.Property {
			return properties.Observer[int, string]{Name: "reader",
				On:    func(n int, _ actor.ID, _ string) (int, error) { return n, nil },
				AtEnd: func(int, *sched.World) error { return unless(changed()) }}
		},
	}
	for variable, declare := range variables {
		for changer, main := range changers {
			for reader, property := range readers {
				for name, check := range checkers {
					t.Run(fmt.Sprintf("%s/%s/%s/%s", variable, changer, reader, name), func(t *testing.T) {
						change, changed := declare()
						res, err := check(t.Context(), sched.System{Main: main(change), Delivery: sched.Ordered}, sched.Options{}, property(changed))
						switch {
						case changer == "Main" && res.Violation != nil:
							// The first run of Main left the variable at a value that breaks it.
						case changer == "Main" && name == "Sample" && err == nil && changed():
							// Or at its last value, so that no change was ever to be seen.
						default:
							fails(t, err, `property "reader"`, "captured variable", "sched.States")
						}
					})
				}
			}
		}
	}
}

// The variable has its last value before these are first called.
func TestSourceNamesTheSharedVariable(t *testing.T) {
	repo := map[string]int{}
	store := actor.Behavior[int, string]{Name: "store", Intent: func(c *actor.Context, n int, e actor.Envelope[string]) int {
		c.Emit("acknowledged")
		repo[e.Message] = 1
		return n + 1
	}}
	for name, p := range map[string]sched.Property{
		"On": properties.Observer[int, string]{Name: "durable", On: func(n int, _ actor.ID, _ string) (int, error) {
			return n, unless(repo["key"] == 1)
		}},
		"AtEnd": properties.AtEnd("durable", func(w *sched.World) error { return unless(w.Alive(1) && len(repo) == 1) }),
	} {
		t.Run(name, func(t *testing.T) {
			refused(t, sched.System{Main: alone(store, "key"), Delivery: sched.Ordered}, []sched.Property{p},
				`property "durable" reads the captured variable repo at captured_test.go:`, "which store#1 changes at captured_test.go:")
		})
	}
}

func TestVariableThatIsPutBack(t *testing.T) {
	for name, check := range checkers {
		t.Run(name, func(t *testing.T) {
			balance := 0
			bank := handler("bank", func(c *actor.Context, message string) {
				c.Emit(message)
				balance = map[string]int{"overdraw": -5}[message]
			})
			solvent := properties.Observer[int, string]{Name: "solvent", On: func(n int, _ actor.ID, _ string) (int, error) { return n, unless(balance >= 0) }}
			_, err := check(t.Context(), sched.System{Main: alone(bank, "open", "overdraw", "repay"), Delivery: sched.Ordered}, sched.Options{}, solvent)
			fails(t, err, `property "solvent"`, "captured variable")
		})
	}
}

func TestHarmlessCapturedVariables(t *testing.T) {
	var (
		server  actor.ID
		ids     []actor.ID
		total   actor.Cell[int]
		errBusy error
		fixture = struct{ limit, debugging, surprises int }{limit: 2}
		mu      sync.Mutex
		seen    = map[bool]int{}
		calls   int
	)
	b := actor.Behavior[int, string]{Intent: func(c *actor.Context, n int, e actor.Envelope[string]) int {
		fixture.debugging++
		if e.Message == "never sent" {
			fixture.surprises++
		}
		total.Update(c, increment)
		return n + 1
	}}
	sys := sched.System{Delivery: sched.Unordered, Main: func(c *actor.Context) {
		total, errBusy = actor.NewCell(c, "total", 0), errors.New("busy")
		actor.NewCell(c, "last error", errBusy)
		server = start(c, b, "a", "b")
		ids = []actor.ID{server}
	}}
	holds(t, sys,
		properties.Eventually("IDs from Main", func(w *sched.World) bool { return w.Alive(server) && w.Alive(ids[0]) }),
		properties.AtEnd("handles from Main", func(*sched.World) error { return unless(server == 1 && total != actor.Cell[int]{}) }),
		properties.AtEnd("a variable that never changes", func(*sched.World) error { return unless(fixture.surprises == 0) }),
		properties.Always("a setting beside a counter", func(w *sched.World) error {
			if someState(fixture.limit + 1)(w) {
				return fmt.Errorf("too many after %d calls", fixture.debugging)
			}
			return nil
		}),
		properties.Always("counts and collects", func(w *sched.World) error {
			mu.Lock()
			calls++
			seen[w.Alive(server)]++
			mu.Unlock()
			return unless(!someState(3)(w))
		}))
	if len(seen) != 2 || calls == 0 {
		t.Errorf("%d calls collected %v, want both outcomes", calls, seen)
	}
}

func TestPropertyThatOnlyCountsIsCalledOnceForEachRun(t *testing.T) {
	finished := 0
	count := properties.AtEnd("count", func(*sched.World) error { finished++; return nil })
	if res := sample(t, sched.System{Main: alone(sink(), "a"), Delivery: sched.Ordered}, sched.Options{Runs: 50}, count); finished != res.Finished {
		t.Errorf("%d calls for %d finished runs", finished, res.Finished)
	}
}
