// Package lookalike tells whether one type was probably meant for another.
//
// A property that asks for a type which the system does not have sees nothing, and
// so passes. That may be just what it is for: an event that must never be emitted.
// If the system has a type that is easily confused with it, it is a mistake.
package lookalike

import (
	"reflect"
	"slices"
	"strings"
)

// Likeness says how easily two types are confused.
type Likeness int

const (
	Unlike Likeness = iota
	// Similar types could each have a purpose of their own: int and int64, or a type
	// and a wrapper around it.
	Similar
	// Twins differ only by a pointer, or have the very same name.
	Twins
)

// maxDepth is how many wrappers or containers deep a likeness is looked for.
const maxDepth = 3

// Cells compares the type of cell that was asked for with another that the system has.
func Cells(asked, had reflect.Type) Likeness { return comparison{data: true}.of(asked, had) }

// States is Cells for actors' states.
func States(asked, had reflect.Type) Likeness {
	if had == reflect.TypeFor[int]() && declared(asked) && numeric(asked) {
		return Unlike // An actor that needs no state often has an int for one.
	}
	return Cells(asked, had)
}

// Events is Cells for events. It finds fewer likenesses, since it is common to watch
// for an event that never comes, and for one event to quote another.
func Events(asked, had reflect.Type) Likeness { return comparison{}.of(asked, had) }

type comparison struct {
	data bool // of states or cells
}

func (c comparison) of(asked, had reflect.Type) Likeness {
	asked, had = pointee(asked), pointee(had)
	switch {
	case fits(asked, had) || asked.String() == had.String():
		return Twins
	case c.resembles(asked, had, maxDepth) || c.wraps(had, asked, maxDepth):
		return Similar
	case c.data && arguments(asked) != "" && c.wraps(asked, had, maxDepth):
		return Similar
	}
	return Unlike
}

func pointee(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer && t.Name() == "" {
		t = t.Elem()
	}
	return t
}

// fits reports whether had, or a pointer to it, is an asked.
func fits(asked, had reflect.Type) bool {
	return asked == had || asked.Kind() == reflect.Interface && asked.NumMethod() > 0 && reflect.PointerTo(had).Implements(asked)
}

// resembles reports whether two types have nearly the same layout, without being
// two that the user has told apart by name.
func (c comparison) resembles(asked, had reflect.Type, depth int) bool {
	if asked, had = pointee(asked), pointee(had); asked == had {
		return true
	}
	generic := arguments(asked) != "" && origin(asked) == origin(had)
	if depth == 0 || declared(asked) && !generic && (declared(had) || !c.data) {
		return false
	}
	if numeric(asked) && numeric(had) {
		return !generic
	}
	if asked.Kind() != had.Kind() {
		return false
	}
	switch asked.Kind() {
	case reflect.String, reflect.Bool:
		return !generic
	case reflect.Slice, reflect.Array:
		return c.resembles(asked.Elem(), had.Elem(), depth-1)
	case reflect.Map:
		return c.resembles(asked.Key(), had.Key(), depth-1) && c.resembles(asked.Elem(), had.Elem(), depth-1)
	case reflect.Struct:
		return c.fieldsResemble(asked, had, depth-1)
	}
	return false
}

func (c comparison) fieldsResemble(asked, had reflect.Type, depth int) bool {
	if asked.NumField() != had.NumField() {
		return false
	}
	differ := false
	for i := range asked.NumField() {
		a, h := asked.Field(i), had.Field(i)
		if a.Name != h.Name || !c.resembles(a.Type, h.Type, depth) {
			return false
		}
		differ = differ || a.Type != h.Type
	}
	// Instances with the very same fields use their type argument as a label.
	return differ || arguments(asked) == "" && asked.NumField() > 0
}

// wraps reports whether outer is a struct whose point is to hold an inner. Nearly
// every struct has an int or a string in it, so for those a field is not enough.
func (c comparison) wraps(outer, inner reflect.Type, depth int) bool {
	if outer.Kind() != reflect.Struct || depth == 0 {
		return false
	}
	for field := range outer.Fields() {
		t := pointee(field.Type)
		telling := field.Anonymous || declared(t) && t.Kind() == reflect.Struct ||
			isArgument(t, outer) ||
			c.data && (declared(t) || outer.NumField() == 1 || t.Name() == "" && arguments(outer) != "")
		if telling && (fits(inner, t) || c.wraps(t, inner, depth-1)) {
			return true
		}
	}
	return false
}

// declared reports whether the type has a name that is not built into Go.
func declared(t reflect.Type) bool { return t.PkgPath() != "" }

func numeric(t reflect.Type) bool { return t.Kind() >= reflect.Int && t.Kind() <= reflect.Complex128 }

// origin returns the name of a type without its type arguments, and arguments the rest.
func origin(t reflect.Type) string {
	name, _, _ := strings.Cut(t.Name(), "[")
	return t.PkgPath() + "." + name
}

func arguments(t reflect.Type) string {
	_, rest, _ := strings.Cut(t.Name(), "[")
	return rest
}

// isArgument reports whether a named type is among the type arguments of another.
func isArgument(t, of reflect.Type) bool {
	words := strings.FieldsFunc(arguments(of), func(r rune) bool { return strings.ContainsRune("[]*,.·", r) })
	name, _, _ := strings.Cut(t.Name(), "[")
	return slices.Contains(words, name)
}
