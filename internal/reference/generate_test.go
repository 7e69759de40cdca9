package reference

import (
	"math/rand/v2"
	"slices"

	"github.com/doubletake-go/doubletake/sched"
	"pgregory.net/rapid"
)

// programs draws one seed and builds a program from it, because rapid's own
// draws lean toward small values and the weights below are meant as written.
var programs = rapid.Custom(func(t *rapid.T) *program {
	var seed uint64
	for _, bit := range rapid.SliceOfN(rapid.Bool(), 64, 64).Draw(t, "seed") {
		seed <<= 1
		if bit {
			seed++
		}
	}
	g := generator{Rand: rand.New(rand.NewPCG(seed, 0)), program: &program{}}
	g.build()
	return g.program
})

type generator struct {
	*rand.Rand
	*program
	// ops is the few operations that this program is made of. With all of them
	// in every program, the rare ones would hardly ever meet.
	ops []op
	// groups holds the first ID of each group of actors, and one past the last.
	groups []int
	// mingling is the percentage of targets that lie in any group.
	mingling int
	// cyclic lets a handler send the kinds of note that lead back to it.
	cyclic bool
}

func (g *generator) chance(percent int) bool { return g.IntN(100) < percent }

func oneOf[T any](g *generator, options ...T) T { return options[g.IntN(len(options))] }

func (g *generator) build() {
	g.Delivery = sched.Delivery(1 + g.IntN(6))
	g.cyclic = g.chance(35)
	g.mingling = oneOf(g, 0, 0, 10, 25)
	g.groups = []int{1}
	for _, size := range oneOf(g, []int{1}, []int{2}, []int{2}, []int{2}, []int{3}, []int{3},
		[]int{1, 1}, []int{2, 1}, []int{1, 1, 1}, []int{2, 2}, []int{2, 1, 1}) {
		g.groups = append(g.groups, g.actors()+1+size)
	}
	g.chooseOps()
	g.chooseLimits()
	for group := range len(g.groups) - 1 {
		for range g.groups[group+1] - g.groups[group] {
			g.Roles = append(g.Roles, g.role(group, false))
		}
	}
	g.Roles = append(g.Roles, g.role(0, true))
	g.writeMain()
	g.Goal = g.condition()
	if g.chance(8) {
		g.Discard = g.condition()
	}
}

func (g *generator) actors() int { return g.groups[len(g.groups)-1] - 1 }

func (g *generator) chooseOps() {
	g.ops = []op{opSend, opSend, opSend, opSend, opInc, opInc, opTake, opEmit}
	for range 1 + g.IntN(4) {
		g.ops = append(g.ops, oneOf(g,
			[]op{opEmit, opEmit}, []op{opYield, opSet}, []op{opChoose, opChoose}, []op{opAnonymous},
			[]op{opSpawn}, []op{opKill, opMonitor}, []op{opStop, opMonitor}, []op{opPanic, opMonitor}, []op{opHang},
			[]op{opAfter, opAfter, opCancel, opCancel}, []op{opAfter}, []op{opLoad, opStore}, []op{opLoad, opUpdate},
			[]op{opNewCell, opStore, opLoad})...)
	}
	if slices.Contains(g.ops, opLoad) {
		g.Cells = 1 + g.IntN(2)
	}
}

func (g *generator) chooseLimits() {
	f := &g.Faults
	for range oneOf(g, 0, 0, 0, 1, 1, 1, 2) {
		*oneOf(g, &f.Drops, &f.Duplicates, &f.Redeliveries, &f.Restarts, &f.Partitions)++
	}
	if g.Delivery <= sched.Outbox && g.chance(35) {
		g.Bounds.Preemptions = oneOf(g, sched.None, 1, 1, 2)
	}
	if g.chance(15) {
		g.Bounds.Steps = g.actors() + 1 + g.IntN(10)
	}
}

// role makes a role for an actor of Main's or, if child, for the actors they spawn.
func (g *generator) role(group int, child bool) role {
	r := role{
		Strict: g.chance(15), Unmasked: g.chance(8), Concurrent: g.chance(12),
		Reliable: g.chance(20), DurableInbox: g.chance(35),
	}
	r.Static = r.Strict && g.chance(40)
	r.Opaque = !g.cyclic && !r.Concurrent && g.chance(12)
	if g.chance(25) || child && g.chance(50) {
		r.Init = g.code(group, -1, child)
	}
	for kind := range kindDown {
		r.On[kind] = g.code(group, kind, child)
	}
	r.On[kindDown] = g.code(group, 1, child)
	return r
}

// code makes a handler. Unless the program is cyclic it sends only later kinds
// than the one it handles, so that the mail runs out.
func (g *generator) code(group, handles int, child bool) (code []instr) {
	sends := 0
	for range oneOf(g, 0, 1, 2, 2, 3, 3, 4) {
		in := instr{Op: oneOf(g, g.ops...), Masked: g.chance(15)}
		if g.chance(20) {
			in.If = 1 + g.IntN(values)
		}
		switch in.Op {
		case opSend, opAnonymous, opAfter:
			sends++
			switch {
			case g.cyclic && (sends == 1 || g.chance(15)):
				in.Arg = oneOf(g, 0, 0, 1, 1, 2)
			case g.cyclic || handles+1 == kindDown:
				continue
			default:
				in.Arg = handles + 1 + g.IntN(kindDown-handles-1)
			}
			if g.chance(6) {
				in.Arg = kindStray
			}
			if in.Op != opAfter {
				in.To = g.target(group, child)
			} else {
				in.Span = 1
			}
		case opKill, opMonitor:
			in.To = g.target(group, child)
		case opSet:
			in.Arg = g.IntN(values)
		case opEmit:
			in.Arg = oneOf(g, eventLog, eventLog, eventLeader)
		case opSpawn:
			if child {
				continue
			}
			in.Arg = g.actors()
		case opLoad, opStore, opUpdate:
			in.Arg = 1 + group%g.Cells
			if g.chance(25) {
				in.Arg = g.IntN(g.Cells + 1)
			}
		}
		code = append(code, in)
	}
	return code
}

func (g *generator) target(group int, child bool) target {
	switch {
	case g.chance(g.mingling):
		return target(1 + g.IntN(g.actors()))
	case child && g.chance(60):
		return toParent
	case slices.Contains(g.ops, opSpawn) && g.chance(40):
		return toChild
	case g.chance(25):
		return oneOf(g, toSender, toSender, toSender, toSelf, toMain)
	}
	return g.member(group)
}

func (g *generator) member(group int) target {
	return target(g.groups[group] + g.IntN(g.groups[group+1]-g.groups[group]))
}

func (g *generator) writeMain() {
	for id := range g.actors() {
		g.Main = append(g.Main, instr{Op: opSpawn, Arg: id})
	}
	for group := range len(g.groups) - 1 {
		for range oneOf(g, 1, 1, 2, 2, 3) {
			g.Main = append(g.Main, instr{Op: opSend, To: g.member(group), Arg: oneOf(g, 0, 0, 0, 0, 1, 1, 2, kindStray)})
		}
	}
	for range oneOf(g, 0, 0, 1, 2) {
		in := oneOf(g, instr{Op: opChoose}, instr{Op: opChoose}, instr{Op: opInc}, instr{Op: opInc}, instr{Op: opEmit},
			instr{Op: opYield}, instr{Op: opAfter}, instr{Op: opKill, To: g.member(0)}, instr{Op: opSend, To: 1})
		g.Main = slices.Insert(g.Main, g.IntN(len(g.Main)+1), in)
	}
}

func (g *generator) condition() (c condition) {
	for range 1 + g.IntN(2) {
		if g.Cells > 0 && g.chance(30) {
			c = append(c, part{Cell: 1 + g.IntN(g.Cells), Is: oneOf[int8](g, 1, 2, 2, 3)})
		} else {
			c = append(c, part{Actor: 1 + g.IntN(g.actors()), Is: oneOf[int8](g, 0, 2, 2, 3, 3, 3, 4, 4)})
		}
	}
	return c
}
