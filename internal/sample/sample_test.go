package sample

import (
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/machine/machinetest"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
)

func sampleOf(t *testing.T, model machine.Model, o Options) (res Result) {
	t.Helper()
	var run uint64
	o.Draw = func() []uint64 { run++; return []uint64{value.Mix(1, run)} }
	machinetest.With(t, model, func(m *machine.Machine) {
		var err error
		if res, err = Sample(t.Context(), m, o); err != nil {
			t.Error(err)
		}
	})
	return res
}

// gossip is three actors that pass numbers round, under every fault that needs no clock.
func gossip() machine.Model {
	faults := machine.Budget{schedule.Drop: 1, schedule.Duplicate: 1, schedule.Redeliver: 1, schedule.Restart: 1, schedule.Partition: 1}
	return machine.Model{Delivery: machinetest.Unordered, Faults: faults, Main: func(c *actor.Context) {
		for range 3 {
			machinetest.Start(c, func(c *actor.Context, sum, n int) int {
				if n > 0 {
					c.Send(actor.ID(1+c.Choose(3)), n-1)
				}
				return 2*sum + n
			}, 4)
		}
	}}
}

func TestRouteGivesTheSameRunWhateverWasLearnedSince(t *testing.T) {
	machinetest.With(t, gossip(), func(m *machine.Machine) {
		s, r := New(t.Context(), m), m.NewRun()
		r.Recording = true
		var routes [][]leg
		var seeds []string
		for run := range 200 {
			s.plot([]uint64{uint64(run)}, scoutAfter)
			s.learn(s.follow(r, machine.Unbounded))
			routes, seeds = append(routes, slices.Clone(s.route)), append(seeds, schedule.Schedule{Steps: r.Steps}.String())
		}
		if !slices.ContainsFunc(routes, func(route []leg) bool { return len(route) > 1 }) {
			t.Error("no run went on from another")
		}
		m.Forget()
		for i, route := range routes {
			s.route = route
			if s.follow(r, machine.Unbounded); (schedule.Schedule{Steps: r.Steps}).String() != seeds[i] {
				t.Errorf("run %d, of %d legs, differs the second time", i, len(route))
			}
		}
	})
}

func TestFurtherWordKeepsTheStartOfARun(t *testing.T) {
	machinetest.With(t, gossip(), func(m *machine.Machine) {
		steps := func(words ...uint64) []schedule.Step {
			s, r := New(t.Context(), m), m.NewRun()
			r.Recording = true
			s.plot(words, 0)
			s.follow(r, machine.Unbounded)
			return r.Steps
		}
		const at = 6
		if plain, steered := steps(1), steps(1, at); !reflect.DeepEqual(plain[:at], steered[:at]) || reflect.DeepEqual(plain, steered) {
			t.Errorf("got\n%v and\n%v, want them to part after step %d", plain, steered, at)
		}
	})
}

func TestResultDoesNotDependOnMemory(t *testing.T) {
	roomy, tight := sampleOf(t, gossip(), Options{Runs: scoutAfter + 200}), sampleOf(t, gossip(), Options{Runs: scoutAfter + 200, Memory: 200 << 10})
	if !reflect.DeepEqual(roomy, tight) || roomy.Finished != roomy.Runs {
		t.Errorf("got %+v with room and %+v without", roomy, tight)
	}
}

// Each state is new and takes 64 KiB, so all of them would take 64 MiB.
func TestCacheStaysWithinMemory(t *testing.T) {
	type store struct {
		Pages []byte
		Sum   int
	}
	for _, c := range []struct{ runs, steps int }{{50, 20}, {1, 1000}} {
		t.Run(fmt.Sprintf("%+v", c), func(t *testing.T) {
			model := machine.Model{Delivery: machinetest.Ordered, Steps: c.steps, Main: func(c *actor.Context) {
				c.Send(actor.Spawn(c, actor.Behavior[store, int]{
					Init: func(c *actor.Context) store { return store{make([]byte, 32<<10), c.Choose(1 << 30)} },
					Intent: func(c *actor.Context, s store, _ actor.Envelope[int]) store {
						c.Send(c.Self(), 0)
						s.Sum++
						return s
					},
				}), 0)
			}}
			machinetest.With(t, model, func(m *machine.Machine) {
				live := func() int64 {
					var stats runtime.MemStats
					runtime.GC()
					runtime.ReadMemStats(&stats)
					return int64(stats.HeapAlloc)
				}
				const memory = 8 << 20
				var run uint64
				before := live()
				res, err := Sample(t.Context(), m, Options{Runs: c.runs, Memory: memory, Draw: func() []uint64 { run++; return []uint64{run} }})
				if grown := live() - before; err != nil || res.Depth != c.steps || grown > memory {
					t.Errorf("got %+v, %v, and %d bytes more are live", res, err, grown)
				}
				runtime.KeepAlive(m)
			})
		})
	}
}

// One unusual step comes among hundreds of ticks, each in a state of its own.
func TestFaultsFavourWhatIsNewOverIdleTicks(t *testing.T) {
	const runs, ticks = 200, 300
	for _, fault := range []schedule.Kind{schedule.Drop, schedule.Duplicate, schedule.Redeliver, schedule.Restart, schedule.Kill} {
		model := machine.Model{Delivery: machinetest.Ordered, Main: func(c *actor.Context) {
			machinetest.Start(c, func(c *actor.Context, _, tick int) int {
				if tick == ticks/2 {
					c.Choose(2) // This marks the step.
					c.Send(c.Self(), tick+1)
					return tick
				}
				c.Send(c.Self(), tick+1)
				return tick
			}, 0)
		}}
		model.Faults[fault] = 1
		machinetest.With(t, model, func(m *machine.Machine) {
			s, r, hits := New(t.Context(), m), m.NewRun(), 0
			r.Recording = true
			s.bound = ticks
			s.pilot(r, nil)
			for seed := range uint64(runs) {
				s.Try(r, seed, ticks)
				if slices.ContainsFunc(r.Steps, func(s schedule.Step) bool { return len(s.Choices) > 0 && len(s.Faults()) > 0 }) {
					hits++
				}
			}
			// Even weights would hit the step less than once.
			if t.Logf("%v: %d hits", fault, hits); hits < 5 {
				t.Errorf("a %v struck the new step in %d of %d runs", fault, hits, runs)
			}
		})
	}
}

// The mail must outlast forty rounds between the same two actors, and then come
// before the end, so no order of actors or of links will do.
func TestOneMessageIsHeldForLong(t *testing.T) {
	const late, rounds = -1, 40
	res := sampleOf(t, machine.Model{Delivery: machinetest.Unordered, Main: func(c *actor.Context) {
		server := machinetest.Start(c, func(c *actor.Context, seen, n int) int {
			if n != late {
				c.Send(2, n+1)
				return n
			}
			if seen >= rounds && seen < 2*rounds {
				panic("stale")
			}
			return seen
		})
		machinetest.Start(c, func(c *actor.Context, _, n int) int {
			if n == 0 {
				c.Send(server, late)
			}
			if n <= 2*rounds {
				c.Send(server, n)
			}
			return 0
		}, 0)
	}}, Options{Runs: 1000})
	if res.Breach == nil {
		t.Errorf("got %+v, want the crash", res)
	}
}

// A fresh run opens this lock once in 16 million.
func TestRunsGoOnFromRareStates(t *testing.T) {
	const digits = 8
	res := sampleOf(t, machine.Model{Delivery: machinetest.Ordered, Main: func(c *actor.Context) {
		machinetest.Start(c, machinetest.Spin)
		machinetest.Start(c, func(c *actor.Context, right, _ int) int {
			if right == digits {
				panic("open")
			}
			if c.Choose(8) != 5 {
				return right
			}
			c.Send(c.Self(), 0)
			return right + 1
		}, 0)
	}}, Options{Runs: 10_000})
	if t.Logf("%d runs", res.Runs); res.Breach == nil {
		t.Errorf("got %+v, want the crash", res)
	}
}

func TestJudgementsAreRecalledByWhatWasSeen(t *testing.T) {
	judged := 0
	model := machine.Model{Delivery: machinetest.Ordered, Main: func(c *actor.Context) {
		rare, noise := actor.NewCell(c, "rare", false), actor.NewCell(c, "noise", "")
		machinetest.Start(c, func(c *actor.Context, _, n int) int {
			noise.Store(c, fmt.Sprint(c.Choose(100)))
			rare.Store(c, c.Choose(100) == 0 && c.Choose(100) < 1)
			return n % 2
		}, 1, 2, 3, 4, 5)
	}}
	model.Rules = []machine.Rule{{Kind: machine.Always, Name: "never rare", Check: func(v *machine.View) (err error) {
		judged++
		// It looks at the cell only in some worlds.
		v.States(reflect.TypeFor[int](), false, func(_ actor.ID, state any) bool {
			if state == 1 {
				v.Cells(reflect.TypeFor[bool](), func(_ string, rare any) bool {
					if rare == true {
						err = errors.New("rare")
					}
					return true
				})
			}
			return true
		})
		return err
	}}}
	res := sampleOf(t, model, Options{Runs: 20_000})
	if res.Breach == nil || res.Steps < 5000 || judged > 1100 {
		t.Errorf("got %+v after %d judgements, want a late breach and few judgements", res, judged)
	}
}

func TestTimeThatCannotPassIsAnError(t *testing.T) {
	for latency, stalls := range map[time.Duration]bool{0: true, time.Millisecond: false} {
		model := machine.Model{Delivery: machinetest.Ordered, Clock: &machine.Clock{Latency: latency}, Main: func(c *actor.Context) {
			machinetest.Start(c, machinetest.Spin, 0)
			machinetest.Start(c, func(c *actor.Context, _, _ int) int { c.After(time.Hour, 0); return 0 }, 0)
		}}
		machinetest.With(t, model, func(m *machine.Machine) {
			var run uint64
			_, err := Sample(t.Context(), m, Options{Runs: 10, Draw: func() []uint64 { run++; return []uint64{run} }})
			if (err != nil) != stalls {
				t.Errorf("with a latency of %v: got the error %v", latency, err)
			}
		})
	}
}
