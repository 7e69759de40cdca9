package value

import (
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/shape"
)

// A kind is a way to treat memory.
type kind uint8

const (
	kindBytes kind = iota // no pointers and no padding
	kindString
	kindTimer // an actor.Timer or actor.Caller
	kindStruct
	kindArray
	kindPointer
	kindSlice
	kindMap
	kindInterface
	kindHandle  // a pointer that the runtime keeps unique: reflect.Type, unique.Handle
	kindRefused // a func, channel or unsafe.Pointer, which must be nil
)

// A plan is what is worked out once about a type. It never changes afterwards.
type plan struct {
	typ      reflect.Type
	typeWord unsafe.Pointer // the first word of an any that holds the type
	kind     kind
	size     uintptr
	nameHash uint64
	nesting  int // levels of struct and array, to tell a struct from its only field

	elem      *plan        // of a pointer, slice, array or handle; of a map, its entry
	entryList reflect.Type // of a map, a slice of its entries
	length    int          // of an array
	fields    []field      // of a struct, those that are part of its value
	steps     []field      // the same, with inner structs opened and runs of bytes joined
	ignored   []field      // of a struct, bookkeeping that a copy has zeroed

	unboxed   bool // an interface holds it in place of a pointer to it
	shallow   bool // assignment copies it completely
	sentinel  bool // a pointer whose identity may matter
	immutable bool // a pointer or slice whose target never changes
	tight     bool // a slice whose spare capacity no program can see
	methods
}

type field struct {
	name   string
	offset uintptr
	size   uintptr
	plan   *plan
}

var (
	errorType    = reflect.TypeFor[error]()
	locationType = reflect.TypeFor[time.Location]()
	builderType  = reflect.TypeFor[strings.Builder]()
	condType     = reflect.TypeFor[sync.Cond]()
	typeType     = reflect.TypeOf(errorType)

	anyPlan = planFor(reflect.TypeFor[any]())
)

var (
	compiling sync.Mutex
	plans     sync.Map // reflect.Type → *plan

	dynamicPlans sync.Map // an interface's first word → *dynamicPlan
	recentPlans  [512]atomic.Pointer[dynamicPlan]
)

type dynamicPlan struct {
	word unsafe.Pointer
	plan *plan
}

// dynamicPlan returns the plan of what the non-nil interface at an address holds.
func (p *plan) dynamicPlan(at unsafe.Pointer) *plan {
	word := pointerAt(at)
	recent := &recentPlans[uint64(uintptr(word))*0x9e3779b97f4a7c15>>55]
	if d := recent.Load(); d != nil && d.word == word {
		return d.plan
	}
	found, ok := dynamicPlans.Load(word)
	if !ok {
		found = &dynamicPlan{word, planFor(p.valueAt(at).Elem().Type())}
		dynamicPlans.Store(word, found)
	}
	d := found.(*dynamicPlan)
	recent.Store(d)
	return d.plan
}

func planFor(t reflect.Type) *plan {
	if p, ok := plans.Load(t); ok {
		return p.(*plan)
	}
	compiling.Lock()
	defer compiling.Unlock()
	c := compiler{made: map[reflect.Type]*plan{}}
	p := c.compile(t)
	for i := 0; i < len(c.links); i++ {
		link := c.links[i]
		link.from.elem = c.compile(link.to)
	}
	for t, p := range c.made {
		plans.Store(t, p)
	}
	return p
}

// A compiler makes the plans of a type and all that it refers to. It follows
// references last, so that the plan of a field is always complete when its
// struct needs it, even in a recursive type.
type compiler struct {
	made  map[reflect.Type]*plan
	links []link
}

type link struct {
	from *plan
	to   reflect.Type
}

func (c *compiler) compile(t reflect.Type) *plan {
	if p, ok := plans.Load(t); ok {
		return p.(*plan)
	}
	if p := c.made[t]; p != nil {
		return p
	}
	p := &plan{typ: t, size: t.Size(), nameHash: hashName(t), methods: methodsOf(t)}
	c.made[t] = p
	if p.size == unsafe.Sizeof(uintptr(0)) {
		zero := reflect.Zero(t).Interface()
		words := (*interfaceWords)(unsafe.Pointer(&zero))
		p.typeWord, p.unboxed = words.typ, words.data == nil
	}
	switch t.Kind() {
	case reflect.String:
		p.kind, p.shallow = kindString, true
	case reflect.Struct:
		c.compileStruct(p)
	case reflect.Array:
		p.kind, p.elem, p.length = kindArray, c.compile(t.Elem()), t.Len()
		p.shallow, p.nesting = p.elem.shallow, p.elem.nesting+1
		if p.size == 0 || p.elem.plain() {
			p.kind, p.shallow = kindBytes, true
		}
	case reflect.Pointer:
		if t == typeType {
			p.kind, p.shallow = kindHandle, true
			break
		}
		p.kind = kindPointer
		p.immutable = t.Elem() == locationType || shape.IsNamed(t.Elem(), "errors", "errorString")
		p.sentinel = p.immutable || t.Implements(errorType)
		c.links = append(c.links, link{p, t.Elem()})
	case reflect.Slice:
		p.kind = kindSlice
		p.immutable = shape.IsNamed(t.Elem(), "time", "zone") || shape.IsNamed(t.Elem(), "time", "zoneTrans")
		p.tight = p.immutable || shape.IsNamed(t, "math/big", "nat")
		c.links = append(c.links, link{p, t.Elem()})
	case reflect.Map:
		entry := reflect.StructOf([]reflect.StructField{{Name: "Key", Type: t.Key()}, {Name: "Value", Type: t.Elem()}})
		p.kind, p.entryList = kindMap, reflect.SliceOf(entry)
		c.links = append(c.links, link{p, entry})
	case reflect.Interface:
		p.kind = kindInterface
	case reflect.Func, reflect.Chan, reflect.UnsafePointer:
		p.kind, p.shallow = kindRefused, true
	default:
		p.kind, p.shallow = kindBytes, true
	}
	if p.copies {
		p.shallow = false
	}
	return p
}

// plain reports whether a type's bytes are all there is to it.
func (p *plan) plain() bool { return p.kind == kindBytes && !p.custom() }

func (c *compiler) compileStruct(p *plan) {
	t := p.typ
	p.kind, p.shallow = kindStruct, true
	switch {
	case shape.IsNamed(t, shape.Actor, "Timer"), shape.IsNamed(t, shape.Actor, "Caller"):
		p.kind = kindTimer
		return
	case shape.IsNamed(t, "unique", "Handle") && t.NumField() == 1 && t.Field(0).Type.Kind() == reflect.Pointer:
		p.kind = kindHandle
		c.links = append(c.links, link{p, t.Field(0).Type.Elem()})
		return
	}
	for f := range t.Fields() {
		if f.Name == "_" {
			continue
		}
		// A Cond keeps its own address, and panics if that changes.
		if shape.IsBookkeeping(t, f.Name) || t == condType && f.Name == "checker" {
			p.ignored = append(p.ignored, field{f.Name, f.Offset, f.Type.Size(), &plan{typ: f.Type}})
			p.shallow = false
			continue
		}
		inner := c.compile(shape.FieldType(t, f))
		if t == builderType && inner.kind == kindSlice {
			inner = c.tighten(inner)
		}
		p.fields = append(p.fields, field{f.Name, f.Offset, inner.size, inner})
		p.shallow = p.shallow && inner.shallow
		p.nesting = max(p.nesting, inner.nesting+1)
		p.addStep(f.Offset, inner.size, inner)
	}
	if p.size == 0 || len(p.steps) == 1 && p.steps[0].plan.plain() && p.steps[0].size == p.size {
		p.kind, p.shallow = kindBytes, true
	}
}

// tighten returns the plan for a Builder's bytes. Strings share them, so they
// never change, and its spare capacity holds whatever was in that memory before.
func (c *compiler) tighten(slice *plan) *plan {
	p := *slice
	p.tight, p.immutable = true, true
	c.links = append(c.links, link{&p, p.typ.Elem()})
	return &p
}

func (p *plan) addStep(offset, size uintptr, inner *plan) {
	if size == 0 {
		return
	}
	if inner.kind == kindStruct && !inner.custom() && inner.ignored == nil {
		for _, s := range inner.steps {
			p.addStep(offset+s.offset, s.size, s.plan)
		}
		return
	}
	if n := len(p.steps); n > 0 && inner.plain() {
		if last := &p.steps[n-1]; last.plan.plain() && last.offset+last.size == offset {
			last.size += size
			return
		}
	}
	p.steps = append(p.steps, field{offset: offset, size: size, plan: inner})
}

// hashName also covers a struct's field names, which keep most local types of
// one name apart whatever the order in which a table meets them.
func hashName(t reflect.Type) uint64 {
	h := Mix(HashString(t.PkgPath()), HashString(t.String()))
	switch {
	case t.Kind() == reflect.Struct:
		for f := range t.Fields() {
			h = Mix(HashString(f.Name+" "+f.Type.String()), h)
		}
	case t.Name() == "" && (t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice):
		h = Mix(hashName(t.Elem()), h)
	}
	return h
}
