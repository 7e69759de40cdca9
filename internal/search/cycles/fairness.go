package cycles

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/schedule"
)

// Vertex is a state in a strongly connected component.
type Vertex struct {
	Hash    uint64
	Enabled []uint64 // the tasks that could be served here
	Arcs    []Arc    // the steps that stay in the component
	// region is the part of the component in which a fair cycle through the vertex
	// could still lie, and number is the vertex's place in it.
	region *region
	number int32
}

// Arc is a step, with the tasks that it serves.
type Arc struct {
	To     *Vertex
	Served []uint64
	Step   *schedule.Step
}

type region struct{ vertices []*Vertex }

// Fair returns the vertices of a component that lie on a fair cycle.
func Fair(component []*Vertex, interrupted func() bool) (fair []*Vertex) {
	whole := &region{component}
	for _, v := range component {
		v.region = whole
	}
	for todo := []*region{whole}; len(todo) > 0 && !interrupted(); {
		r := todo[len(todo)-1]
		parts, isFair := r.refine()
		if todo = append(todo[:len(todo)-1], parts...); isFair {
			fair = append(fair, r.vertices...)
		}
	}
	return fair
}

// refine judges a strongly connected region. It is fair if a tour of all of it
// serves every task that is enabled anywhere in it. If not, a fair cycle can
// only lie where the unserved tasks are never enabled: those parts are returned.
func (r *region) refine() (parts []*region, fair bool) {
	served := map[uint64]bool{}
	for _, v := range r.vertices {
		for _, a := range v.Arcs {
			for _, task := range a.Served {
				served[task] = served[task] || a.To.region == r
			}
		}
	}
	var rest []*Vertex
	for _, v := range r.vertices {
		if slices.ContainsFunc(v.Enabled, func(task uint64) bool { return !served[task] }) {
			v.region = nil
		} else {
			v.number, rest = int32(len(rest)), append(rest, v)
		}
	}
	if len(rest) == len(r.vertices) {
		return nil, true
	}
	c := Components{
		Successors: func(to []int32, v int32) []int32 {
			for _, a := range rest[v].Arcs {
				if a.To.region == r {
					to = append(to, a.To.number)
				}
			}
			return to
		},
		Found: func(members []int32, cyclic bool) bool {
			part := new(region)
			for _, v := range members {
				rest[v].region, part.vertices = part, append(part.vertices, rest[v])
			}
			if cyclic {
				parts = append(parts, part)
			}
			return true
		},
	}
	for v := range rest {
		c.From(int32(v))
	}
	return parts, false
}

// LoopThrough returns a short fair cycle through a vertex that Fair returned. It
// heads for the nearest step that some waiting task is owed, and goes home when none is.
func LoopThrough(home *Vertex) (steps []schedule.Step) {
	owed, served := map[uint64]bool{}, map[uint64]bool{}
	at := home
	visit := func(v *Vertex) {
		at = v
		for _, task := range v.Enabled {
			if !served[task] {
				owed[task] = true
			}
		}
	}
	for visit(home); at != home || len(owed) > 0; {
		for _, a := range routeFrom(at, func(a *Arc) bool {
			return len(owed) == 0 && a.To == home || slices.ContainsFunc(a.Served, func(task uint64) bool { return owed[task] })
		}) {
			for _, task := range a.Served {
				served[task] = true
				delete(owed, task)
			}
			steps = append(steps, *a.Step)
			visit(a.To)
		}
	}
	return steps
}

// routeFrom returns the shortest way, within the region, through an arc that is wanted.
func routeFrom(from *Vertex, wanted func(*Arc) bool) (route []*Arc) {
	type hop struct {
		from *Vertex
		by   *Arc
	}
	reached := map[*Vertex]hop{from: {}}
	for queue := []*Vertex{from}; ; queue = queue[1:] {
		v := queue[0]
		for i := range v.Arcs {
			a := &v.Arcs[i]
			if a.To.region != from.region {
				continue
			}
			if wanted(a) {
				for h := (hop{v, a}); h.by != nil; h = reached[h.from] {
					route = append(route, h.by)
				}
				slices.Reverse(route)
				return route
			}
			if _, seen := reached[a.To]; !seen {
				reached[a.To], queue = hop{v, a}, append(queue, a.To)
			}
		}
	}
}
