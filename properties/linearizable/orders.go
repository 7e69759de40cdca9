package linearizable

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
)

// orders is the graph of the orders in which the calls of a history, up to the
// end of some round, can take effect. Orders that come to the same share a node.
type orders[S, I, O any] struct {
	*stepper[S, I, O]
	calls []call // by index in Ops
	nodes []node
	// newest finds the last node with a given head; node.older leads to the rest.
	newest   map[string]int
	headSize int
	due      int // how many calls returned by the round
	scratch  []byte
	// work counts what has been done, since a limit in seconds would make a verdict
	// depend on the machine.
	work int
}

// What things add to orders.work, roughly in proportion to their time.
const (
	workOfComparison = 1
	workOfEdge       = 16
	workOfStep       = 128
)

// call is an operation as the graph needs it.
type call struct {
	input, output    number
	called, returned int  // returned is the greatest int if it has not
	due              bool // it returned by the round
	// A spare call need never take effect, and nobody will ask for its output.
	spare bool
	// twin is the last spare call before this one with the same input, or -1. Twins
	// can stand in for each other, so they only take effect in order.
	twin int
	bit  int // says in a place whether it has taken effect
	slot int // where a place keeps its output; 0 if it is not kept
}

// A place says where an order has led. Its head has the number of the state, those
// of the outputs that open calls would have to return, and a bit for each call
// that is not spare. The rest has a bit for each spare call.
type place string

const numberSize = 4

func (p place) has(c *call) bool { return p[c.bit/8]>>(c.bit%8)&1 == 1 }

func (p place) number(at int) number {
	return number(binary.LittleEndian.Uint32([]byte(p[at : at+numberSize])))
}

type node struct {
	place
	owed  int // how many due calls have yet to take effect
	older int // another node with the same head, or -1
	// implied says that the node follows from another that owes nothing.
	implied bool
}

// newOrders returns a graph that has only the nodes of the history's ways. A
// question that is not about future returns can treat every open call as spare.
func newOrders[S, I, O any](s *stepper[S, I, O], h *history[S, I, O], round int, openAreSpare bool) *orders[S, I, O] {
	g := &orders[S, I, O]{stepper: s, calls: make([]call, 0, len(h.Ops)), newest: map[string]int{}, headSize: numberSize}
	lastSpare := map[number]int{}
	for i := 0; i < len(h.Ops) && h.Ops[i].Called <= round; i++ {
		o := &h.Ops[i]
		c := call{input: s.number(o.Input), called: o.Called, returned: math.MaxInt, due: o.returnedBy(round), twin: -1}
		switch {
		case o.Returned > 0:
			c.returned, c.output = o.Returned, s.number(o.Output)
		case o.GivenUp || openAreSpare:
			if twin, ok := lastSpare[c.input]; ok {
				c.twin = twin
			}
			c.spare, lastSpare[c.input] = true, i
		default:
			c.slot = g.headSize
			g.headSize += numberSize
		}
		if c.due {
			g.due++
		}
		g.calls = append(g.calls, c)
	}
	g.headSize = g.assignBits(g.headSize, false)
	g.scratch = make([]byte, g.assignBits(g.headSize, true))
	if h.Ways == nil {
		g.addWay(way[S, O]{State: s.model.Init})
	}
	for _, w := range h.Ways {
		g.addWay(w)
	}
	return g
}

// assignBits gives bits to the spare calls or to the others, in the bytes from start to end.
func (g *orders[S, I, O]) assignBits(start int, spare bool) (end int) {
	bit := 8 * start
	for i := range g.calls {
		if c := &g.calls[i]; c.spare == spare {
			c.bit = bit
			bit++
		}
	}
	return (bit + 7) / 8
}

func (g *orders[S, I, O]) setNumber(at int, n number) {
	binary.LittleEndian.PutUint32(g.scratch[at:], uint32(n))
}

// addWay adds a way's node, unless a return has since ruled it out.
func (g *orders[S, I, O]) addWay(w way[S, O]) {
	clear(g.scratch)
	owed := g.due
	for _, e := range w.Effects {
		c := &g.calls[e.Op]
		for c.twin >= 0 && !place(g.scratch).has(&g.calls[c.twin]) {
			c = &g.calls[c.twin]
		}
		output := c.output
		if e.HasOutput {
			output = g.number(e.Output)
		}
		if !g.mark(c, output) {
			return
		}
		if c.due {
			owed--
		}
	}
	g.setNumber(0, g.number(w.State))
	g.add(owed, false)
}

// mark notes in the scratch place that a call took effect with an output. It
// reports false if the call returned something else.
func (g *orders[S, I, O]) mark(c *call, output number) bool {
	g.scratch[c.bit/8] |= 1 << (c.bit % 8)
	if c.slot > 0 {
		g.setNumber(c.slot, output)
	}
	return c.returned == math.MaxInt || g.sameOutput(output, c.output)
}

// add makes a node of the scratch place, unless there is one as good.
func (g *orders[S, I, O]) add(owed int, implied bool) {
	older, known := g.newest[string(g.scratch[:g.headSize])]
	if !known {
		older = -1
	}
	for i := older; i >= 0; i = g.nodes[i].older {
		if n := &g.nodes[i]; g.covers(n.place, g.scratch) {
			n.implied = n.implied || implied && string(n.place) == string(g.scratch)
			return
		}
	}
	p := place(g.scratch)
	g.newest[string(p[:g.headSize])] = len(g.nodes)
	g.nodes = append(g.nodes, node{p, owed, older, implied})
}

// covers reports whether p has spent no spare call that q has not. If their heads
// are the same, whatever can follow q can then follow p.
func (g *orders[S, I, O]) covers(p place, q []byte) bool {
	g.work += workOfComparison
	for i := g.headSize; i < len(p); i++ {
		if p[i]&^q[i] != 0 {
			return false
		}
	}
	return true
}

// ready appends the calls that can take effect next. A call has to wait for all
// that returned before it began.
func (g *orders[S, I, O]) ready(p place, calls []*call) []*call {
	firstReturn := math.MaxInt
	for i := 0; i < len(g.calls) && g.calls[i].called <= firstReturn; i++ {
		if c := &g.calls[i]; !p.has(c) && (c.twin < 0 || p.has(&g.calls[c.twin])) {
			calls, firstReturn = append(calls, c), min(firstReturn, c.returned)
		}
	}
	return calls
}

// follow adds the node that is reached if a call takes effect next.
func (g *orders[S, I, O]) follow(from node, c *call) {
	steps := len(g.steps)
	state, output := g.step(from.number(0), c.input)
	g.work += workOfEdge + workOfStep*(len(g.steps)-steps)
	copy(g.scratch, from.place)
	if !g.mark(c, output) {
		return
	}
	g.setNumber(0, state)
	if c.due {
		g.add(from.owed-1, false)
	} else {
		g.add(from.owed, from.owed == 0)
	}
}

// findOne looks, depth first, for an order that has every due call. It tries calls
// in the order of their returns, and spare ones only when the others have failed.
func (g *orders[S, I, O]) findOne(limit int) (found, known bool) {
	type visit struct {
		node   int
		spares bool
	}
	var stack []visit
	var calls []*call
	for pushed := 0; g.work <= limit; {
		for ; pushed < len(g.nodes); pushed++ {
			if g.nodes[pushed].owed == 0 {
				return true, true
			}
			stack = append(stack, visit{pushed, true}, visit{pushed, false})
		}
		if len(stack) == 0 {
			return false, true
		}
		v := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		from := g.nodes[v.node]
		calls = slices.DeleteFunc(g.ready(from.place, calls[:0]), func(c *call) bool { return c.spare != v.spares })
		slices.SortStableFunc(calls, func(a, b *call) int { return cmp.Compare(b.returned, a.returned) })
		for _, c := range calls {
			g.follow(from, c)
		}
	}
	return false, false
}

// findAll completes the graph, and reports whether the limit let it.
func (g *orders[S, I, O]) findAll(limit int) bool {
	var calls []*call
	for i := 0; i < len(g.nodes); i++ {
		if g.work > limit {
			return false
		}
		from := g.nodes[i]
		calls = g.ready(from.place, calls[:0])
		for _, c := range calls {
			g.follow(from, c)
		}
	}
	return true
}

// frontier returns the places of a complete graph that have every due call, less
// those that add nothing to the others.
func (g *orders[S, I, O]) frontier() (places []place) {
	for i, n := range g.nodes {
		if n.owed > 0 || n.implied {
			continue
		}
		// Older nodes were compared with this one when it was added.
		newer := g.newest[string(n.place[:g.headSize])]
		for newer != i && !g.covers(g.nodes[newer].place, []byte(n.place)) {
			newer = g.nodes[newer].older
		}
		if newer == i {
			places = append(places, n.place)
		}
	}
	return places
}
