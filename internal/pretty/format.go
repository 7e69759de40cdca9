// Package pretty writes users' values, and the differences between them, as text
// that is the same in every process.
package pretty

import (
	"cmp"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/shape"
)

const (
	formatLimit = 400 // runes
	// sortLevels is how many maps deep keys are written in order to sort them.
	// Without a limit, a graph of maps with pointer keys takes exponential time.
	sortLevels = 3
)

// Format writes v on one line, much as Go source would, without package names
// or addresses. It cuts the text at about 400 runes.
func Format(v any) string { return format(reflect.ValueOf(v), inInterface) }

// Element is Format for a reader who knows the type.
func Element(v reflect.Value) string { return format(v, inCollection) }

func format(v reflect.Value, where setting) string {
	p := printer{levels: sortLevels}
	p.value(v, where)
	return string(p.text)
}

// A setting says how much the reader already knows of a value's type.
type setting uint8

const (
	inInterface  setting = iota // nothing
	inField                     // enough for a scalar
	inProtobuf                  // and that a pointer to a scalar only means it is set
	inCollection                // all of it
)

type printer struct {
	text   []byte
	runes  int
	levels int
	open   []visit // the references being written, to notice a cycle
}

type visit struct {
	at  unsafe.Pointer
	typ reflect.Type
	len int
}

func visitOf(v reflect.Value) visit {
	if v.Kind() == reflect.Slice {
		return visit{v.UnsafePointer(), v.Type(), v.Len()}
	}
	return visit{v.UnsafePointer(), v.Type(), 0}
}

func (p *printer) full() bool { return p.runes > formatLimit }

func (p *printer) write(s string) {
	for _, r := range s {
		if p.full() {
			return
		}
		if p.runes++; p.full() {
			r = '…'
		}
		p.text = utf8.AppendRune(p.text, r)
	}
}

func (p *printer) value(v reflect.Value, where setting) {
	if p.full() {
		return
	}
	if !v.IsValid() {
		p.write("nil")
		return
	}
	if v.Kind() == reflect.Interface {
		p.value(v.Elem(), inInterface)
		return
	}
	if isNil(v) {
		if where != inInterface {
			p.write("nil")
		} else if name := TypeName(v.Type()); name[0] == '*' || v.Kind() == reflect.Func || v.Kind() == reflect.Chan {
			p.write("(" + name + ")(nil)")
		} else {
			p.write(name + "(nil)")
		}
		return
	}
	if text, ok := ownText(v); ok {
		p.write(text)
		return
	}
	switch v.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Map:
		here := visitOf(v)
		if slices.Contains(p.open, here) {
			p.write("<cycle>")
			return
		}
		p.open = append(p.open, here)
		p.composite(v, where)
		p.open = p.open[:len(p.open)-1]
	case reflect.Struct, reflect.Array:
		p.composite(v, where)
	default:
		p.scalar(v.Type(), scalarText(v), where)
	}
}

func (p *printer) scalar(t reflect.Type, text string, where setting) {
	if where == inInterface && t.PkgPath() != "" && t.Kind() != reflect.UnsafePointer {
		text = TypeName(t) + "(" + text + ")"
	}
	p.write(text)
}

func (p *printer) composite(v reflect.Value, where setting) {
	if v.Kind() == reflect.Pointer {
		isStruct := v.Elem().Kind() == reflect.Struct
		if implied := isStruct && where == inCollection || !isStruct && where == inProtobuf; !implied {
			p.write("&")
		}
		p.value(v.Elem(), where)
		return
	}
	if isBytes(v.Type()) {
		p.scalar(v.Type(), quote(string(v.Bytes())), where)
		return
	}
	if where != inCollection && (v.Kind() != reflect.Struct || v.Type().Name() != "") {
		p.write(TypeName(v.Type()))
	}
	p.write("{")
	switch v.Kind() {
	case reflect.Struct:
		separator := ""
		for _, f := range fieldsOf(v) {
			if !f.unset() {
				p.write(separator + f.name + ": ")
				p.value(f.value, f.setting)
				separator = ", "
			}
		}
	case reflect.Map:
		p.entries(v)
	default:
		for i := 0; i < v.Len() && !p.full(); i++ {
			if i > 0 {
				p.write(", ")
			}
			p.value(v.Index(i), inCollection)
		}
	}
	p.write("}")
}

func (p *printer) entries(m reflect.Value) {
	if p.levels == 0 {
		p.write(strconv.Itoa(m.Len()))
		return
	}
	for i, e := range sortedEntries(m, p.levels-1, p.open) {
		if i > 0 {
			p.write(", ")
		}
		p.value(e.key, inCollection)
		p.write(": ")
		p.value(e.value, inCollection)
	}
}

// A pair is a map's entry, with the texts that it is sorted by.
type pair struct {
	key, value         reflect.Value
	keyText, valueText string
}

// sortedEntries puts numbers and strings in their natural order, and other keys
// in that of their text.
func sortedEntries(m reflect.Value, levels int, open []visit) []*pair {
	text := func(cache *string, v reflect.Value) string {
		if *cache == "" {
			p := printer{levels: levels, open: slices.Clip(open)}
			p.value(v, inCollection)
			*cache = string(p.text)
		}
		return *cache
	}
	var pairs []*pair
	for key, value := range m.Seq2() {
		pairs = append(pairs, &pair{key: key, value: value})
	}
	slices.SortFunc(pairs, func(a, b *pair) int {
		if c := compareKeys(a.key, b.key); c != 0 {
			return c
		}
		if c := cmp.Compare(text(&a.keyText, a.key), text(&b.keyText, b.key)); c != 0 {
			return c
		}
		return cmp.Compare(text(&a.valueText, a.value), text(&b.valueText, b.value))
	})
	return pairs
}

// compareKeys orders two values of one type as far as it can without following
// a pointer.
func compareKeys(a, b reflect.Value) (c int) {
	switch {
	case a.CanInt():
		return cmp.Compare(a.Int(), b.Int())
	case a.CanUint():
		return cmp.Compare(a.Uint(), b.Uint())
	case a.CanFloat():
		return cmp.Compare(a.Float(), b.Float())
	}
	switch a.Kind() {
	case reflect.String:
		return cmp.Compare(a.String(), b.String())
	case reflect.Struct:
		for i := 0; i < a.NumField() && c == 0; i++ {
			c = compareKeys(a.Field(i), b.Field(i))
		}
	case reflect.Array:
		for i := 0; i < a.Len() && c == 0; i++ {
			c = compareKeys(a.Index(i), b.Index(i))
		}
	case reflect.Interface:
		a, b = a.Elem(), b.Elem()
		if c = cmp.Compare(dynamicName(a), dynamicName(b)); c == 0 && a.IsValid() && a.Type() == b.Type() {
			c = compareKeys(a, b)
		}
	}
	return c
}

func dynamicName(v reflect.Value) string {
	if !v.IsValid() {
		return ""
	}
	return v.Type().String()
}

// A member is a field of a struct, readable even if it is unexported.
type member struct {
	name    string
	value   reflect.Value
	setting setting
}

func (m member) unset() bool { return m.setting == inProtobuf && m.value.IsZero() }

// fieldsOf leaves out bookkeeping.
func fieldsOf(v reflect.Value) (members []member) {
	t, where := v.Type(), inField
	if shape.IsProtobuf(t) {
		where = inProtobuf
	}
	at := addressable(v).Addr().UnsafePointer()
	for f := range t.Fields() {
		if f.Name == "_" || shape.IsBookkeeping(t, f.Name) {
			continue
		}
		value := reflect.Zero(f.Type)
		if f.Type.Size() > 0 {
			value = reflect.NewAt(shape.FieldType(t, f), unsafe.Add(at, f.Offset)).Elem()
		}
		members = append(members, member{f.Name, value, where})
	}
	return members
}

func addressable(v reflect.Value) reflect.Value {
	if v.CanAddr() {
		return v
	}
	held := reflect.New(v.Type()).Elem()
	held.Set(v)
	return held
}

func isNil(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Map, reflect.Interface, reflect.Func, reflect.Chan, reflect.UnsafePointer:
		return v.IsNil()
	}
	return false
}

func isBytes(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t.Elem() == reflect.TypeFor[byte]()
}

// quote spares the work of quoting more than can be shown.
func quote(s string) string { return strconv.Quote(s[:min(len(s), utf8.UTFMax*(formatLimit+1))]) }

func scalarText(v reflect.Value) string {
	switch {
	case v.CanInt():
		return strconv.FormatInt(v.Int(), 10)
	case v.CanUint():
		return strconv.FormatUint(v.Uint(), 10)
	case v.CanFloat():
		return strconv.FormatFloat(v.Float(), 'g', -1, v.Type().Bits())
	case v.CanComplex():
		return strconv.FormatComplex(v.Complex(), 'g', -1, v.Type().Bits())
	case v.Kind() == reflect.Bool:
		return strconv.FormatBool(v.Bool())
	case v.Kind() == reflect.String:
		return quote(v.String())
	}
	return fmt.Sprintf("<%s>", v.Kind())
}

var (
	// noise matches package paths, and the numbers that the compiler gives local types.
	noise     = regexp.MustCompile(`[\pL\pN_][\pL\pN_./~%-]*\.|·\d+`)
	typeNames sync.Map // reflect.Type → string
)

// TypeName writes a type without package names.
func TypeName(t reflect.Type) string {
	name, ok := typeNames.Load(t)
	if !ok {
		name = strings.ReplaceAll(noise.ReplaceAllString(t.String(), ""), "interface {}", "any")
		typeNames.Store(t, name)
	}
	return name.(string)
}
