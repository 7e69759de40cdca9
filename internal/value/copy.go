package value

import (
	"reflect"
	"unsafe"
)

// A copier makes one deep copy. It duplicates memory as it is, and then replaces
// the references in the duplicate.
type copier struct {
	layout layout
	shared map[reference]bool // sentinels

	clip bool // leave out spare capacity

	// homes holds, by their addresses in the original, the blocks that are
	// variables outside it. If goHome is set, the copy refers to those variables.
	homes  map[unsafe.Pointer]unsafe.Pointer
	goHome bool
	placed []placement

	moved []unsafe.Pointer // the copy of each block
	work  []duplicate
	maps  []unfilled

	mutable bool        // the copy has something of its own to write to
	fresh   []reference // the errors and locations in the copy that are no sentinels
}

// A duplicate still holds the references of its original.
type duplicate struct {
	from span
	to   unsafe.Pointer
}

// A placement is the copy of a block that has a home.
type placement struct {
	content    span
	from, home unsafe.Pointer
}

// An unfilled map waits until its keys are final.
type unfilled struct {
	m       reflect.Value
	entries span
}

func (c *copier) copy(root *any) any {
	if c.layout != nil {
		c.moved = make([]unsafe.Pointer, len(c.layout))
	}
	result := *root
	c.detach(anyPlan, unsafe.Pointer(root), unsafe.Pointer(&result))
	for len(c.work) > 0 {
		d := c.work[len(c.work)-1]
		c.work = c.work[:len(c.work)-1]
		c.detachAll(d.from, d.to)
	}
	for _, u := range c.maps {
		for i := range u.entries.n {
			entry := u.entries.plan.valueAt(u.entries.index(i))
			u.m.SetMapIndex(entry.Field(0), entry.Field(1))
		}
	}
	return result
}

func (c *copier) detachAll(from span, to unsafe.Pointer) {
	for i := range from.n {
		c.detach(from.plan, from.index(i), unsafe.Add(to, uintptr(i)*from.plan.size))
	}
}

// detach turns a duplicate into a value that shares nothing mutable with its
// original.
func (c *copier) detach(p *plan, from, to unsafe.Pointer) {
	if p.copies {
		c.mutable = true
		p.valueAt(to).Set(p.valueAt(p.customCopy(from)))
		return
	}
	switch p.kind {
	case kindStruct:
		for _, f := range p.ignored {
			if f.size > 0 {
				f.plan.valueAt(unsafe.Add(to, f.offset)).SetZero()
			}
		}
		for i := range p.steps {
			if s := &p.steps[i]; !s.plan.shallow {
				c.detach(s.plan, unsafe.Add(from, s.offset), unsafe.Add(to, s.offset))
			}
		}
	case kindArray:
		c.detachAll(span{from, p.elem, p.length}, to)
	case kindPointer:
		target := pointerAt(from)
		if target == nil || p.elem.size == 0 || p.sentinel && c.shared[reference{p, target}] {
			return
		}
		if !p.immutable {
			target = c.relocate(span{target, p.elem, 1})
			*(*unsafe.Pointer)(to) = target
		}
		if p.sentinel {
			c.fresh = append(c.fresh, reference{p, target})
		}
	case kindSlice:
		if words := (*sliceWords)(from); words.data != nil {
			data, n := unsafe.Pointer(&nowhere), p.extent(words, !c.clip)
			if n > 0 && p.elem.size > 0 {
				data = c.relocate(span{words.data, p.elem, n})
			}
			*(*sliceWords)(to) = sliceWords{data, words.len, n}
		}
	case kindMap:
		if header := pointerAt(from); header != nil {
			*(*unsafe.Pointer)(to) = c.relocate(span{header, p, 0})
		}
	case kindInterface:
		data := &(*interfaceWords)(to).data
		switch inner := p.unbox(from); {
		case inner.plan == nil || inner.plan.shallow:
		case inner.plan.unboxed:
			c.work = append(c.work, duplicate{inner, unsafe.Pointer(data)})
		default:
			*data = c.duplicate(inner)
		}
	}
}

// relocate returns where target is in the copy.
func (c *copier) relocate(target span) unsafe.Pointer {
	c.mutable = true
	switch {
	case c.layout == nil && c.homes == nil:
		return c.clone(target)
	case c.layout == nil:
		return c.place(target)
	}
	i, offset := c.layout.find(target.at)
	if c.moved[i] == nil {
		c.moved[i] = c.place(c.layout[i].span)
	}
	return unsafe.Add(c.moved[i], offset)
}

// place copies a block, and returns the address that references to it get.
func (c *copier) place(s span) unsafe.Pointer {
	to := c.clone(s)
	if home := c.homes[s.at]; home != nil {
		c.placed = append(c.placed, placement{span{to, s.plan, s.n}, s.at, home})
		if c.goHome {
			return home
		}
	}
	return to
}

func (c *copier) clone(s span) unsafe.Pointer {
	switch {
	case s.n == 0:
		entries := s.plan.entries(s.at)
		m := reflect.MakeMapWithSize(s.plan.typ, entries.n)
		if entries.n > 0 && !entries.plan.shallow {
			entries.at = c.duplicate(entries)
		}
		c.maps = append(c.maps, unfilled{m, entries})
		return m.UnsafePointer()
	case s.n == 1 && s.plan.copies && s.trimmed().n > 0:
		// The method's result stays where it is, in case it points into itself.
		return s.plan.customCopy(s.at)
	}
	return c.duplicate(s)
}

func (c *copier) duplicate(s span) unsafe.Pointer {
	to := s.duplicate()
	if !s.plan.shallow {
		// Spare capacity ends in zero values, which need nothing more.
		if s.n > 1 || s.plan.copies {
			s = s.trimmed()
		}
		c.work = append(c.work, duplicate{s, to})
	}
	return to
}
