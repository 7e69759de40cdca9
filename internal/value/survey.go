package value

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/pretty"
)

const remedy = "keep it out of the value, make the behaviour Opaque, " +
	"or give the type that holds it the methods " + copyMethod + " and " + keyMethod

var errChanged = errors.New("a value changed while it was being read: " +
	"no other goroutine may write to it, and nor may " + keyMethod + " or " + copyMethod)

// A survey is the slow, general walk. It visits everything that a value reaches,
// once, for what the fast walks cannot find out as they go.
type survey struct {
	skip   func(*plan) bool                 // types not to enter
	shared func(*plan, unsafe.Pointer) bool // pointers not to follow
	spare  bool                             // enter the spare capacity of slices
	paths  bool                             // keep paths, and take maps in order

	queue  []stop
	seen   map[span]int // index in blocks
	blocks []block

	contents
	refusedPath *pretty.Path
	refusedType reflect.Type
	custom      bool                  // a type with a method of its own was met
	pathTo      map[span]*pretty.Path // of each block, if paths are kept
}

type stop struct {
	span
	path    *pretty.Path
	indexed bool // the elements of a slice
}

// contents is what a walk notices on its way.
type contents struct {
	timers, callers []Handle
	hasMap          bool
	refused         bool
}

func (c *contents) addHandle(p *plan, at unsafe.Pointer) {
	switch h := *(*Handle)(at); {
	case h.Number == 0:
	case p.typ.Name() == "Timer":
		c.timers = append(c.timers, h)
	default:
		c.callers = append(c.callers, h)
	}
}

// run returns what a survey with these settings finds.
func (s survey) run(root *any) *survey {
	s.seen = map[span]int{}
	var top *pretty.Path
	if s.paths {
		top = top.To(strings.TrimLeft(pretty.TypeName(reflect.TypeOf(*root)), "*"))
	}
	s.visit(anyPlan, unsafe.Pointer(root), top)
	for i := 0; i < len(s.queue); i++ {
		if next := s.queue[i]; next.indexed {
			s.visitElements(next.span, next.path)
		} else {
			s.visit(next.plan, next.at, next.path)
		}
	}
	return &s
}

func (s *survey) visitElements(list span, where *pretty.Path) {
	if list.plan.plain() {
		return
	}
	if s.spare && list.n > 0 {
		list = list.trimmed()
	}
	for i := range list.n {
		if s.paths {
			s.visit(list.plan, list.index(i), where.Index(i))
		} else {
			s.visit(list.plan, list.index(i), nil)
		}
	}
}

func (s *survey) visit(p *plan, at unsafe.Pointer, where *pretty.Path) {
	if s.custom = s.custom || p.custom(); s.skip(p) {
		return
	}
	switch p.kind {
	case kindTimer:
		s.addHandle(p, at)
	case kindStruct:
		for _, f := range p.fields {
			if f.size == 0 {
				continue
			}
			inner := where
			if s.paths {
				inner = where.To("." + f.name)
			}
			s.visit(f.plan, unsafe.Add(at, f.offset), inner)
		}
	case kindArray:
		s.visitElements(span{at, p.elem, p.length}, where)
	case kindPointer:
		target := span{pointerAt(at), p.elem, 1}
		if target.at != nil && p.elem.size > 0 && !(p.sentinel && s.shared(p, target.at)) && s.reach(target, where) {
			s.queue = append(s.queue, stop{target, where, false})
		}
	case kindSlice:
		words := (*sliceWords)(at)
		if target := (span{words.data, p.elem, p.extent(words, s.spare)}); target.n > 0 && p.elem.size > 0 && s.reach(target, where) {
			s.queue = append(s.queue, stop{target, where, true})
		}
	case kindMap:
		if header := pointerAt(at); header != nil && s.reach(span{header, p, 0}, where) {
			s.visitMap(p.entries(header), where)
		}
	case kindInterface:
		if inner := p.unbox(at); inner.plan != nil {
			s.queue = append(s.queue, stop{inner, where, false})
		}
	case kindRefused:
		if pointerAt(at) != nil && !s.refused {
			s.refused, s.refusedPath, s.refusedType = true, where, p.typ
		}
	}
}

func (s *survey) visitMap(entries span, where *pretty.Path) {
	s.hasMap = s.hasMap || entries.n > 1
	if !s.paths {
		s.queue = append(s.queue, stop{entries, nil, true})
		return
	}
	var stops []stop
	for i := range entries.n {
		entry := entries.plan.valueAt(entries.index(i))
		key := pretty.Element(entry.Field(0))
		for j, label := range []string{"[key " + key + "]", "[" + key + "]"} {
			part := span{entry.Field(j).Addr().UnsafePointer(), entries.plan.fields[j].plan, 1}
			stops = append(stops, stop{part, where.To(label), false})
		}
	}
	slices.SortFunc(stops, func(a, b stop) int { return strings.Compare(a.path.String(), b.path.String()) })
	s.queue = append(s.queue, stops...)
}

// reach counts a reference, and reports whether it is the first of its kind.
func (s *survey) reach(target span, where *pretty.Path) bool {
	if i, ok := s.seen[target]; ok {
		s.blocks[i].references++
		return false
	}
	if s.paths {
		put(&s.pathTo, target, where)
	}
	s.seen[target] = len(s.blocks)
	s.blocks = append(s.blocks, block{target, 1})
	return true
}

// refusal walks the value again to name the nearest thing that was refused.
func refusal(root *any, skip func(*plan) bool, shared func(*plan, unsafe.Pointer) bool) error {
	s := survey{skip: skip, shared: shared, paths: true}.run(root)
	if !s.refused {
		return errChanged
	}
	what := "an unsafe.Pointer"
	switch s.refusedType.Kind() {
	case reflect.Func:
		what = "a func"
	case reflect.Chan:
		what = "a channel"
	}
	return fmt.Errorf("%s is %s, which cannot be copied or compared: %s", s.refusedPath, what, remedy)
}

// pathInto names the nearest reference in a value that leads into some memory, or
// else the value's type.
func pathInto(root any, memory interval) string {
	s := survey{skip: hasKey, shared: isImmutable, spare: true, paths: true}.run(&root)
	for _, b := range s.blocks {
		if b.interval().overlaps(memory) {
			return s.pathTo[b.span].String()
		}
	}
	return "the state"
}

func isImmutable(p *plan, _ unsafe.Pointer) bool { return p.immutable }

func hasKey(p *plan) bool  { return p.keys }
func hasCopy(p *plan) bool { return p.copies }

// isSealed reports whether a type does both jobs itself and declares no timer.
// Nothing else is wanted from it, and it may lead to memory that other
// goroutines are using.
func isSealed(p *plan) bool {
	return p.keys && p.copies && !leadsTo(p, func(p *plan) bool { return p.kind == kindTimer }, map[*plan]bool{})
}

// leadsTo reports whether a type is, holds or refers to one that is wanted. It
// cannot see into interfaces.
func leadsTo(p *plan, wanted func(*plan) bool, seen map[*plan]bool) bool {
	if p == nil || seen[p] {
		return false
	}
	seen[p] = true
	return wanted(p) || leadsTo(p.elem, wanted, seen) ||
		slices.ContainsFunc(p.fields, func(f field) bool { return leadsTo(f.plan, wanted, seen) })
}
