package sched_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/sched"
)

// A tangle is a state whose parts can share memory in every way that safe Go allows.
type tangle struct {
	lists    [3][]int
	pointers [2]*int
	beads    [2]*bead
	strand   []*bead
	tables   [2]map[int]int
	visits   map[*bead]int
	boxed    any
	own      *surroundings
}

type bead struct {
	n    int
	pair [2]int
	list []int
	next *bead
}

// surroundings are a captured variable that the state refers to from the start.
// Handlers write to it both through the state and by its name.
type surroundings struct {
	bead  bead
	list  []int
	table map[int]int
}

func newSurroundings() *surroundings {
	return &surroundings{list: make([]int, 2, 4), table: map[int]int{0: 1}}
}

// A tangleMove is one statement of a handler.
type tangleMove struct{ kind, i, j, n int }

const tangleMoves = 24

func (m tangleMove) apply(s *tangle, own *surroundings, constants [2]*bead) {
	list, other, b := &s.lists[m.i%3], s.lists[m.j%3], s.beads[m.i%2]
	switch m.kind {
	case 0, 1, 2:
		*list = append(other, m.n)
	case 3, 4:
		low := m.n % (len(other) + 1)
		*list = other[low : low+m.j%(cap(other)-low+1)]
	case 5:
		*list = slices.Clip(other)
	case 6:
		*list = [][]int{nil, {}, make([]int, m.j%3, 3)}[m.n%3]
	case 7:
		if len(other) > 0 {
			other[m.n%len(other)] += m.n
		}
	case 8:
		if len(other) > 0 {
			s.pointers[m.i%2] = &other[m.n%len(other)]
		}
	case 9:
		s.pointers[m.j%2] = []*int{&b.n, &b.pair[1], new(int)}[m.n%3]
	case 10:
		*s.pointers[m.i%2] += m.n
	case 11:
		*list = [][]int{b.pair[:m.j%3], b.list, own.list}[m.n%3]
	case 12:
		b.list = other
	case 13:
		s.beads[m.j%2] = []*bead{b, {next: b}, &own.bead, new(*b)}[m.n%4]
	case 14:
		b.next = s.beads[m.j%2]
	case 15:
		s.strand = append(s.strand, b)
	case 16:
		s.strand = s.strand[:m.n%(cap(s.strand)+1)]
	case 17:
		s.tables[m.i%2] = []map[int]int{s.tables[m.j%2], {}, own.table}[m.n%3]
	case 18:
		s.tables[m.i%2][m.j%2] += m.n
	case 19:
		s.visits[[]*bead{b, constants[0], constants[1]}[m.n%3]]++
	case 20:
		s.boxed = []any{other, *b, b, constants[m.j%2]}[m.n%4]
	case 21:
		if held, ok := s.boxed.([]int); ok {
			*list = held
		}
	case 22:
		own.bead.n += m.n
	case 23:
		own.list = other
	}
}

// look writes all that a program can see of a tangle.
func (s *tangle) look(own *surroundings, constants [2]*bead) string {
	var out []any
	names := map[any]int{constants[0]: 1, constants[1]: 2}
	isNew := func(pointer any) bool {
		_, old := names[pointer]
		if !old {
			names[pointer] = len(names) + 1
		}
		out = append(out, names[pointer])
		return !old
	}
	list := func(l []int) {
		out = append(out, l == nil, len(l), l[:cap(l)])
		for i := range cap(l) {
			isNew(&l[:i+1][i])
		}
	}
	var visit func(*bead)
	visit = func(b *bead) {
		if isNew(b) && b != nil {
			out = append(out, b.n, s.visits[b])
			isNew(&b.n)
			list(b.pair[:])
			list(b.list)
			visit(b.next)
		}
	}
	for _, l := range append(s.lists[:], own.list) {
		list(l)
	}
	for _, p := range s.pointers {
		isNew(p)
		out = append(out, *p)
	}
	for _, b := range slices.Concat(s.beads[:], s.strand[:cap(s.strand)], []*bead{&own.bead}) {
		visit(b)
	}
	switch held := s.boxed.(type) {
	case []int:
		list(held)
	case bead:
		visit(&held)
	case *bead:
		visit(held)
	}
	out = append(out, len(s.strand), s.tables, own.table, s.own == own, s.visits[constants[0]], s.visits[constants[1]], len(s.visits))
	return fmt.Sprint(out)
}

// tangler returns the Init and the handlers that a seed stands for.
func tangler(seed uint64) (init func() tangle, handle func(tangle, int) (tangle, string)) {
	r := rand.New(rand.NewPCG(seed, 0))
	var handlers [4][]tangleMove
	for h := range handlers {
		for range 2 + r.IntN(8) {
			handlers[h] = append(handlers[h], tangleMove{r.IntN(tangleMoves), r.IntN(6), r.IntN(6), 1 + r.IntN(12)})
		}
	}
	// The constants look alike, so only == tells them apart.
	own, constants := newSurroundings(), [2]*bead{{}, {}}
	init = func() tangle {
		return tangle{
			lists: [3][]int{make([]int, 1, 4)}, pointers: [2]*int{new(int), new(int)}, beads: [2]*bead{{}, {}},
			tables: [2]map[int]int{{}, {}}, visits: map[*bead]int{}, own: own,
		}
	}
	return init, func(s tangle, h int) (tangle, string) {
		for _, m := range handlers[h] {
			m.apply(&s, own, constants)
		}
		return s, s.look(own, constants)
	}
}

// TestRandomHandlersMeanWhatTheyDoInGo runs a handler, and then three more in
// every order, in plain Go and under the checker, and compares all that they see.
func TestRandomHandlersMeanWhatTheyDoInGo(t *testing.T) {
	t.Parallel()
	for seed := range uint64(25) {
		inGo := map[string]bool{}
		for _, order := range [][]int{{0, 1, 2, 3}, {0, 1, 3, 2}, {0, 2, 1, 3}, {0, 2, 3, 1}, {0, 3, 1, 2}, {0, 3, 2, 1}} {
			init, handle := tangler(seed)
			s, sights := init(), make([]string, len(order))
			for i, h := range order {
				s, sights[i] = handle(s, h)
			}
			inGo[strings.Join(sights, " ")] = true
		}

		init, handle := tangler(seed)
		sys := sched.System{Delivery: sched.Unordered, Main: alone(actor.Behavior[tangle, int]{
			Init: func(*actor.Context) tangle { return init() },
			Intent: func(c *actor.Context, s tangle, e actor.Envelope[int]) tangle {
				s, sight := handle(s, e.Message)
				c.Emit(sight)
				for h := 1; h < 4 && e.Message == 0; h++ {
					c.Send(c.Self(), h)
				}
				return s
			},
		}, 0)}
		checked := map[string]bool{}
		res, err := sched.Explore(t.Context(), sys, sched.Options{Workers: 1}, output("listed", func(got string) bool {
			checked[got] = true
			return true
		}))
		if err != nil || res.Verdict != sched.Proved || !maps.Equal(checked, inGo) {
			t.Fatalf("seed %d: %v, error %v\nthe checker saw\n%s\nand Go saw\n%s", seed, res.Verdict, err,
				strings.Join(slices.Sorted(maps.Keys(checked)), "\n"), strings.Join(slices.Sorted(maps.Keys(inGo)), "\n"))
		}
	}
}
