package value

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/doubletake-go/doubletake/internal/pretty"
)

// A cell refers to others in every way that safe Go allows.
type cell struct {
	n      int
	number *int
	next   *cell
	window []cell
	pair   *[2]cell
	table  map[int]*cell
	boxed  any
}

// heap builds a tangle of cells from a seed. The fewer links, the likelier two
// seeds are to give equal values.
func heap(seed uint64, size, links int) *cell {
	r := rand.New(rand.NewPCG(seed, 0))
	arrays := [2][]cell{make([]cell, size), make([]cell, size)}
	tables := [2]map[int]*cell{{}, {}}
	root := &arrays[0][0]
	reached := []*cell{root}
	for range links {
		from, array, i := reached[r.IntN(len(reached))], arrays[r.IntN(2)], r.IntN(size-1)
		to := &array[i]
		reached = append(reached, to)
		switch r.IntN(7) {
		case 0:
			from.n++
		case 1:
			from.number = &to.n
		case 2:
			from.next = to
		case 3:
			end := i + 1 + r.IntN(size-i)
			from.window = array[i : i+r.IntN(end-i+1) : end]
		case 4:
			from.pair = (*[2]cell)(array[i:])
		case 5:
			from.table = tables[r.IntN(2)]
			from.table[r.IntN(3)] = to
		case 6:
			from.boxed = cons{head: to}
		}
	}
	return root
}

// observe is the reference for equality, and uses no reflection. It lists what
// a program could see, naming each int and map by when it was first reached.
// With scribble it also changes every int.
func observe(root *cell, scribble bool) string {
	var out []any
	names, tables, visited := map[*int]int{}, map[string]int{}, map[*cell]bool{}
	number := func(p *int) {
		if _, ok := names[p]; !ok && p != nil {
			names[p] = len(names) + 1
			if out = append(out, "=", *p); scribble {
				*p += 100
			}
		}
		out = append(out, names[p])
	}
	var visit func(*cell)
	visit = func(c *cell) {
		if c == nil {
			out = append(out, "nil")
			return
		}
		if number(&c.n); visited[c] {
			return
		}
		visited[c] = true
		number(c.number)
		visit(c.next)
		address := fmt.Sprintf("%p", c.table)
		if tables[address] == 0 {
			tables[address] = len(tables) + 1
		}
		out = append(out, len(c.window), cap(c.window), c.pair == nil, c.table == nil, len(c.table), tables[address], c.boxed == nil)
		for i := range cap(c.window) {
			visit(&c.window[:i+1][i])
		}
		if c.pair != nil {
			visit(&c.pair[0])
			visit(&c.pair[1])
		}
		for _, key := range slices.Sorted(maps.Keys(c.table)) {
			out = append(out, key)
			visit(c.table[key])
		}
		if c.boxed != nil {
			visit(c.boxed.(cons).head.(*cell))
		}
	}
	visit(root)
	return fmt.Sprintln(out...)
}

func TestAliasingMatchesReference(t *testing.T) {
	table := NewTable()
	values, sights := map[string]*Value{}, map[*Value]string{}
	const seeds = 4000
	for seed := range uint64(seeds) {
		original := heap(seed, 3+int(seed%3), 1+int(seed%16))
		want := observe(original, false)
		v := intern(t, table, func() any { return original })
		if old, ok := values[want]; ok && old != v {
			t.Fatalf("seed %d: equal values were told apart: %s", seed, v)
		}
		if old, ok := sights[v]; ok && old != want {
			t.Fatalf("seed %d: unequal values were taken for one: %s", seed, v)
		}
		values[want], sights[v] = v, want

		observe(original, true)
		observe(v.Copy().(*cell), true)
		c := v.Copy().(*cell)
		if seed%500 == 0 {
			runtime.GC()
		}
		if got := observe(c, false); got != want {
			t.Fatalf("seed %d: the copy shows\n%swant\n%s", seed, got, want)
		}
		if intern(t, table, func() any { return c }) != v {
			t.Fatalf("seed %d: the copy is another value", seed)
		}
	}
	if n := len(table.values); n < seeds/4 || n > seeds*9/10 {
		t.Errorf("%d values from %d seeds: both equal and unequal ones must be common", n, seeds)
	}
}

type vertex struct {
	label int
	edges map[*vertex]bool
}

func TestPointerKeysHaveOneOrder(t *testing.T) {
	set := func(vs ...*vertex) map[*vertex]bool {
		m := map[*vertex]bool{}
		for _, v := range vs {
			m[v] = true
		}
		return m
	}
	chain := func(last int) *node {
		n := &node{n: last}
		for range 100 {
			n = &node{next: n}
		}
		return n
	}
	table := NewTable()
	shapes := []func(a, b, c, d *vertex) any{
		func(a, b, c, d *vertex) any { return set(a, b, c, d) },
		func(a, b, c, d *vertex) any { return cons{set(a, b, c, d), &cons{new([]*vertex{c, a, d, b}), nil}} },
		func(a, b, c, d *vertex) any { return cons{set(a, b, c), map[*vertex]int{a: 1, b: 2, c: 3}} },
		func(a, b, c, d *vertex) any { return cons{set(a, b, c), set(b, c, d)} },
		func(a, b, c, d *vertex) any { return cons{set(a, b, c), set(a, b, c)} },
		func(a, b, c, d *vertex) any { return map[*int]*vertex{new(0): a, new(0): a, new(0): b, new(0): b} },
		func(a, b, c, d *vertex) any { return map[*int]*vertex{new(0): a, new(0): a, new(0): a, new(0): b} },
		func(a, b, c, d *vertex) any { return map[*node]bool{chain(1): true, chain(2): true, chain(3): true} },
		func(a, b, c, d *vertex) any {
			a.edges, b.edges, c.edges, d.edges = set(b, d), set(a, c), set(b, d), set(a, c)
			return set(a, b, c, d)
		},
		func(a, b, c, d *vertex) any {
			a.edges, b.edges, c.edges, d.edges = set(b, c, d), set(a, c, d), set(a, b, d), set(a, b, c)
			d.label = 1
			return a
		},
	}
	for i, shape := range shapes {
		for range 30 {
			v := intern(t, table, func() any { return shape(new(vertex), new(vertex), new(vertex), new(vertex)) })
			if intern(t, table, v.Copy); len(table.values) != i+1 {
				t.Fatalf("%d values after shape %d, %s", len(table.values), i, v)
			}
			if a, b := pretty.Format(v.Copy()), v.String(); a != b {
				t.Fatalf("shape %d is written as\n%s\nand as\n%s", i, a, b)
			}
		}
	}
}

func TestCopiedKeysCanBeLookedUp(t *testing.T) {
	p := new(1)
	c := roundTrip(t, cons{p, map[any]int{cons{p, "a"}: 7}})
	if got := c.tail.(map[any]int)[cons{c.head, "a"}]; got != 7 || c.head == p {
		t.Errorf("found %d in %s", got, pretty.Format(c))
	}
}
