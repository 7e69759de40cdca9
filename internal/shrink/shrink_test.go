package shrink

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/machine/machinetest"
	"github.com/doubletake-go/doubletake/internal/replay"
	"github.com/doubletake-go/doubletake/internal/sample"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// outline writes each step as its kind, its choices, its faults and its span.
func outline(s schedule.Schedule) string {
	var words []string
	for i, step := range s.Steps {
		word := step.Kind.String()
		if len(step.Choices) > 0 {
			word += fmt.Sprint(step.Choices)
		}
		for _, strike := range step.Strikes {
			word += "+" + strike.Kind.String()
		}
		if step.Span > 0 {
			word += "=" + step.Span.String()
		}
		if s.Ending == schedule.Cycle && i == s.Loop {
			word = "loop: " + word
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

// shrinksTo checks that the failures which several seeds find all shrink to one outline.
func shrinksTo(t *testing.T, model machine.Model, want string) {
	t.Helper()
	machinetest.With(t, model, func(m *machine.Machine) {
		var run uint64
		for range 3 {
			found, err := sample.Sample(t.Context(), m, sample.Options{Runs: 1000, Draw: func() []uint64 { run++; return []uint64{run} }})
			if err != nil || found.Schedule == nil {
				t.Errorf("got %+v, %v; want a failure", found, err)
				return
			}
			small, ok := Shrink(t.Context(), m, *found.Schedule, found.Breach.Property, false)
			r := m.NewRun()
			if _, err := replay.Exact(m, r, small); !ok || err != nil || r.Judgement.Breach == nil || outline(small) != want {
				t.Errorf("%s\nshrank to %s (%v, %v)\nwant      %s", outline(*found.Schedule), outline(small), ok, err, want)
			}
		}
	})
}

func TestNeedlessStepsAndFaultsGoAndChoicesFall(t *testing.T) {
	shrinksTo(t, machine.Model{Delivery: machinetest.Unordered, Faults: machine.Budget{schedule.Drop: 2, schedule.Restart: 1}, Main: func(c *actor.Context) {
		machinetest.Start(c, func(c *actor.Context, _, n int) int {
			if n == 3 && c.Choose(100) >= 37 {
				panic("high")
			}
			return n
		}, 1, 2, 3, 4, 5)
	}}, "run arrival[37]")
}

func TestFaultThatIsNeededStays(t *testing.T) {
	shrinksTo(t, machine.Model{Delivery: machinetest.Unordered, Faults: machine.Budget{schedule.Duplicate: 3}, Main: func(c *actor.Context) {
		machinetest.Start(c, func(_ *actor.Context, last, n int) int {
			if n == last {
				panic("twice")
			}
			return n
		}, 1, 2, 3)
	}}, "run+duplicate arrival arrival")
}

func TestLivelockShrinksToAShortCycle(t *testing.T) {
	shrinksTo(t, machine.Model{Delivery: machinetest.Ordered, Steps: 100, Rules: machinetest.Termination, Main: func(c *actor.Context) {
		machinetest.Start(c, func(c *actor.Context, _, n int) int {
			if n > 0 && c.Choose(8) != 3 {
				c.Send(c.Self(), n+1) // Until then no state repeats.
			} else {
				c.Send(c.Self(), 0)
			}
			return 0
		}, 1)
	}}, "run arrival[3] loop: arrival")
}

func TestTicksOfOneWaitAreJoined(t *testing.T) {
	// The restart that could strike at any tick is why a search waits one at a time.
	model := machine.Model{
		Delivery: machinetest.Ordered, Clock: &machine.Clock{Tick: time.Second}, Faults: machine.Budget{schedule.Restart: 1}, Rules: machinetest.Termination,
		Main: func(c *actor.Context) {
			machinetest.Start(c, func(c *actor.Context, _, _ int) int { c.After(3*time.Second, 0); return 0 }, 0)
		},
	}
	tick := schedule.Step{Kind: schedule.Wait, Span: time.Second}
	steps := slices.Concat([]schedule.Step{{Kind: schedule.Run}, {Kind: schedule.Arrive, Actor: 1}}, slices.Repeat([]schedule.Step{tick}, 3), []schedule.Step{{Kind: schedule.Fire, Actor: 1}})
	machinetest.With(t, model, func(m *machine.Machine) {
		small, _ := Shrink(t.Context(), m, schedule.Schedule{Steps: steps, Ending: schedule.Cycle, Loop: 2}, "Termination", true)
		if got, want := outline(small), "run arrival loop: wait=3s timer"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}

func TestScheduleThatBreaksNothingIsRefused(t *testing.T) {
	machinetest.With(t, machine.Model{Delivery: machinetest.Ordered, Main: func(*actor.Context) {}}, func(m *machine.Machine) {
		if _, ok := Shrink(t.Context(), m, schedule.Schedule{Steps: []schedule.Step{{Kind: schedule.Run}}}, "crash", false); ok {
			t.Error("it was shrunk")
		}
	})
}
