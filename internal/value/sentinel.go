package value

import (
	"fmt"
	"reflect"
	"sync"
	"time"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/pretty"
)

// A reference is a pointer with its type. As a map key it keeps its target
// alive, so the address cannot come to mean something else.
type reference struct {
	plan *plan
	at   unsafe.Pointer
}

// sentinels is what a table knows of errors and locations, whose identity may
// matter. One that outlives a run is a sentinel: copies share it, and it equals
// only itself. Any other is fresh, and is data like any other.
type sentinels struct {
	codes    map[reference]uint64 // of sentinels: a hash of content and ordinal
	ordinals map[uint64]uint64    // how many sentinels have each content
	sketches map[reference]uint64 // of sentinels that could be changed, and must not be
	fresh    map[reference]bool   // those inside the table's own values
	lent     lent

	call    call
	keepAll bool               // every error is a sentinel, even one that could be a variable
	noted   map[reference]bool // unknown in the first call

	// What the current Intern has met.
	shared      map[reference]bool
	provisional bool
}

// zoneCode knows the two locations that package time itself compares by
// address. The local one is filled in lazily, so its content must not be read.
func zoneCode(at unsafe.Pointer) (code uint64, ok bool) {
	switch at {
	case unsafe.Pointer(time.UTC):
		return 1, true
	case unsafe.Pointer(time.Local):
		return 2, true
	}
	return 0, false
}

// code identifies a pointer that is known to be a sentinel.
func (s *sentinels) code(p *plan, at unsafe.Pointer) (code uint64, ok bool) {
	if p.immutable {
		if code, ok = zoneCode(at); ok {
			return code, true
		}
	}
	code, ok = s.codes[reference{p, at}]
	return code, ok
}

// meet is code for a pointer that may be new.
func (s *sentinels) meet(p *plan, at unsafe.Pointer) (code uint64, ok bool) {
	r := reference{p, at}
	code, ok = s.code(p, at)
	switch {
	case ok && !p.immutable && s.sketches[r] != r.sketch():
		panic(failure{fmt.Errorf("a %s has changed, but it is an error that was made elsewhere, which copies have to share: "+
			"make it where it is used, or change a copy of it", pretty.TypeName(p.typ))})
	case ok:
	case s.call == secondCall && s.noted[r] && !p.immutable && !s.keepAll && r.isPlainData():
		// It is a variable like any other, which may be changed.
		delete(s.noted, r)
		put(&s.fresh, r, true)
	case s.call == secondCall && s.noted[r]:
		code, ok = s.admit(r), true
	case s.call == firstCall && !s.fresh[r] && !s.lent.has(r):
		put(&s.noted, r, true)
		s.provisional = true
	}
	return code, ok
}

func (r reference) sketch() uint64 { return new(sketcher).value(r.plan.elem, r.at, contentDepth) }

// isPlainData reports whether all that r leads to can be copied by reflection.
func (r reference) isPlainData() bool {
	root := reflect.NewAt(r.plan.elem.typ, r.at).Interface()
	s := survey{skip: (*plan).custom, shared: isImmutable}.run(&root)
	return !s.refused && !s.custom
}

func (s *sentinels) admit(r reference) uint64 {
	put(&s.sketches, r, r.sketch())
	content := Mix(r.plan.nameHash, s.sketches[r])
	code := Mix(content, s.ordinals[content])
	put(&s.ordinals, content, s.ordinals[content]+1)
	put(&s.codes, r, code)
	return code
}

// share reports whether a pointer is a sentinel, and lists it for the copier.
// Until the second call decides, a noted pointer might be one.
func (s *sentinels) share(p *plan, at unsafe.Pointer) bool {
	r := reference{p, at}
	_, ok := s.meet(p, at)
	if ok = ok || s.noted[r]; ok {
		put(&s.shared, r, true)
	}
	return ok
}

// keep records the fresh pointers in one of the table's own values. An
// immutable one is the user's original, and might yet be a sentinel unless a
// second call has shown otherwise.
func (s *sentinels) keep(fresh []reference) {
	for _, r := range fresh {
		if !r.plan.immutable || s.call == secondCall {
			put(&s.fresh, r, true)
		}
	}
}

// lent holds the fresh pointers in recent copies, to spare a second call when
// one comes back. The older half is forgotten from time to time.
type lent struct {
	mu           sync.Mutex // Copy may be called from any goroutine
	newer, older map[reference]bool
}

const lentLimit = 1024

func (l *lent) add(fresh []reference) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.newer) >= lentLimit {
		l.newer, l.older = nil, l.newer
	}
	for _, r := range fresh {
		if !r.plan.immutable {
			put(&l.newer, r, true)
		}
	}
}

func (l *lent) has(r reference) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.newer[r] || l.older[r]
}

// put makes the map on first use, so that a table costs little until then.
func put[K comparable, V any](m *map[K]V, key K, value V) {
	if *m == nil {
		*m = map[K]V{}
	}
	(*m)[key] = value
}
