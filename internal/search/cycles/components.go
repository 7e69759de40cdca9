// Package cycles finds the cycles of a graph, and among them the fair ones: those
// that serve every task that is enabled anywhere on the way round.
package cycles

// Components finds strongly connected components with Tarjan's algorithm,
// without recursion. Vertices are small numbers, and may come into being as
// Successors names them.
type Components struct {
	// Successors appends a vertex's successors. It is called once for each.
	Successors func(to []int32, v int32) []int32
	// Found is given each component, after all those it leads to, and whether it
	// holds a cycle. It returns false to stop.
	Found func(members []int32, cyclic bool) bool

	// rank is 0 before a visit, then 1 more than the place on the stack, then done.
	rank  []int32
	stack []int32
	todo  []int32
}

const done = -1

// From visits what a vertex leads to, and reports false if Found stopped it.
func (c *Components) From(root int32) bool {
	type frame struct {
		v, low  int32
		todo    int // where its successors start
		hasLoop bool
	}
	var path []frame
	rank := func(v int32) int32 {
		c.rank = append(c.rank, make([]int32, max(0, int(v)+1-len(c.rank)))...)
		return c.rank[v]
	}
	enter := func(v int32) {
		c.stack = append(c.stack, v)
		c.rank[v] = int32(len(c.stack))
		path = append(path, frame{v: v, low: c.rank[v], todo: len(c.todo)})
		c.todo = c.Successors(c.todo, v)
	}
	if rank(root) == 0 {
		enter(root)
	}
	for len(path) > 0 {
		top := &path[len(path)-1]
		if len(c.todo) > top.todo {
			next := c.todo[len(c.todo)-1]
			c.todo = c.todo[:len(c.todo)-1]
			if r := rank(next); r == 0 {
				enter(next)
			} else if r != done {
				top.low, top.hasLoop = min(top.low, r), true
			}
			continue
		}
		f := *top
		path = path[:len(path)-1]
		if f.low < c.rank[f.v] {
			path[len(path)-1].low = min(path[len(path)-1].low, f.low)
			continue
		}
		members := c.stack[f.low-1:]
		c.stack = c.stack[:f.low-1]
		for _, v := range members {
			c.rank[v] = done
		}
		if !c.Found(members, len(members) > 1 || f.hasLoop) {
			return false
		}
	}
	return true
}
