package fair

import (
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/machine/machinetest"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

func goOn(int) bool { return false }

func TestCycleMustServeEveryone(t *testing.T) {
	model := machine.Model{Delivery: machinetest.Ordered, Rules: machinetest.Termination, Main: func(c *actor.Context) {
		machinetest.Start(c, machinetest.Spin, 0)
		machinetest.Start(c, machinetest.Spin, 0)
	}}
	machinetest.With(t, model, func(m *machine.Machine) {
		r := m.NewRun()
		r.Start(machine.Harmless{})
		TakeTurns(r, Turns{Length: 10, GiveUp: goOn})
		w := NewWatch(r)
		for range 3 {
			w.Take(r, machine.Move{Kind: schedule.Arrive, Actor: 1}, machine.Harmless{})
		}
		if _, found := w.Cycle(); found || w.Check(10) == nil || !strings.Contains(w.Check(10).Error(), "#2 is kept waiting") {
			t.Errorf("a loop that starves actor 2 is judged %v", w.Check(10))
		}
		w.Take(r, machine.Move{Kind: schedule.Arrive, Actor: 2}, machine.Harmless{})
		if loop, found := w.Cycle(); !found || loop != 12 || w.Check(10) != nil {
			t.Errorf("got the loop %d, %v; want the last step of each actor", loop, found)
		}
	})
}

func TestTurnsCloseACycleThoughManySendToOne(t *testing.T) {
	for counts, wantCycle := range map[int]bool{0: true, 1: false} {
		model := machine.Model{Delivery: machinetest.Channels, Rules: machinetest.Termination, Main: func(c *actor.Context) {
			server := machinetest.Start(c, func(c *actor.Context, n, _ int) int { c.Yield(); return n + counts })
			for range 5 {
				machinetest.Start(c, func(c *actor.Context, _, _ int) int { c.Send(server, 0); c.After(1, 0); return 0 }, 0)
			}
		}}
		machinetest.With(t, model, func(m *machine.Machine) {
			for _, patience := range []int{0, 64} {
				r := m.NewRun()
				r.Start(machine.Harmless{})
				w := NewWatch(r)
				TakeTurns(r, Turns{Patience: patience, Length: 300, Watch: w, GiveUp: goOn})
				if _, found := w.Cycle(); found != wantCycle || r.Backlog(1) > 10 {
					t.Errorf("with patience %d: a cycle is %v after %d steps, and the backlog %d", patience, found, r.Len, r.Backlog(1))
				}
			}
		})
	}
}
