package replay

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/machine/machinetest"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// In this model an actor goes round for as long as it chooses 1, and crashes on 2.
var chooser = machine.Model{Delivery: machinetest.Ordered, Rules: machinetest.Termination, Main: func(c *actor.Context) {
	machinetest.Start(c, func(c *actor.Context, _, _ int) int {
		switch c.Choose(3) {
		case 1:
			c.Send(c.Self(), 0)
		case 2:
			panic("two")
		}
		return 0
	}, 0)
}}

var mainStep = schedule.Step{Kind: schedule.Run}

func arrival(from int, choices ...int) schedule.Step {
	return schedule.Step{Kind: schedule.Arrive, Actor: 1, From: from, Choices: choices}
}

func broken(r *machine.Run) string {
	if b := r.Judgement.Breach; b != nil {
		return b.Property
	}
	return ""
}

func TestExact(t *testing.T) {
	type steps = []schedule.Step
	round := steps{mainStep, arrival(0, 1), arrival(1, 1)}
	dropped := arrival(0, 1)
	dropped.Strikes = []schedule.Strike{{At: 1, Kind: schedule.Drop}}
	for name, c := range map[string]struct {
		schedule       schedule.Schedule
		breaks, misfit string
	}{
		"a pass":               {schedule: schedule.Schedule{Steps: steps{mainStep, arrival(0, 0)}}},
		"steps after a breach": {schedule: schedule.Schedule{Steps: steps{mainStep, arrival(0, 2), mainStep}}, breaks: "crash"},
		"a cycle":              {schedule: schedule.Schedule{Steps: round, Ending: schedule.Cycle, Loop: 2}, breaks: "Termination"},
		"an endless run":       {schedule: schedule.Schedule{Steps: round, Ending: schedule.Endless}, breaks: "Termination"},
		"an open loop":         {schedule: schedule.Schedule{Steps: round, Ending: schedule.Cycle, Loop: 1}, misfit: "does not lead back"},
		"no such message":      {schedule: schedule.Schedule{Steps: steps{mainStep, arrival(1, 0)}}, misfit: "step 2 of 2"},
		"too few answers":      {schedule: schedule.Schedule{Steps: steps{mainStep, arrival(0)}}, misfit: "made more"},
		"too many answers":     {schedule: schedule.Schedule{Steps: steps{mainStep, arrival(0, 0, 0)}}, misfit: "answers for 2 calls"},
		"too high an answer":   {schedule: schedule.Schedule{Steps: steps{mainStep, arrival(0, 3)}}, misfit: "Choose(3) with 3"},
		"a fault over budget":  {schedule: schedule.Schedule{Steps: steps{mainStep, dropped}}, misfit: "budget is spent"},
	} {
		t.Run(name, func(t *testing.T) {
			machinetest.With(t, chooser, func(m *machine.Machine) {
				r := m.NewRun()
				_, err := Exact(m, r, c.schedule)
				if c.misfit == "" && (err != nil || broken(r) != c.breaks) {
					t.Errorf("got %q, %v; want %q", broken(r), err, c.breaks)
				} else if c.misfit != "" && (!errors.Is(err, ErrMisfit) || !strings.Contains(err.Error(), c.misfit)) {
					t.Errorf("got the error %v, want a misfit that says %q", err, c.misfit)
				}
			})
		})
	}
}

func TestLooseSkipsWhatCannotBePlayed(t *testing.T) {
	machinetest.With(t, chooser, func(m *machine.Machine) {
		r := m.NewRun()
		Loose(r, []schedule.Step{arrival(0, 0), mainStep, arrival(1, 0), arrival(0, 9)})
		if broken(r) != "crash" || r.Len != 2 || !slices.Equal(r.Steps[1].Choices, []int{2}) {
			t.Errorf("got %q after %+v, want a crash on the highest choice that fits", broken(r), r.Steps)
		}
	})
}

func TestUntilCycleStopsAtTheFirst(t *testing.T) {
	machinetest.With(t, chooser, func(m *machine.Machine) {
		r := m.NewRun()
		loop, found := UntilCycle(r, []schedule.Step{mainStep, arrival(0, 1), arrival(1, 1), arrival(1, 2)}).Cycle()
		if !found || loop != 2 || r.Len != 3 {
			t.Errorf("got the loop %d, %v after %d steps", loop, found, r.Len)
		}
	})
}
