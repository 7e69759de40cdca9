package reference

import (
	"slices"
	"testing"

	"github.com/doubletake-go/doubletake/sched"
)

// TestRandomReductions compares programs that are built for one reduction each, since
// the general ones seldom give a reduction the chance to go wrong.
func TestRandomReductions(t *testing.T) {
	takeTurns(t)
	for name, build := range map[string]func(*generator){
		"ignored mail":   (*generator).buildIgnoring,
		"shared budgets": (*generator).buildSpending,
		"discards":       (*generator).buildDiscarding,
	} {
		t.Run(name, func(t *testing.T) {
			seen, compared := map[string]int{}, 0
			for i := range checks() / 8 {
				g := newGenerator(i)
				build(g)
				err := compare(g.program, seen)
				if disagrees(err) {
					minimise(g.program, func() bool { return disagrees(compare(g.program, seen)) })
					t.Fatalf("program %d: %v\nin %#v", i, compare(g.program, seen), g.program)
				} else if err == nil {
					compared++
				}
			}
			t.Logf("%d programs compared, and %d of their searches were reduced", compared, seen["reduced"])
			if checks() >= defaultChecks && seen["reduced"] < compared {
				t.Error("too few searches were reduced for the agreement to mean much")
			}
		})
	}
}

// cast makes groups of actors of the given sizes, with Main and a goal.
func (g *generator) cast(role func(group int) role, sizes ...int) {
	g.groups = []int{1}
	for _, size := range sizes {
		g.groups = append(g.groups, g.actors()+1+size)
	}
	for group, size := range sizes {
		for range size {
			g.Roles = append(g.Roles, role(group))
		}
	}
	g.Roles = append(g.Roles, g.role(0, true))
	g.writeMain()
	g.Goal = g.condition()
}

func (g *generator) addFaults(n int) {
	f := &g.Faults
	for range n {
		*oneOf(g, &f.Drops, &f.Drops, &f.Duplicates, &f.Redeliveries, &f.Restarts, &f.Restarts, &f.Partitions)++
	}
}

// buildIgnoring makes handlers that act in some states only, and that move between
// states. So mail is ignored, and often matters again.
func (g *generator) buildIgnoring() {
	g.Delivery, g.cyclic = oneOf(g, sched.Unordered, sched.Unordered, sched.Ordered), g.chance(25)
	g.chooseOps()
	g.ops = append(g.ops, opSet, opInc, opInc)
	g.addFaults(oneOf(g, 0, 0, 1))
	g.cast(func(group int) role {
		r := g.role(group, false)
		r.Opaque, r.Concurrent = false, false
		for kind := range r.On {
			if g.chance(30) {
				continue
			}
			// Only the last instruction changes the state, so one guard covers them all.
			guard := 1 + g.IntN(values)
			code := slices.DeleteFunc(r.On[kind], func(in instr) bool { _, computes := in.compute(0, 0); return computes })
			r.On[kind] = append(code, instr{Op: opSet, Arg: g.IntN(values)})
			for i := range r.On[kind] {
				r.On[kind][i].If = guard
			}
		}
		return r
	}, oneOf(g, []int{1}, []int{1}, []int{2}, []int{2}, []int{1, 1}, []int{2, 1})...)
	for range 1 + g.IntN(2) {
		g.Main = append(g.Main, instr{Op: opSend, To: g.member(0), Arg: g.IntN(kindDown)})
	}
	if g.chance(15) {
		g.Discard = g.condition()
	}
}

// buildGroups makes groups that seldom meet.
func (g *generator) buildGroups() {
	g.Delivery, g.cyclic, g.mingling = sched.Delivery(1+g.IntN(6)), g.chance(20), oneOf(g, 0, 0, 0, 10)
	g.chooseOps()
	g.cast(func(group int) role { return g.role(group, false) }, oneOf(g, []int{1, 1}, []int{1, 1}, []int{2, 1}, []int{1, 1, 1})...)
}

// buildSpending makes groups that share little but their budgets.
func (g *generator) buildSpending() {
	g.buildGroups()
	g.addFaults(oneOf(g, 1, 1, 2))
	if g.Delivery <= sched.Outbox && g.chance(40) {
		g.Bounds.Preemptions = oneOf(g, sched.None, 1, 1, 2)
	}
}

// buildDiscarding makes groups of which one can end the run for all.
func (g *generator) buildDiscarding() {
	g.buildGroups()
	g.addFaults(oneOf(g, 0, 0, 1))
	g.Discard = condition{{Actor: 1, Is: oneOf[int8](g, 3, 3, 4)}}
	if g.chance(30) {
		return
	}
	// The first actor can only go ahead of those whose steps no property sees.
	g.ops = []op{opSend, opYield, opEmit, opEmit}
	for group := 1; group < len(g.groups)-1; group++ {
		for id := g.groups[group]; id < g.groups[group+1]; id++ {
			g.Roles[id-1] = g.role(group, false)
		}
	}
	for kind := range kindDown {
		g.Roles[0].On[kind] = append(g.Roles[0].On[kind], instr{Op: opInc})
	}
}
