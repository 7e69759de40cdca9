package value

import (
	"cmp"
	"reflect"
	"slices"
	"unsafe"
)

const (
	// contentDepth is how many references deep a sentinel or a handle is hashed.
	contentDepth = 4
	// orderDepth is how many references deep map entries are told apart. Those
	// that differ only further down may make two snapshots of one value.
	orderDepth = 1024
	// maxTied is how many entries breakTie looks at, and how deep.
	maxTied = 64
)

// An entry is a key and value of a map, with the hash that it is sorted by.
type entry struct {
	plan   *plan
	at     unsafe.Pointer
	sketch uint64
}

// order sorts a map's entries by content, and returns how many at the front
// have a certain place. Entries tie only if their keys are pointers or NaN, and
// a tie matters only if they lead to shared memory that has no number yet.
func (e *encoder) order(entries []entry) int {
	if len(entries) < 2 {
		return len(entries)
	}
	s := sketcher{encoder: e}
	key := entries[0].plan.fields[0].plan
	for i := range entries {
		entries[i].sketch = s.value(key, entries[i].at, 1)
	}
	tie := sortEntries(entries)
	for depth := 4; tie < len(entries) && depth <= orderDepth; depth *= 4 {
		s = sketcher{encoder: e}
		for i := tie; i < len(entries); i++ {
			entries[i].sketch = s.value(entries[i].plan, entries[i].at, depth)
		}
		tie += sortEntries(entries[tie:])
		// A cycle has no bottom, and a tree that turns out to have one is redone.
		if !s.cut || s.sawShared && depth > len(e.layout) || e.layout == nil && s.revisited() {
			break
		}
	}
	if !s.sawShared {
		return len(entries)
	}
	return tie
}

// breakTie puts first the entry that is to have the next number. Entries that tie
// may still differ in where their references lead back to: a node in a ring of
// two looks like one in a ring of three until it is told from the others. So each
// key in turn is given that number, and sketched again.
func (e *encoder) breakTie(entries []entry) {
	e.tied = true
	n := 1
	for n < len(entries) && entries[n].sketch == entries[0].sketch {
		n++
	}
	if n > maxTied {
		return
	}
	for i := range entries[:n] {
		s := sketcher{encoder: e, pinning: true}
		entries[i].sketch = s.value(entries[i].plan, entries[i].at, min(2*len(e.layout), maxTied))
	}
	sortEntries(entries[:n])
}

// sortEntries returns the index of the first tie, or else the length.
func sortEntries(entries []entry) int {
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.sketch, b.sketch) })
	for i := 1; i < len(entries); i++ {
		if entries[i-1].sketch == entries[i].sketch {
			return i - 1
		}
	}
	return len(entries)
}

// A sketcher hashes content down to a depth. Unlike an encoding, a sketch needs
// no order for maps and no care for cycles, but it proves nothing equal.
type sketcher struct {
	encoder *encoder // if set, its numbered blocks and sentinels stand for themselves
	known   map[sketched]uint64

	// While pinning, the first shared block without a number is taken for one of a
	// kind, and stands for itself wherever it is met again.
	pinning bool
	pinned  unsafe.Pointer

	cut       bool // there was more below the depth
	sawShared bool // a shared block had no number
}

type sketched struct {
	span
	depth int
}

// revisited reports whether some memory was reached at two depths.
func (s *sketcher) revisited() bool {
	seen := map[span]bool{}
	for k := range s.known {
		seen[k.span] = true
	}
	return len(seen) < len(s.known)
}

func (s *sketcher) value(p *plan, at unsafe.Pointer, depth int) uint64 {
	if p.keys {
		return HashString(p.key(at))
	}
	switch p.kind {
	case kindBytes, kindTimer:
		return HashString(view(bytesAt(at, p.size)))
	case kindString:
		return HashString(*(*string)(at))
	case kindStruct:
		var h uint64
		for _, step := range p.steps {
			if inner := unsafe.Add(at, step.offset); step.plan.plain() {
				h = Mix(HashString(view(bytesAt(inner, step.size))), h)
			} else {
				h = Mix(s.value(step.plan, inner, depth), h)
			}
		}
		return h
	case kindArray:
		return s.span(span{at, p.elem, p.length}, depth)
	}
	target := pointerAt(at)
	if target == nil {
		return 0
	}
	switch p.kind {
	case kindPointer:
		if p.sentinel {
			if code, ok := s.sentinel(p, target); ok {
				return code
			}
		}
		if p.elem.size > 0 {
			if s.encoder != nil {
				if v := s.encoder.outside.find(span{target, p.elem, 1}); v != nil {
					return v.codeOf(target)
				}
			}
			return s.follow(span{target, p.elem, 1}, depth)
		}
	case kindSlice:
		n := (*sliceWords)(at).len
		if n == 0 || p.elem.size == 0 {
			return Mix(uint64(n), 1)
		}
		return s.follow(span{target, p.elem, n}, depth)
	case kindMap:
		return s.follow(span{target, p, 0}, depth)
	case kindInterface:
		inner := p.unbox(at)
		if inner.plan.unboxed || inner.plan.shallow {
			return Mix(inner.plan.nameHash, s.value(inner.plan, inner.at, depth))
		}
		return Mix(inner.plan.nameHash, s.descend(inner, depth))
	case kindHandle:
		if p.typ == typeType {
			return hashName(p.valueAt(at).Interface().(reflect.Type))
		}
		// What a handle refers to is no part of the encoder's layout.
		if depth > 0 {
			return new(sketcher).value(p.elem, target, min(depth-1, contentDepth))
		}
		s.cut = true
	}
	return 1
}

func (s *sketcher) sentinel(p *plan, target unsafe.Pointer) (code uint64, ok bool) {
	if s.encoder == nil {
		return zoneCode(target)
	}
	return s.encoder.sentinels.code(p, target)
}

func (s *sketcher) follow(target span, depth int) uint64 {
	e := s.encoder
	if e == nil || e.layout == nil {
		return s.descend(target, depth)
	}
	i, offset := e.layout.find(target.at)
	place := Mix(uint64(offset), uint64(target.n))
	if e.numbers[i] != 0 {
		return Mix(uint64(e.numbers[i]), place)
	}
	b := e.layout[i]
	if b.at == s.pinned {
		return Mix(0, place)
	}
	if s.pinning && s.pinned == nil && b.references > 1 {
		s.pinned = b.at
	}
	if e.withSpare && b.n > 0 {
		if b.span = b.trimmed(); b.n == 0 {
			b.span = target
		}
	}
	s.sawShared = s.sawShared || b.references > 1
	return Mix(s.descend(b.span, depth), Mix(uint64(b.references), place))
}

func (s *sketcher) descend(target span, depth int) uint64 {
	if depth == 0 {
		s.cut = true
		return 1
	}
	key := sketched{target, depth}
	h, ok := s.known[key]
	if !ok {
		h = Mix(s.span(target, depth-1), 2)
		if s.known == nil {
			s.known = map[sketched]uint64{}
		}
		s.known[key] = h
	}
	return h
}

func (s *sketcher) span(list span, depth int) (h uint64) {
	switch {
	case list.n == 0:
		entries := list.plan.entries(list.at)
		for i := range entries.n {
			h += Mix(s.value(entries.plan, entries.index(i), depth), 3)
		}
	case list.plan.plain():
		h = HashString(view(bytesAt(list.at, list.size())))
	default:
		for i := range list.n {
			h = Mix(s.value(list.plan, list.index(i), depth), h)
		}
	}
	return h
}
