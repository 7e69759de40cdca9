package value

import (
	"encoding/binary"
	"slices"
	"unsafe"
)

// Tags say what a reference in an encoding refers to.
const (
	tagNil byte = iota
	tagPresent
	tagSentinel
	tagPostponed
	tagSpare
	tagOutside
)

// An encoder writes canonical encodings. It follows references through a queue,
// so a long list needs no stack.
type encoder struct {
	sentinels *sentinels
	outside   *outside

	// An encoding has two parts. Only the first is hashed, since the second
	// differs between processes.
	data       []byte
	identities []byte // the addresses of types and handles

	queue     []span
	postponed [][]entry // maps whose order depends on what is still to come

	slices    int     // how many were met
	spares    []spare // still to be written
	withSpare bool    // a slice is written to the end of its capacity
	reached   []reach // the references met, in order

	claims  claims
	overlap bool   // the value was taken for a tree, and is none
	layout  layout // nil while it is
	numbers []int  // of each block, from 1 in order of appearance
	blocks  int

	contents
	held        int  // about how many bytes a copy of the value takes
	custom      bool // a type with a method of its own was met
	sawSentinel bool // or a pointer that might be one
	tied        bool // the order of some map was arbitrary
}

// A spare is the capacity of a slice beyond its length.
type spare struct {
	span
	slice int // which one, in order of appearance
}

// A mark is a point in an encoding.
type mark struct{ data, identities int }

func (e *encoder) mark() mark { return mark{len(e.data), len(e.identities)} }

// encode writes the encoding of a value with the given layout, in place of
// whatever follows the mark.
func (e *encoder) encode(root *any, from mark, l layout, withSpare bool) {
	e.data = e.data[:from.data]
	e.identities = e.identities[:from.identities]
	e.timers = e.timers[:0]
	e.callers = e.callers[:0]
	e.spares = e.spares[:0]
	e.reached = e.reached[:0]
	e.queue = e.queue[:0]
	e.hasMap, e.refused, e.custom, e.sawSentinel, e.overlap = false, false, false, false, false
	e.postponed, e.slices, e.withSpare = nil, 0, withSpare
	e.claims.reset()
	e.held, e.tied = 0, false
	e.layout, e.numbers, e.blocks = l, nil, 0
	if l != nil {
		e.numbers = make([]int, len(l))
	}
	e.number(len(l))
	e.value(anyPlan, unsafe.Pointer(root))
	e.drain()
}

// encodeSpares adds the spare capacity of a tree to its encoding. It sets overlap
// if the value is no tree once that is counted.
func (e *encoder) encodeSpares() {
	for i := 0; i < len(e.spares) && !e.overlap; i++ {
		s := e.spares[i]
		e.tag(tagSpare)
		e.number(s.slice)
		e.number(s.n)
		e.held += int(s.size())
		if e.overlap = !e.claims.claim(s.start(), s.end()); !e.overlap {
			e.enqueueUsed(s.span)
			e.drain()
		}
	}
}

// enqueueUsed spares DoubletakeKey the zero values that no program has put there.
func (e *encoder) enqueueUsed(s span) {
	s = s.trimmed()
	if e.number(s.n); s.n > 0 {
		e.queue = append(e.queue, s)
	}
}

// drain writes all that the references so far lead to.
func (e *encoder) drain() {
	for next := 0; !e.overlap; next++ {
		for next == len(e.queue) && len(e.postponed) > 0 {
			e.resumeMap()
		}
		if next == len(e.queue) {
			break
		}
		e.span(e.queue[next])
	}
	if len(e.queue) > 0 {
		clear(e.queue)
		e.queue = e.queue[:0]
	}
}

func (e *encoder) number(n int) { e.data = binary.AppendUvarint(e.data, uint64(n)) }

func (e *encoder) word(w uint64) { e.data = binary.LittleEndian.AppendUint64(e.data, w) }

func (e *encoder) tag(t byte) { e.data = append(e.data, t) }

func (e *encoder) text(s string) {
	e.number(len(s))
	e.data = append(e.data, s...)
}

func (e *encoder) identity(hash uint64, at unsafe.Pointer) {
	e.word(hash)
	e.identities = binary.LittleEndian.AppendUint64(e.identities, uint64(uintptr(at)))
}

func (e *encoder) span(s span) {
	switch {
	case s.n == 0:
		e.writeMap(s)
	case s.plan.plain():
		e.data = append(e.data, bytesAt(s.at, s.size())...)
	default:
		for i := range s.n {
			e.value(s.plan, s.index(i))
		}
	}
}

func (e *encoder) value(p *plan, at unsafe.Pointer) {
	if p.custom() {
		e.custom = true
		if p.keys {
			e.text(p.key(at))
			return
		}
	}
	switch p.kind {
	case kindBytes:
		e.data = append(e.data, bytesAt(at, p.size)...)
	case kindString:
		e.text(*(*string)(at))
		e.held += len(*(*string)(at))
	case kindTimer:
		e.addHandle(p, at)
		e.data = append(e.data, bytesAt(at, p.size)...)
	case kindStruct:
		for i := range p.steps {
			if s := &p.steps[i]; s.plan.plain() {
				e.data = append(e.data, bytesAt(unsafe.Add(at, s.offset), s.size)...)
			} else {
				e.value(s.plan, unsafe.Add(at, s.offset))
			}
		}
	case kindArray:
		e.span(span{at, p.elem, p.length})
	case kindPointer:
		e.pointer(p, pointerAt(at))
	case kindSlice:
		if words := (*sliceWords)(at); e.present(words.data) {
			e.slice(p, words)
		}
	case kindMap:
		if header := pointerAt(at); e.present(header) {
			e.reached = append(e.reached, reach{span: span{header, p, 0}})
			e.refer(span{header, p, 0})
		}
	case kindInterface:
		if e.present(pointerAt(at)) {
			inner := p.unbox(at)
			e.held += int(inner.plan.size)
			e.identity(inner.plan.nameHash, unsafe.Pointer(inner.plan))
			if inner.plan.shallow {
				e.value(inner.plan, inner.at)
			} else {
				e.queue = append(e.queue, inner)
			}
		}
	case kindHandle:
		e.identity(new(sketcher).value(p, at, contentDepth), pointerAt(at))
	case kindRefused:
		e.refused = e.refused || pointerAt(at) != nil
	}
}

func (e *encoder) present(target unsafe.Pointer) bool {
	if target == nil {
		e.tag(tagNil)
		return false
	}
	e.tag(tagPresent)
	return true
}

func (e *encoder) pointer(p *plan, target unsafe.Pointer) {
	if p.sentinel && target != nil && p.elem.size > 0 {
		e.sawSentinel = true
		if code, ok := e.sentinels.meet(p, target); ok {
			e.tag(tagSentinel)
			e.identity(code, target)
			return
		}
	}
	if e.present(target) && p.elem.size > 0 {
		if !p.immutable {
			e.reached = append(e.reached, reach{span{target, p.elem, 1}, 1, true})
		}
		e.refer(span{target, p.elem, 1})
	}
}

func (e *encoder) slice(p *plan, words *sliceWords) {
	whole := span{words.data, p.elem, p.extent(words, true)}
	n := words.len
	e.number(n)
	e.slices++
	switch {
	case e.withSpare:
		n = whole.n
		e.number(n)
	case whole.n > n:
		e.spares = append(e.spares, spare{span{whole.index(n), p.elem, whole.n - n}, e.slices})
	}
	if p.elem.size == 0 {
		return
	}
	if whole.n > 0 && !p.immutable {
		e.reached = append(e.reached, reach{span: whole, length: words.len})
	}
	if n > 0 {
		e.refer(span{words.data, p.elem, n})
	}
}

// refer writes a reference, and sees to it that its target is written once.
func (e *encoder) refer(target span) {
	if e.layout == nil {
		e.held += int(target.size())
		switch {
		case !e.claims.claim(target.start(), target.end()):
			e.overlap = true
		case target.plan.plain():
			e.data = append(e.data, bytesAt(target.at, target.size())...)
		default:
			e.queue = append(e.queue, target)
		}
		return
	}
	i, offset := e.layout.find(target.at)
	e.number(e.numbers[i])
	e.number(int(offset))
	if e.numbers[i] == 0 {
		e.blocks++
		e.numbers[i] = e.blocks
		b := e.layout[i]
		e.held += int(b.size() + unsafe.Sizeof(b))
		e.identity(b.plan.nameHash, unsafe.Pointer(b.plan))
		e.number(b.n)
		if e.withSpare && b.n > 0 {
			e.enqueueUsed(b.span)
		} else {
			e.queue = append(e.queue, b.span)
		}
	}
}

func (e *encoder) writeMap(m span) {
	list := m.plan.entries(m.at)
	e.hasMap = e.hasMap || list.n > 1
	e.number(list.n)
	// A map has a header, and room for eight entries or for half as many again as it holds.
	e.held += 48 + max(8, list.n*3/2)*int(list.plan.size+1)
	if list.n == 0 || list.plan.size == 0 {
		return
	}
	entries := make([]entry, list.n)
	for i := range entries {
		entries[i] = entry{plan: list.plan, at: list.index(i)}
	}
	if e.order(entries) < len(entries) {
		e.tag(tagPostponed)
		e.postponed = append(e.postponed, entries)
		return
	}
	e.tag(tagPresent)
	e.writeEntries(entries)
}

func (e *encoder) writeEntries(entries []entry) {
	for _, entry := range entries {
		e.value(entry.plan, entry.at)
	}
}

// resumeMap writes the first postponed map that has an order by now. Failing
// that it takes one of the entries that nothing tells apart, whose blocks then
// have numbers to order the rest by.
func (e *encoder) resumeMap() {
	which := slices.IndexFunc(e.postponed, func(m []entry) bool { return e.order(m) == len(m) })
	var n int
	if which >= 0 {
		n = len(e.postponed[which])
	} else {
		which, n = 0, e.order(e.postponed[0])+1
		e.breakTie(e.postponed[0][n-1:])
	}
	entries := e.postponed[which]
	if e.postponed[which] = entries[n:]; n == len(entries) {
		e.postponed = slices.Delete(e.postponed, which, which+1)
	}
	e.number(which)
	e.number(n)
	e.writeEntries(entries[:n])
}
