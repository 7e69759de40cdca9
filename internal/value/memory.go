package value

import (
	"reflect"
	"unsafe"
)

// interfaceWords is how Go lays out an interface.
type interfaceWords struct {
	typ  unsafe.Pointer // a type, or a method table that implies one
	data unsafe.Pointer
}

// sliceWords is how Go lays out a slice.
type sliceWords struct {
	data     unsafe.Pointer
	len, cap int
}

// nowhere is where copied slices of no size point, so that they stay non-nil.
var nowhere uint64

// A span is n consecutive values of one type.
type span struct {
	at   unsafe.Pointer
	plan *plan
	n    int
}

func (s span) start() uintptr { return uintptr(s.at) }

// size counts a map, whose plan stands for the map itself when n is 0, as the
// first byte of its header.
func (s span) size() uintptr {
	if s.n == 0 {
		return 1
	}
	return s.plan.size * uintptr(s.n)
}

func (s span) end() uintptr { return s.start() + s.size() }

func (s span) index(i int) unsafe.Pointer { return unsafe.Add(s.at, uintptr(i)*s.plan.size) }

// trimmed leaves out the values at the end that are all zero bytes, as spare
// capacity is until something is written to it. The result may be empty.
func (s span) trimmed() span {
	b := bytesAt(s.at, s.plan.size*uintptr(s.n))
	var zeros [64]byte
	for len(b) >= len(zeros) && [len(zeros)]byte(b[len(b)-len(zeros):]) == zeros {
		b = b[:len(b)-len(zeros)]
	}
	for len(b) > 0 && b[len(b)-1] == 0 {
		b = b[:len(b)-1]
	}
	if s.n = 0; len(b) > 0 {
		s.n = (len(b)-1)/int(s.plan.size) + 1
	}
	return s
}

// extent returns how many elements of a slice count: those in its spare capacity
// too, if that is wanted and can be seen.
func (p *plan) extent(words *sliceWords, spare bool) int {
	if spare && !p.tight {
		return words.cap
	}
	return words.len
}

func pointerAt(at unsafe.Pointer) unsafe.Pointer { return *(*unsafe.Pointer)(at) }

func bytesAt(at unsafe.Pointer, size uintptr) []byte { return unsafe.Slice((*byte)(at), size) }

// valueAt returns the settable value at an address, even of an unexported field.
func (p *plan) valueAt(at unsafe.Pointer) reflect.Value { return reflect.NewAt(p.typ, at).Elem() }

// unbox returns the contents of the interface at an address, with a nil plan if
// there are none.
func (p *plan) unbox(at unsafe.Pointer) span {
	words := (*interfaceWords)(at)
	if words.typ == nil {
		return span{}
	}
	dynamic := p.dynamicPlan(at)
	if dynamic.unboxed {
		return span{unsafe.Pointer(&words.data), dynamic, 1}
	}
	return span{words.data, dynamic, 1}
}

// mapValue returns the map whose header is at an address.
func (p *plan) mapValue(header unsafe.Pointer) reflect.Value {
	words := interfaceWords{p.typeWord, header}
	return reflect.ValueOf(*(*any)(unsafe.Pointer(&words)))
}

// entries returns shallow copies of a map's entries, in no particular order.
func (p *plan) entries(header unsafe.Pointer) span {
	m := p.mapValue(header)
	n := m.Len()
	if n == 0 {
		return span{plan: p.elem}
	}
	list := reflect.MakeSlice(p.entryList, n, n)
	var it reflect.MapIter
	it.Reset(m)
	for i := 0; i < n && it.Next(); i++ {
		entry := list.Index(i)
		entry.Field(0).SetIterKey(&it)
		entry.Field(1).SetIterValue(&it)
	}
	return span{list.UnsafePointer(), p.elem, n}
}

// duplicate returns the address of a shallow copy of s.
func (s span) duplicate() unsafe.Pointer {
	switch p := s.plan; {
	case p.kind == kindBytes:
		// Words rather than bytes, for their alignment.
		at := unsafe.Pointer(unsafe.SliceData(make([]uint64, (s.size()+7)/8)))
		copy(bytesAt(at, s.size()), bytesAt(s.at, s.size()))
		return at
	case s.n == 1:
		to := reflect.New(p.typ)
		to.Elem().Set(p.valueAt(s.at))
		return to.UnsafePointer()
	default:
		from := reflect.SliceAt(p.typ, s.at, s.n)
		to := reflect.MakeSlice(from.Type(), s.n, s.n)
		reflect.Copy(to, from)
		return to.UnsafePointer()
	}
}
