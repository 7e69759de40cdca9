package reference

import (
	"errors"
	"slices"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// A question is one property, as the engine takes it and as the interpreter
// answers it.
type question struct {
	name     string
	property sched.Property
	// violated is the answer for runs of at most the given steps.
	violated func(g graph, steps int) bool
	// awaited is set for liveness: it reports a step that settles the question,
	// so that a fair cycle before any such step is a violation too.
	awaited func(g graph, e edge) bool
	// owing, if set, remembers whether anything is awaited. If not, it is from the start.
	owing func(g graph) memo
}

var errObjection = errors.New("objection")

func questions(p *program) []question {
	goal := func(w *sched.World) bool { return p.Goal.holds(look(w)) }
	forbid := func(w *sched.World) error {
		if goal(w) {
			return errObjection
		}
		return nil
	}
	atGoal := func(n *node) bool { return p.Goal.holds(n.view) }
	// Eventually and Sometimes skip worlds from before the first state, so their goal needs one.
	counts := func(v view) bool { return p.Goal.holds(v) && slices.Max(v.Actors[:]) >= 2 }
	hope := func(w *sched.World) bool { return counts(look(w)) }
	atHope := func(n *node) bool { return counts(n.view) }
	return append([]question{
		{name: "NoCrash", property: properties.NoCrash(), violated: meets(hazardCrash)},
		{name: "FIFO", property: properties.FIFO(), violated: meets(hazardOvertaking)},
		{name: "NoRetry", property: properties.NoRetry(), violated: meets(hazardRetry)},
		{name: "NoDoubleEffect", property: properties.NoDoubleEffect(), violated: meets(hazardDoubleEffect)},
		{name: "NoDoubleSend", property: properties.NoDoubleSend(), violated: meets(hazardDoubleSend)},
		{name: "NoDeadlock", property: properties.NoDeadlock(), violated: reaches((*node).deadlocked)},
		{name: "UniqueLeader", property: properties.UniqueLeader[leader](), violated: remembers(firstLeader, twoLeaders)},
		{name: "Always", property: properties.Always("Always", forbid), violated: reaches(atGoal)},
		{name: "AtEnd", property: properties.AtEnd("AtEnd", forbid),
			violated: reaches(func(n *node) bool { return n.finished() && atGoal(n) })},
		{name: "Sometimes", property: properties.Sometimes("Sometimes", hope),
			violated: func(g graph, steps int) bool { return !reaches(atHope)(g, steps) }},
		{name: "Observer", violated: remembers(digest, badDigest), property: properties.Observer[int, logged]{
			Name: "Observer",
			On: func(digest int, from actor.ID, e logged) (int, error) {
				if digest = fold(digest, int(from), e.Value); digest == badDigest {
					return digest, errObjection
				}
				return digest, nil
			},
		}},
		{name: "Termination", property: properties.Termination(), violated: reaches((*node).deadlocked),
			awaited: func(graph, edge) bool { return false }},
		awaits("Eventually", properties.Eventually("Eventually", hope), func(g graph, e edge) bool { return atHope(g[e.to]) }),
		awaits("Emits", properties.Emits[leader](), func(_ graph, e edge) bool {
			return slices.ContainsFunc(e.emitted, func(e emission) bool { return e.kind == eventLeader })
		}),
	}, progressQuestions(p)...)
}

func progressQuestions(p *program) []question {
	premise := func(w *sched.World) bool { return p.Premise.holds(look(w)) }
	goal := func(w *sched.World) bool { return p.Goal.holds(look(w)) }
	// The memory is 0 while nothing is awaited, and otherwise 1 + the time waited.
	leadsTo := func(name string, property sched.Property, timed bool) question {
		late := p.Within + 2
		q := question{name: name, property: property}
		q.awaited = func(g graph, e edge) bool { return p.Goal.holds(g[e.to].view) }
		q.owing = func(g graph) memo {
			return func(waited int, e edge) (int, bool) {
				if timed && waited > 0 {
					waited = min(waited+e.elapsed, late)
				}
				switch {
				case waited == late:
				case q.awaited(g, e):
					waited = 0
				case waited == 0 && p.Premise.holds(g[e.to].view):
					waited = 1
				}
				return waited, true
			}
		}
		q.violated = func(g graph, steps int) bool {
			return slices.ContainsFunc(g.walk(steps, q.owing(g)), func(v visit) bool {
				return v.memory == late || v.memory > 0 && g[v.node].ends()
			})
		}
		return q
	}
	all := []question{leadsTo("LeadsTo", properties.LeadsTo("LeadsTo", premise, goal), false)}
	if p.Clock.On {
		all = append(all, leadsTo("LeadsToWithin", properties.LeadsToWithin("LeadsToWithin", seconds(p.Within), premise, goal), true))
	}
	return all
}

func forgetful(int, edge) (int, bool) { return 0, true }

func reaches(bad func(*node) bool) func(graph, int) bool {
	return func(g graph, steps int) bool {
		return slices.ContainsFunc(g.walk(steps, forgetful), func(v visit) bool { return bad(g[v.node]) })
	}
}

func remembers(remember memo, bad int) func(graph, int) bool {
	return func(g graph, steps int) bool {
		return steps > 0 && slices.ContainsFunc(g.walk(steps-1, remember), func(v visit) bool {
			return slices.ContainsFunc(slices.Concat(g[v.node].edges, g[v.node].discarded), func(e edge) bool {
				memory, _ := remember(v.memory, e)
				return memory == bad
			})
		})
	}
}

func meets(h hazard) func(graph, int) bool {
	return remembers(func(_ int, e edge) (int, bool) { return int(e.hazards & h), true }, int(h))
}

const twoLeaders = maxActors + 1

func firstLeader(first int, e edge) (int, bool) {
	for _, event := range e.emitted {
		if event.kind == eventLeader && first == nobody {
			first = event.from
		} else if event.kind == eventLeader && first != event.from {
			first = twoLeaders
		}
	}
	return first, true
}

func digest(digest int, e edge) (int, bool) {
	for _, event := range e.emitted {
		if event.kind == eventLog {
			digest = fold(digest, event.from, event.value)
		}
	}
	return digest, true
}

// before returns the nodes that runs reach before an awaited step.
func (g graph) before(steps int, awaited func(graph, edge) bool) (nodes []int) {
	for _, v := range g.walk(steps, func(_ int, e edge) (int, bool) { return 0, !awaited(g, e) }) {
		nodes = append(nodes, v.node)
	}
	return nodes
}

func awaits(name string, property sched.Property, awaited func(graph, edge) bool) question {
	return question{name, property, func(g graph, steps int) bool {
		return slices.ContainsFunc(g.before(steps, awaited), func(n int) bool { return g[n].ends() })
	}, awaited, nil}
}

// loops reports whether a fair cycle violates q.
func (q question) loops(g graph) bool {
	if q.awaited == nil {
		return false
	}
	nodes := g.before(unbounded, q.awaited)
	if q.owing != nil {
		nodes = nil
		for _, v := range g.walk(unbounded, q.owing(g)) {
			if v.memory > 0 {
				nodes = append(nodes, v.node)
			}
		}
		slices.Sort(nodes)
		nodes = slices.Compact(nodes)
	}
	return g.hasFairCycle(nodes, func(e edge) bool { return !q.awaited(g, e) })
}
