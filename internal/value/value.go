package value

import (
	"reflect"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/pretty"
)

// Value is an immutable snapshot.
type Value struct {
	// Hash depends on content and type names, and is the same in every process.
	// Unless HashContent is set, no two Values of a table share one: where content
	// and names do not differ, as for two sentinels with one text, the order of
	// arrival decides.
	Hash uint64
	// HasMap is whether there is a map inside with two entries or more.
	HasMap bool
	// HasSentinel is whether there is a pointer inside that equals only itself.
	HasSentinel bool
	// HasError is whether there is an error or a location inside, sentinel or not.
	HasError bool

	frozen           bool // nothing in it can be written to
	tied             bool // equal values may have another encoding
	isState          bool
	data, identities string
	content          mark // where the encoding of the content ends
	canonical        any
	table            *Table
	bytes            int64 // its share of Table.Bytes
	*extras
}

// extras holds what few values have, to keep the others small.
type extras struct {
	// Timers and Callers are the non-zero handles inside, in order, each once.
	Timers, Callers []Handle

	pointers pointers
	layout   layout
	shared   map[reference]bool
	homes    map[unsafe.Pointer]unsafe.Pointer // from blocks of canonical to variables outside
}

// noExtras is shared by the values that have none, and never written to.
var noExtras extras

// keep returns extras that will outlast x, and the bytes that they take.
func (x *extras) keep() (*extras, int64) {
	if x.Timers == nil && x.Callers == nil && x.pointers == (pointers{}) && x.layout == nil && x.shared == nil && x.homes == nil {
		return &noExtras, 0
	}
	return new(*x), int64(unsafe.Sizeof(*x))
}

// valueBytes is the cost of a Value and of its place in the table.
const valueBytes = int64(unsafe.Sizeof(Value{})) + 32

// Handle is an actor.Timer or actor.Caller with its fields in view.
type Handle struct{ Owner, Number int }

// shares reports whether copies of v hold the same pointer as v.
func (v *Value) shares(p *plan, at unsafe.Pointer) bool {
	return p.immutable || v.shared[reference{p, at}]
}

// Copy returns a deep copy that is the caller's to change. Where the original
// referred to a variable outside, so does the copy: see [Table.Borrow]. It panics
// if a DoubletakeCopy method that worked for Intern panics this time.
func (v *Value) Copy() any {
	if v.frozen {
		return v.canonical
	}
	if v.homes != nil {
		return v.table.outside.lend(v)
	}
	return v.copyWith(&copier{})
}

func (v *Value) copyWith(c *copier) any {
	c.layout, c.shared = v.layout, v.shared
	result := c.copy(&v.canonical)
	if c.fresh != nil {
		v.table.sentinels.lent.add(c.fresh)
	}
	return result
}

// Like reports whether two runs of deterministic code may have made v and w,
// either of which may be nil. Their content must be equal. Their spare capacity
// need not be, as that of a sorted list depends on the order it was collected in.
func (v *Value) Like(w *Value) bool {
	switch {
	case v == w || v == nil || w == nil:
		return v == w
	case v.pointers.count == w.pointers.count && v.pointers.hash != w.pointers.hash:
		return false // Different counts only show that the table has learnt of a variable.
	case v.tied && w.tied && v.content == w.content && v.sketch() == w.sketch():
		return true
	}
	return v.data[:v.content.data] == w.data[:w.content.data] &&
		v.identities[:v.content.identities] == w.identities[:w.content.identities]
}

func (v *Value) sketch() uint64 {
	return new(sketcher).value(anyPlan, unsafe.Pointer(&v.canonical), maxTied)
}

// Units measures the work of copying or comparing v, which may be nil: one for every 16
// bytes of its encoding.
func (v *Value) Units() int {
	if v == nil {
		return 0
	}
	return len(v.data) / 16
}

// Peek returns the table's own copy, which must not be changed.
func (v *Value) Peek() any { return v.canonical }

// Type returns the value's dynamic type, or nil for nil.
func (v *Value) Type() reflect.Type { return reflect.TypeOf(v.canonical) }

// KeepsErrors reports whether each sentinel error inside is also in the other value.
func (v *Value) KeepsErrors(other *Value) bool {
	for r := range v.shared {
		if r.plan.typ.Implements(errorType) && !other.shared[r] {
			return false
		}
	}
	return true
}

// String returns the value as [pretty.Format] writes it.
func (v *Value) String() string { return pretty.Format(v.canonical) }
