package value

import (
	"bytes"
	"maps"
	"reflect"
	"slices"
	"unsafe"
)

// A loan is a variable outside that a copy refers to.
type loan struct {
	home     span
	given    span // the content that the copy is meant to have
	saved    span // the content to put back
	toState  bool
	captured bool
	first    bool // no earlier loan holds the variable
}

// Borrowing is the point to which [Table.Return] goes back.
type Borrowing struct{ loans, sent int }

// Borrow starts a run of user code, which Return must end. Runs can nest.
//
// A copy refers to the very variables that its original did, so that == holds
// and a write through it shows. For as long as the run lasts, those of a state
// are given the content that they had in that state. A message, an event or a
// cell refers to a variable only if the two agree already, and otherwise to a copy
// of it. Outside a run a state is treated in the same way, and nothing is put back.
func (t *Table) Borrow() Borrowing {
	t.outside.borrowers++
	return Borrowing{len(t.outside.loans), len(t.outside.sent)}
}

// Keep says that the run may keep what it is given and change it later, as an
// opaque state does. What Main made and sent is then copied for it.
func (t *Table) Keep() { t.outside.keeping = true }

// Capture says that the run has made a closure that outlives it, and may refer to
// anything that has been lent so far.
func (t *Table) Capture() {
	for i := range t.outside.loans {
		l := &t.outside.loans[i]
		l.captured, t.outside.find(l.home).captured = true, true
	}
}

// Return puts back what the variables held before they were lent. It does not
// write to one that is unchanged, so other code can go on reading that.
func (t *Table) Return(b Borrowing) {
	o := &t.outside
	o.borrowers--
	o.keeping = false
	o.sent = o.sent[:b.sent]
	loans := o.loans[b.loans:]
	for _, l := range loans {
		switch {
		case !l.toState && !l.home.same(l.given):
			o.find(l.home).copied, o.spoiled = true, true
		case l.captured && !l.home.same(l.saved):
			o.find(l.home).withdrawn, o.spoiled = true, true
		}
	}
	for _, l := range slices.Backward(loans) {
		l.home.assign(l.saved)
		if l.first {
			o.find(l.home).onLoan = false
		}
	}
	clear(loans)
	o.loans = o.loans[:b.loans]
	o.endTurn()
}

// lend copies a value that refers to variables outside.
func (o *outside) lend(v *Value) any {
	if o.borrowers > 0 {
		o.takeTurn()
	}
	mayWrite := v.isState && o.borrowers > 0
	for homes := v.homes; ; {
		c := copier{homes: homes, goHome: true}
		result := v.copyWith(&c)
		var denied []unsafe.Pointer
		for _, p := range c.placed {
			home := p.homeSpan()
			variable := o.find(home)
			if !variable.isLentTo(v.isState) || o.keeping && variable.ofMain ||
				(!mayWrite || variable.onLoan) && !home.same(p.content) {
				denied = append(denied, p.from)
			}
		}
		if denied == nil {
			if o.borrowers > 0 {
				o.record(c.placed, v.isState)
			}
			return result
		}
		// What points to a denied block now differs from its home too, so start again.
		homes = maps.Clone(homes)
		for _, from := range denied {
			delete(homes, from)
		}
	}
}

func (p placement) homeSpan() span { return span{p.home, p.content.plan, p.content.n} }

// record makes the loans of one copy.
func (o *outside) record(placed []placement, toState bool) {
	for _, p := range placed {
		home := p.homeSpan()
		v := o.find(home)
		l := loan{home: home, given: p.content, saved: p.content, toState: toState, first: !v.onLoan}
		if !home.same(p.content) {
			if l.first && !o.asWritten {
				v.checkAtRest()
			}
			l.saved = home.save()
			home.assign(p.content)
		}
		v.onLoan = true
		o.loans = append(o.loans, l)
	}
}

// save returns a shallow copy of a block.
func (s span) save() span {
	if s.n > 0 {
		return span{s.duplicate(), s.plan, s.n}
	}
	saved := span{reflect.MakeMap(s.plan.typ).UnsafePointer(), s.plan, 0}
	saved.assign(s)
	return saved
}

// assign gives a block the content of another. It writes only what differs.
func (s span) assign(from span) {
	for i := range s.n {
		if !s.plan.same(s.index(i), from.index(i)) {
			s.plan.valueAt(s.index(i)).Set(s.plan.valueAt(from.index(i)))
		}
	}
	if s.n == 0 && !s.same(from) {
		m := s.plan.mapValue(s.at)
		m.Clear()
		for key, value := range s.plan.mapValue(from.at).Seq2() {
			m.SetMapIndex(key, value)
		}
	}
}

// same reports whether two blocks hold the same data and the same references.
func (s span) same(t span) bool {
	if s.n == 0 {
		return s.plan.sameMaps(s.at, t.at)
	}
	if s.plan.kind == kindBytes {
		return bytes.Equal(bytesAt(s.at, s.size()), bytesAt(t.at, s.size()))
	}
	for i := range s.n {
		if !s.plan.same(s.index(i), t.index(i)) {
			return false
		}
	}
	return true
}

func (p *plan) sameMaps(a, b unsafe.Pointer) bool {
	m, other := p.mapValue(a), p.mapValue(b)
	if m.Len() != other.Len() {
		return false
	}
	values := p.elem.fields[1].plan
	mine, theirs := reflect.New(values.typ), reflect.New(values.typ)
	for key, value := range m.Seq2() {
		found := other.MapIndex(key)
		if !found.IsValid() {
			return false
		}
		mine.Elem().Set(value)
		theirs.Elem().Set(found)
		if !values.same(mine.UnsafePointer(), theirs.UnsafePointer()) {
			return false
		}
	}
	return true
}

func (p *plan) same(a, b unsafe.Pointer) bool {
	switch p.kind {
	case kindString:
		return *(*string)(a) == *(*string)(b)
	case kindStruct:
		for _, s := range p.steps {
			x, y := unsafe.Add(a, s.offset), unsafe.Add(b, s.offset)
			if s.plan.plain() && !bytes.Equal(bytesAt(x, s.size), bytesAt(y, s.size)) || !s.plan.plain() && !s.plan.same(x, y) {
				return false
			}
		}
		return true
	case kindArray:
		return span{a, p.elem, p.length}.same(span{b, p.elem, p.length})
	case kindSlice:
		x, y := (*sliceWords)(a), (*sliceWords)(b)
		n := p.extent(x, true)
		if x.len != y.len || n != p.extent(y, true) {
			return false
		}
		return x.data == y.data || x.data != nil && y.data != nil && (n == 0 || p.elem.size == 0)
	case kindInterface:
		x, y := p.unbox(a), p.unbox(b)
		return x.plan == y.plan && (x.plan == nil || x.plan.same(x.at, y.at))
	}
	return bytes.Equal(bytesAt(a, p.size), bytesAt(b, p.size))
}
