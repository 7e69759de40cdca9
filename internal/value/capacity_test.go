package value

import (
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
)

// withSpare makes values of one content, of which no two have the same spare capacity.
func withSpare() []any {
	array := []int{1, 2, 3}
	return []any{
		cons{[]int{1}, []int{3}},
		cons{[]int{1, 0}[:1], []int{3}},
		cons{[]int{1, 0, 0}[:1], []int{3}},
		cons{[]int{1, 2, 3}[:1], []int{3}},
		cons{[]int{1}, []int{3, 0}[:1]},
		cons{array[:1], array[2:]},
	}
}

func TestSpareCapacityTellsValuesApart(t *testing.T) {
	for _, c := range []struct {
		clip, hashContent bool
		values, hashes    int
	}{{false, false, 6, 6}, {false, true, 6, 1}, {true, false, 1, 1}} {
		table, hashes := NewTable(), map[uint64]bool{}
		table.Clip, table.HashContent = c.clip, c.hashContent
		first := intern(t, table, func() any { return withSpare()[0] })
		for i, original := range withSpare() {
			v := intern(t, table, func() any { return original })
			hashes[v.Hash] = true
			if !v.Like(first) || intern(t, table, v.Copy) != v {
				t.Errorf("%+v: value %d is unlike the first, or unequal to its copy", c, i)
			}
			want, got := original.(cons).head.([]int), v.Copy().(cons).head.([]int)
			if c.clip {
				want = slices.Clip(want)
			}
			if !slices.Equal(got[:cap(got)], want[:cap(want)]) {
				t.Errorf("%+v: the copy of value %d holds %v", c, i, got[:cap(got)])
			}
		}
		if len(table.values) != c.values || len(hashes) != c.hashes {
			t.Errorf("%+v: %d values and %d hashes", c, len(table.values), len(hashes))
		}
		if first.Like(intern(t, table, func() any { return cons{[]int{2, 0}[:1], []int{3}} })) {
			t.Errorf("%+v: other content is taken for alike", c)
		}
	}
}

func TestCapacityThatCannotBeSeenIsIgnored(t *testing.T) {
	table := NewTable()
	for _, grown := range []bool{false, true} {
		number, text := big.NewInt(1), new(strings.Builder)
		if grown {
			number.Rsh(number.Lsh(number, 500), 500)
			text.Grow(100)
		}
		text.WriteString("a")
		intern(t, table, func() any { return cons{number, text} })
	}
	if len(table.values) != 1 {
		t.Errorf("%d values", len(table.values))
	}
}

// A fragile's methods panic on the zero value.
type fragile struct{ n *int }

func (f fragile) DoubletakeKey() string   { return string(rune(*f.n)) }
func (f fragile) DoubletakeCopy() fragile { return fragile{new(*f.n)} }

func TestSpareCapacityIsOutOfUse(t *testing.T) {
	v := intern(t, NewTable(), func() any {
		return cons{[]actor.Timer{timer(1, 1), timer(1, 2)}[:1], []any{1, make(chan int)}[:1]}
	})
	if !slices.Equal(v.Timers, []Handle{{1, 1}}) {
		t.Errorf("Timers are %v", v.Timers)
	}
	for _, list := range [][]fragile{make([]fragile, 0, 1), append(make([]fragile, 0, 4), fragile{new(1)})} {
		if c := roundTrip(t, [][]fragile{list, list}); cap(c[0]) != cap(list) || &c[0][:1][0] != &c[1][:1][0] {
			t.Errorf("the copy has capacity %d, or is in two pieces", cap(c[0]))
		}
	}
}

func TestLikeRingsHaveOneOrder(t *testing.T) {
	for _, sizes := range [][]int{{2, 3}, {1, 2, 2, 4, 6}, {40, 41}} {
		table := NewTable()
		rings := func() any {
			set := map[*node]bool{}
			for _, size := range sizes {
				for n := ring(size); !set[n]; n = n.next {
					set[n] = true
				}
			}
			return set
		}
		first := intern(t, table, rings)
		for range 10 {
			// The last set is too large to be put in order, and is only alike.
			if v := intern(t, table, rings); !v.Like(first) || v != first && sizes[0] < 40 {
				t.Fatalf("rings of %v gave two values", sizes)
			}
		}
	}
}
