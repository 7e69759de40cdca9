package value

import (
	"cmp"
	"reflect"
	"slices"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/pretty"
)

// Table holds one Value for each distinct value it was given. It is not safe for
// concurrent use, though its Values are.
type Table struct {
	values    map[uint64]*Value // by Hash
	root      any               // the value in hand, here so that it has an address
	encoder   encoder
	sentinels sentinels
	bytes     int64
}

// Value is an immutable snapshot.
type Value struct {
	// Hash depends on content and type names, and is the same in every process.
	// No two Values of a table share one: where content and names do not differ,
	// as for two sentinels with one text, the order of arrival decides.
	Hash uint64
	// Timers and Callers are the non-zero handles inside, in order, each once.
	Timers, Callers []Handle
	// HasMap is whether there is a map inside with two entries or more.
	HasMap bool
	// HasSentinel is whether there is a pointer inside that equals only itself.
	HasSentinel bool

	frozen           bool // nothing in it can be written to
	data, identities string
	canonical        any
	layout           layout
	shared           map[reference]bool
	lent             *lent
}

// valueBytes is the cost of a Value and of its place in the table.
const valueBytes = int64(unsafe.Sizeof(Value{})) + 32

// Handle is an actor.Timer or actor.Caller with its fields in view.
type Handle struct{ Owner, Number int }

// NewTable returns an empty table.
func NewTable() *Table {
	t := new(Table)
	t.encoder.sentinels = &t.sentinels
	return t
}

// Len returns the number of Values in the table.
func (t *Table) Len() int { return len(t.values) }

// Bytes estimates the memory that the table's Values hold, in constant time. It
// leaves out what only a DoubletakeCopy method knows of.
func (t *Table) Bytes() int64 { return t.bytes }

// Intern returns a snapshot of v, which may be nil. Equal values give the same
// *Value. The error names what in v cannot be copied or compared.
func (t *Table) Intern(v any) (snapshot *Value, err error) {
	e, s := &t.encoder, &t.sentinels
	t.root, s.shared, s.provisional = v, nil, false
	defer func() {
		t.root = nil
		switch r := recover().(type) {
		case nil:
		case failure:
			snapshot, err = nil, r.error
		default:
			panic(r)
		}
	}()
	t.encode()
	// What is refused may be inside a sentinel, where it does no harm.
	if e.refused && !s.provisional {
		return nil, newSurvey(hasKey, t.isSentinel).refusal(&t.root)
	}
	hash := HashString(view(e.data))
	for !s.provisional {
		old := t.values[hash]
		if old == nil {
			break
		}
		if old.data == view(e.data) && old.identities == view(e.identities) {
			return old, nil
		}
		hash = Mix(hash, 1)
	}
	return t.add(hash)
}

func (t *Table) encode() {
	e := &t.encoder
	for {
		known := len(t.sentinels.codes)
		if e.encode(&t.root, nil); e.overlap {
			l := merge(newSurvey(hasKey, t.isSentinel).run(&t.root).blocks)
			if e.encode(&t.root, l); e.overlap {
				panic(failure{errChanged})
			}
		}
		// A new sentinel can change the order of a map.
		if known == len(t.sentinels.codes) {
			return
		}
	}
}

func (t *Table) isSentinel(p *plan, at unsafe.Pointer) bool {
	_, ok := t.sentinels.meet(p, at)
	return ok
}

// add makes a Value of the root, which has just been encoded.
func (t *Table) add(hash uint64) (*Value, error) {
	e, s := &t.encoder, &t.sentinels
	v := &Value{Hash: hash, data: string(e.data), identities: string(e.identities), lent: &s.lent}
	found := e.contents
	if inner := anyPlan.unbox(unsafe.Pointer(&t.root)); inner.plan == nil || inner.plan.shallow && !e.custom {
		v.canonical, v.frozen = t.root, true
	} else if err := t.copyInto(v); err != nil {
		return nil, err
	}
	if e.custom {
		found = newSurvey(isSealed, v.shares).run(&v.canonical).contents
	}
	v.HasMap, v.HasSentinel = found.hasMap, len(v.shared) > 0
	v.Timers, v.Callers = inOrder(found.timers), inOrder(found.callers)
	if !s.provisional {
		put(&t.values, hash, v)
		t.bytes += valueBytes + int64(len(v.data)+len(v.identities)+e.held)
	}
	return v, nil
}

func inOrder(found []Handle) []Handle {
	slices.SortFunc(found, func(a, b Handle) int { return cmp.Or(a.Owner-b.Owner, a.Number-b.Number) })
	return append([]Handle(nil), slices.Compact(found)...)
}

// copyInto gives v its canonical copy of the root.
func (t *Table) copyInto(v *Value) error {
	e, s := &t.encoder, &t.sentinels
	var c copier
	// The copy goes where the encoding went, unless a method or a sentinel
	// stops one of them.
	if e.layout != nil || e.custom || e.sawSentinel {
		whole := newSurvey(hasCopy, func(p *plan, at unsafe.Pointer) bool { return s.share(p, at) || p.immutable })
		if whole.run(&t.root).refused && !s.provisional {
			return whole.refusal(&t.root)
		}
		c.layout, c.shared = merge(whole.blocks), s.shared
	}
	v.canonical, v.shared = c.copy(&t.root), c.shared
	v.frozen = !c.mutable
	if c.layout != nil {
		v.layout = merge(newSurvey(hasCopy, v.shares).run(&v.canonical).blocks)
	}
	if !s.provisional {
		s.keep(c.fresh)
	}
	return nil
}

// shares reports whether copies of v hold the same pointer as v.
func (v *Value) shares(p *plan, at unsafe.Pointer) bool {
	return p.immutable || v.shared[reference{p, at}]
}

// Copy returns a deep copy that is the caller's to change. Its slices have no
// spare capacity. It panics if a DoubletakeCopy method that worked for Intern
// panics this time.
func (v *Value) Copy() any {
	if v.frozen {
		return v.canonical
	}
	c := copier{layout: v.layout, shared: v.shared}
	result := c.copy(&v.canonical)
	if c.fresh != nil {
		v.lent.add(c.fresh)
	}
	return result
}

// Peek returns the table's own copy, which must not be changed.
func (v *Value) Peek() any { return v.canonical }

// Type returns the value's dynamic type, or nil for nil.
func (v *Value) Type() reflect.Type { return reflect.TypeOf(v.canonical) }

// String returns the value as [pretty.Format] writes it.
func (v *Value) String() string { return pretty.Format(v.canonical) }
