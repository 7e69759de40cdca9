package reference

import (
	"maps"
	"slices"
	"testing"

	"github.com/doubletake-go/doubletake/sched"
)

// TestRandomFeatures compares programs that are each built round one part of the
// semantics, which the general ones leave out or seldom reach.
func TestRandomFeatures(t *testing.T) {
	takeTurns(t)
	for _, family := range []struct {
		name  string
		build func(*generator)
		// share is the family's percentage of the checks.
		share int
		// expected is what a run of the default length must have met.
		expected []string
	}{
		{"time", (*generator).buildTimed, 12, []string{"LeadsToWithin violated: true", "LeadsToWithin violated: false", "shrunk"}},
		{"calls", (*generator).buildCalling, 12, []string{"reduced", "shrunk"}},
		{"timed calls", (*generator).buildTimedCalls, 12, []string{"LeadsToWithin violated: true", "LeadsToWithin violated: false"}},
		{"progress", (*generator).buildLooping, 10, []string{"LeadsTo violated: true", "LeadsTo violated: false"}},
		{"late captures", (*generator).buildCapturing, 6, []string{"compared"}},
		{"spawns in a partition", (*generator).buildSplitting, 4, []string{"compared"}},
	} {
		t.Run(family.name, func(t *testing.T) {
			seen, failures := map[string]int{}, 0
			for i := 0; i < checks()*family.share/100 && failures < maxFailures; i++ {
				g := newGenerator(i)
				family.build(g)
				switch err := compare(g.program, seen); {
				case err == nil:
					seen["compared"]++
				case disagrees(err):
					minimise(g.program, func() bool { return disagrees(compare(g.program, map[string]int{})) })
					t.Errorf("program %d: %v\nin %#v", i, compare(g.program, seen), g.program)
					failures++
				default:
					seen[err.Error()]++
				}
			}
			for _, what := range slices.Sorted(maps.Keys(seen)) {
				t.Logf("%7d %s", seen[what], what)
			}
			for _, what := range family.expected {
				if checks() >= defaultChecks && seen[what] == 0 {
					t.Errorf("no program exercised %q", what)
				}
			}
		})
	}
}

const maxFailures = 2

// buildSmall makes a general program with few actors and the given operations among
// its own. Time and calls multiply the worlds, so there is no room for more.
func (g *generator) buildSmall(cyclic int, ops ...op) {
	g.Delivery, g.cyclic, g.mingling = sched.Delivery(1+g.IntN(6)), g.chance(cyclic), oneOf(g, 0, 10)
	g.chooseOps()
	g.ops = append(g.ops, ops...)
	g.cast(func(group int) role { return g.role(group, false) }, oneOf(g, []int{1}, []int{2}, []int{2}, []int{2}, []int{2}, []int{3}, []int{1, 1}, []int{2, 1})...)
	g.addFaults(oneOf(g, 0, 0, 0, 1, 1))
	if g.chance(15) {
		g.Faults.Kills++
	}
	if g.chance(15) {
		g.Bounds.Mail = oneOf(g, sched.None, 1, 1, 1, 2, 2, 2, 3)
	}
	if g.Delivery <= sched.Outbox && g.chance(15) {
		g.Bounds.Preemptions = oneOf(g, sched.None, 1)
	}
	if g.chance(5) {
		g.Discard = g.condition()
	}
	g.Goal, g.Premise = g.condition()[:1], g.condition()[:1]
	if g.chance(60) { // One actor's states follow each other more often than two actors' do.
		id, first := 1+g.IntN(g.actors()), g.IntN(values)
		g.Premise = condition{{Actor: id, Is: int8(2 + first)}}
		g.Goal = condition{{Actor: id, Is: int8(2 + (first+oneOf(g, 1, 1, 2))%values)}}
	}
}

// eachCode calls edit with every piece of code.
func (g *generator) eachCode(edit func(code *[]instr)) {
	edit(&g.Main)
	for i := range g.Roles {
		edit(&g.Roles[i].Init)
		for kind := range g.Roles[i].On {
			edit(&g.Roles[i].On[kind])
		}
	}
}

func (g *generator) insert(code *[]instr, from int, in instr) {
	*code = slices.Insert(*code, from+g.IntN(len(*code)-from+1), in)
}

func (g *generator) buildTimed() {
	g.buildSmall(40, opAfter, opAfter, opAfter, opAfter, opCancel, opInc)
	g.addClock()
}

func (g *generator) buildCalling() {
	g.buildSmall(30)
	g.addCalls()
	if g.chance(10) {
		g.Bounds.Steps = g.actors() + 3 + g.IntN(10)
	}
}

func (g *generator) buildTimedCalls() {
	g.buildSmall(30, opAfter)
	g.addCalls()
	g.addClock()
}

// buildLooping makes actors that go round their states for ever.
func (g *generator) buildLooping() {
	g.buildSmall(100, opInc, opInc, opChoose)
	for id := range g.actors() {
		if r := &g.Roles[id]; g.chance(60) {
			r.On[0] = append(slices.DeleteFunc(r.On[0], instr.sends), instr{Op: oneOf(g, opInc, opInc, opChoose)},
				oneOf(g, instr{Op: opAfter, Span: 1}, instr{Op: opSend, To: g.member(0)}))
		}
	}
	if g.chance(50) {
		g.addCalls()
	}
	if g.chance(50) {
		g.addClock()
	}
}

// addClock gives a program a clock that Explore accepts, and lengths to go with it.
func (g *generator) addClock() {
	c := &g.Clock
	c.On, c.Tick, g.Within = true, oneOf(g, 0, 1, 1, 2), g.IntN(7)
	length := func() int { return oneOf(g, 1, 1, 2, 2, 3) }
	if c.Tick == 0 {
		length = func() int { return oneOf(g, 2, 2, 4, 4, 6) }
	}
	readsNow := g.chance(35) && (c.Tick > 0 || !g.strikesAnyTime())
	if c.Tick > 0 {
		if g.Delivery != sched.Exceptions && g.Delivery != sched.Channels && g.chance(65) {
			c.Latency = oneOf(g, 1, 1, 2)
		}
		if readsNow && g.chance(40) {
			c.Skew = 1
		}
		if g.chance(35) {
			g.Faults.Pauses, c.Pause = oneOf(g, 1, 1, 1, 2), length()
		}
	}
	if readsNow && g.cyclic || g.chance(12) {
		c.Until = length() + oneOf(g, 0, length())
	}
	g.eachCode(func(code *[]instr) {
		for i := range *code {
			if in := &(*code)[i]; in.Op == opAfter && !g.cyclic && g.chance(15) {
				in.Span = 0
			} else if in.Span > 0 {
				in.Span = length()
			}
		}
		if readsNow && g.chance(35) {
			g.insert(code, 0, instr{Op: opNow})
		}
	})
}

// addCalls turns some sends into calls, and has handlers answer at once, later, or
// through another actor.
func (g *generator) addCalls() {
	keeps := g.chance(50)
	g.eachCode(func(code *[]instr) {
		for i := range *code {
			in := &(*code)[i]
			if in.Op == opSend && g.chance(45) {
				in.Op, in.Span = opCall, oneOf(g, 0, 1, 1)
			}
			in.Carry = keeps && (in.sends() || in.Op == opAfter) && g.chance(50)
		}
	})
	for i := range g.Roles {
		for kind := range kindDown {
			// A reply to what was no call is a note of the last kind, which only calls answer.
			code, reply := &g.Roles[i].On[kind], instr{Op: opReply, Arg: kindDown - 1, Masked: g.chance(15)}
			if kind == kindDown-1 && !g.cyclic {
				if keeps && g.chance(50) {
					g.insert(code, 0, instr{Op: opKeep})
				}
				continue
			}
			if g.chance(oneOf(g, 40, 80)) && kind < kindDown-1 {
				g.insert(code, 0, reply)
				if !keeps || g.chance(70) {
					continue
				}
			}
			if reply.Op = opAnswer; keeps && g.chance(60) {
				g.insert(code, 0, reply)
			}
			if keeps && g.chance(70) {
				g.insert(code, 0, instr{Op: opKeep})
			}
		}
	}
}

// buildCapturing makes actors that read a variable which Main sets last of all, from
// a Choose or from a cell. One more actor writes that cell, so the engine's guess of
// it is often wrong. Nobody can reach the writer, so a guess cannot make itself true.
func (g *generator) buildCapturing() {
	g.buildSmall(10, opLate)
	g.Bounds, g.Discard, g.Faults = sched.Bounds{}, nil, sched.Faults{}
	g.Cells++
	g.Roles = append(g.Roles, role{Init: []instr{{Op: opUpdate, Arg: g.Cells}}})
	lastSpawn := slices.IndexFunc(g.Main, func(in instr) bool { return in.Op == opSpawn && in.Arg == g.actors()-1 })
	g.Main = slices.Insert(g.Main, lastSpawn+1, instr{Op: opSpawn, Arg: len(g.Roles) - 1})
	g.insert(&g.Main, lastSpawn+2, oneOf(g, instr{Op: opChoose}, instr{Op: opLoad, Arg: g.Cells}, instr{Op: opLoad, Arg: g.Cells}))
	g.insert(&g.Roles[g.member(0)-1].On[g.IntN(kindDown)], 0, instr{Op: opLate})
}

// buildSplitting makes an actor that spawns while the network may be split. The send
// before the spawn shows whether it was, and those after it which side the child is on.
func (g *generator) buildSplitting() {
	g.buildSmall(0)
	g.Faults, g.Bounds = sched.Faults{Partitions: 1}, sched.Bounds{}
	g.Main = slices.DeleteFunc(g.Main, func(in instr) bool { return in.Op != opSpawn && g.chance(80) })
	first, parent, child := &g.Roles[0], &g.Roles[g.actors()-1], &g.Roles[g.actors()]
	first.On[2] = []instr{{Op: opInc}}
	parent.Init = []instr{{Op: opSend, To: 1, Arg: 2}, {Op: opYield}, {Op: opSpawn, Arg: g.actors()}, {Op: opSend, To: toChild, Arg: 1}}
	child.On[1] = append(child.On[1], instr{Op: opInc}, instr{Op: opSend, To: oneOf(g, toParent, 1), Arg: 2})
}
