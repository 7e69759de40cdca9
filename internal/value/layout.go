package value

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/pretty"
)

// A layout is the memory of a value that is no tree: disjoint blocks, in order
// of address. A tree's layout is nil.
type layout []block

// A block is memory that is encoded and copied as one.
type block struct {
	span
	references int
}

// merge joins overlapping blocks.
func merge(found []block) layout {
	slices.SortFunc(found, func(a, b block) int {
		if a.at != b.at {
			return cmp.Compare(a.start(), b.start())
		}
		// The outermost comes first, and gives the block its type.
		return cmp.Or(
			cmp.Compare(b.size(), a.size()),
			cmp.Compare(b.plan.nesting, a.plan.nesting),
			cmp.Compare(a.plan.nameHash, b.plan.nameHash))
	})
	var merged layout
	shared := false
	for _, b := range found {
		if n := len(merged); n > 0 && b.start() < merged[n-1].end() {
			last := &merged[n-1]
			last.references += b.references
			if b.end() > last.end() {
				last.extend(b.span)
			}
		} else {
			merged = append(merged, b)
		}
		shared = shared || merged[len(merged)-1].references > 1
	}
	if !shared {
		return nil
	}
	return merged
}

// extend grows b to the end of s. Without package unsafe, only two windows on
// one array can overlap with neither inside the other.
func (b *block) extend(s span) {
	mine, theirs := b.plan.element(), s.plan.element()
	if mine.size != theirs.size || (s.start()-b.start())%mine.size != 0 || !mine.typ.ConvertibleTo(theirs.typ) {
		panic(failure{fmt.Errorf("a %s and a %s overlap in memory, so they cannot be copied: %s",
			pretty.TypeName(b.plan.typ), pretty.TypeName(s.plan.typ), remedy)})
	}
	b.plan, b.n = mine, int((s.end()-b.start())/mine.size)
}

// element returns what an array, or an array of arrays, is made of.
func (p *plan) element() *plan {
	for p.length > 0 {
		p = p.elem
	}
	return p
}

// find returns the index of the block that holds an address, and the offset in it.
func (l layout) find(at unsafe.Pointer) (index int, offset uintptr) {
	i := sort.Search(len(l), func(i int) bool { return l[i].end() > uintptr(at) })
	if i == len(l) || l[i].start() > uintptr(at) {
		panic(failure{errChanged})
	}
	return i, uintptr(at) - l[i].start()
}
