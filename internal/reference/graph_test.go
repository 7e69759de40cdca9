package reference

import (
	"errors"
	"slices"
)

// A graph holds every world of a program, whatever its bound on steps. Node 0
// is where runs start.
type graph []*node

type node struct {
	view  view
	edges []edge
	// owed lists the turns that can be taken here, cut or not.
	owed []turn
	busy bool
	// stalled says that time cannot pass, though a deadline lies ahead or the program reads the clock.
	stalled bool
	// foretold says that the run rests on a guess of how Main ends.
	foretold bool
	// cut says that a step from here was discarded or passed a bound.
	cut bool
	// discarded holds the steps that a Discard or the bound on mail cut. What happened in them counts.
	discarded []edge
}

type edge struct {
	record
	to int
}

func (n *node) ends() bool       { return len(n.owed) == 0 }
func (n *node) finished() bool   { return n.ends() && !n.busy }
func (n *node) deadlocked() bool { return n.ends() && n.busy }

var (
	errTooLarge    = errors.New("too large")
	errUnsupported = errors.New("beyond the interpreter")
)

// maxWorlds is lowered for a run of the default length, in which the few large
// programs would take most of the time.
var maxWorlds = 2500

const maxQueued = 8

func (w *world) overgrown() bool {
	return len(w.processes) > maxActors+1 || len(w.cells) > maxCells || len(w.flight) > maxQueued ||
		slices.ContainsFunc(w.processes, func(p process) bool {
			return len(p.inbox)+len(p.threads) > maxQueued || len(p.watchers) > maxQueued
		})
}

func interpret(p *program) (g graph, err error) {
	if p.namesBeyondForecast() {
		return nil, errUnsupported
	}
	numbers, index := numbering{}, map[string]int{}
	var worlds []*world
	find := func(w *world) int {
		key := w.key(numbers)
		if _, ok := index[key]; !ok {
			index[key] = len(worlds)
			worlds = append(worlds, w)
		}
		return index[key]
	}
	find(newWorld(p))
	readsNow := false
	for i := 0; i < len(worlds) && err == nil; i++ {
		n := &node{view: worlds[i].view(), busy: worlds[i].busy()}
		n.owed = worlds[i].steps(func(s *step) {
			readsNow = readsNow || s.readNow
			switch {
			case s.belied:
			case s.unsupported:
				err = errUnsupported
			case s.overgrown() || len(worlds) > maxWorlds:
				err = errTooLarge
			case s.cut:
				n.cut = true
			case s.overflowed || p.Discard.holds(s.view()):
				n.cut, n.discarded = true, append(n.discarded, edge{record: s.record})
			default:
				n.edges = append(n.edges, edge{s.record, find(s.world)})
			}
		})
		n.foretold = worlds[i].late != 0 && len(worlds[i].processes[0].threads) > 0
		if n.foretold && (n.ends() || n.cut) {
			err = errUnsupported
		}
		g = append(g, n)
	}
	for i, n := range g {
		n.stalled = (readsNow || worlds[i].deadlineAhead()) && !slices.Contains(n.owed, turn{wait: true})
	}
	if err == nil && p.uses(opLate) {
		g = g.borneOut()
	}
	return g, err
}

// borneOut returns g without the worlds from which Main cannot end as foretold.
func (g graph) borneOut() (kept graph) {
	possible := make([]bool, len(g))
	for changed := true; changed; {
		changed = false
		for i, n := range slices.Backward(g) {
			if !possible[i] && (!n.foretold || slices.ContainsFunc(n.edges, func(e edge) bool { return possible[e.to] })) {
				possible[i], changed = true, true
			}
		}
	}
	index := make([]int, len(g))
	for i, n := range g {
		if possible[i] {
			index[i], kept = len(kept), append(kept, n)
		}
	}
	for _, n := range kept {
		n.edges = slices.DeleteFunc(n.edges, func(e edge) bool { return !possible[e.to] })
		for i := range n.edges {
			n.edges[i].to = index[n.edges[i].to]
		}
	}
	return kept
}

// stopsTheClock reports whether a fair run can stay stalled for ever.
func (g graph) stopsTheClock() bool {
	var stalled []int
	for i, n := range g {
		if n.stalled {
			stalled = append(stalled, i)
		}
	}
	return g.hasFairCycle(stalled, func(edge) bool { return true })
}

// A visit is a node together with what a property remembers of the way there.
type visit struct{ node, memory int }

// A memo gives a property's memory after a step, or false to go no further.
type memo func(memory int, e edge) (int, bool)

const unbounded = 1 << 30

// walk returns the visits that runs of at most the given steps can make.
func (g graph) walk(steps int, remember memo) []visit {
	visits, depth := []visit{{}}, map[visit]int{{}: 0}
	for i := 0; i < len(visits) && depth[visits[i]] < steps; i++ {
		from := visits[i]
		for _, e := range g[from.node].edges {
			memory, ok := remember(from.memory, e)
			to := visit{e.to, memory}
			if _, seen := depth[to]; ok && !seen {
				depth[to] = depth[from] + 1
				visits = append(visits, to)
			}
		}
	}
	return visits
}

// components returns the strongly connected components among some nodes, along
// the edges that keep allows. It is Kosaraju's algorithm.
func (g graph) components(nodes []int, keep func(edge) bool) (all [][]int) {
	forward, backward := map[int][]int{}, map[int][]int{}
	left := map[int]bool{}
	for _, n := range nodes {
		left[n] = true
	}
	for _, n := range nodes {
		for _, e := range g[n].edges {
			if left[e.to] && keep(e) {
				forward[n], backward[e.to] = append(forward[n], e.to), append(backward[e.to], n)
			}
		}
	}
	var finish func(n int, links map[int][]int, order []int) []int
	finish = func(n int, links map[int][]int, order []int) []int {
		if !left[n] {
			return order
		}
		left[n] = false
		for _, to := range links[n] {
			order = finish(to, links, order)
		}
		return append(order, n)
	}
	var order []int
	for _, n := range nodes {
		order = finish(n, forward, order)
	}
	for _, n := range nodes {
		left[n] = true
	}
	for _, n := range slices.Backward(order) {
		if c := finish(n, backward, nil); len(c) > 1 || len(c) == 1 && slices.Contains(forward[n], n) {
			all = append(all, c)
		}
	}
	return all
}

// hasFairCycle looks among some nodes for a cycle that serves every turn owed on
// it. One rule covers the actors too: an actor that is not blocked stays able to
// step until it does.
func (g graph) hasFairCycle(nodes []int, keep func(edge) bool) bool {
	for _, component := range g.components(nodes, keep) {
		inside, served := map[int]bool{}, map[turn]bool{}
		for _, n := range component {
			inside[n] = true
		}
		for _, n := range component {
			for _, e := range g[n].edges {
				for _, t := range e.served {
					served[t] = served[t] || inside[e.to] && keep(e)
				}
			}
		}
		content := slices.DeleteFunc(slices.Clone(component), func(n int) bool {
			return slices.ContainsFunc(g[n].owed, func(t turn) bool { return !served[t] })
		})
		if len(content) == len(component) || g.hasFairCycle(content, keep) {
			return true
		}
	}
	return false
}

func (g graph) cyclic() bool {
	nodes := make([]int, len(g))
	for i := range nodes {
		nodes[i] = i
	}
	return len(g.components(nodes, func(edge) bool { return true })) > 0
}
