package value

import (
	"fmt"
	"reflect"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/pretty"
	"github.com/doubletake-go/doubletake/internal/shape"
)

const (
	copyMethod = "DoubletakeCopy"
	keyMethod  = "DoubletakeKey"
)

type keyer interface{ DoubletakeKey() string }

// methods says which jobs a type has taken over.
type methods struct {
	keys, copies  bool
	copyIndex     int   // among the methods of the pointer type
	copyIsPointer bool  // DoubletakeCopy returns *T
	malformed     error // a method has the right name and the wrong signature
}

func (m *methods) custom() bool { return m.keys || m.copies }

func methodsOf(t reflect.Type) (m methods) {
	// A pointer or an interface leaves the job to what it refers to, and a type
	// of no size has nothing to copy or compare.
	if t.Kind() == reflect.Pointer || t.Kind() == reflect.Interface || t.Size() == 0 {
		return m
	}
	pointer := reflect.PointerTo(t)
	if shape.Declares(t, keyMethod) {
		m.keys = true
		if !pointer.Implements(reflect.TypeFor[keyer]()) {
			m.malformed = fmt.Errorf("%s.%s has the wrong signature: declare it as %[2]s() string", pretty.TypeName(t), keyMethod)
		}
	}
	if shape.Declares(t, copyMethod) {
		method, _ := pointer.MethodByName(copyMethod)
		m.copies, m.copyIndex = true, method.Index
		if f := method.Type; f.NumIn() == 1 && f.NumOut() == 1 && (f.Out(0) == t || f.Out(0) == pointer) {
			m.copyIsPointer = f.Out(0) == pointer
		} else {
			m.malformed = fmt.Errorf("%s.%s has the wrong signature: declare it as %[2]s() %[1]s", pretty.TypeName(t), copyMethod)
		}
	}
	return m
}

// leadsToCustom reports whether the type declares a way to one that has a method
// of its own.
func (p *plan) leadsToCustom() bool { return leadsTo(p, (*plan).custom, map[*plan]bool{}) }

// A failure is the panic that carries an error from the depths of a walk up to
// Intern.
type failure struct{ error }

func (p *plan) key(at unsafe.Pointer) string {
	p.checkMethods()
	defer p.blame(keyMethod)
	return reflect.NewAt(p.typ, at).Interface().(keyer).DoubletakeKey()
}

// customCopy returns the address of what DoubletakeCopy makes.
func (p *plan) customCopy(at unsafe.Pointer) unsafe.Pointer {
	p.checkMethods()
	result := p.callCopy(at)
	if !p.copyIsPointer {
		to := reflect.New(p.typ)
		to.Elem().Set(result)
		return to.UnsafePointer()
	}
	if result.IsNil() {
		panic(failure{fmt.Errorf("%s.%s returned nil: it must return a copy", pretty.TypeName(p.typ), copyMethod)})
	}
	return result.UnsafePointer()
}

func (p *plan) callCopy(at unsafe.Pointer) reflect.Value {
	defer p.blame(copyMethod)
	return reflect.NewAt(p.typ, at).Method(p.copyIndex).Call(nil)[0]
}

func (p *plan) checkMethods() {
	if p.malformed != nil {
		panic(failure{p.malformed})
	}
}

func (p *plan) blame(method string) {
	if r := recover(); r != nil {
		panic(failure{fmt.Errorf("%s.%s panicked with %s: it must work on every value of its type, the zero value too",
			pretty.TypeName(p.typ), method, pretty.Format(r))})
	}
}
