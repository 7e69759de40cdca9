package pretty

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/doubletake-go/doubletake/internal/shape"
)

var errorType = reflect.TypeFor[error]()

// ownText returns the text of a value that reads better as a whole than by its
// parts. A struct's String method is used only in the standard library: a
// user's may leave out fields or print addresses, and protobuf's varies on purpose.
func ownText(v reflect.Value) (text string, ok bool) {
	write := writerFor(v.Type())
	if write == nil {
		return "", false
	}
	// If a method panics, the value is written by its parts.
	defer func() { _ = recover() }()
	if v.Kind() != reflect.Pointer {
		v = addressable(v).Addr()
	}
	return write(v), true
}

// A writer is given a pointer to the value.
type writer func(pointer reflect.Value) string

var writers sync.Map // reflect.Type → writer

func writerFor(t reflect.Type) writer {
	w, ok := writers.Load(t)
	if !ok {
		w = chooseWriter(t)
		writers.Store(t, w)
	}
	return w.(writer)
}

func chooseWriter(t reflect.Type) writer {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	pointer := reflect.PointerTo(t)
	switch {
	case shape.IsNamed(t, shape.Actor, "Timer"):
		return writeTimer
	case shape.IsNamed(t, shape.Actor, "Cell"):
		return func(v reflect.Value) string { return "cell#" + scalarText(v.Elem().Field(0)) }
	case t == reflect.TypeFor[time.Time]():
		return writeTime
	case pointer.Implements(errorType) && shape.Declares(t, "Error"):
		return func(v reflect.Value) string { return "error(" + quote(v.Interface().(error).Error()) + ")" }
	case !pointer.Implements(reflect.TypeFor[fmt.Stringer]()):
		return nil
	}
	switch t.PkgPath() {
	case "strings", "bytes":
		return func(v reflect.Value) string { return TypeName(t) + "(" + quote(callString(v)) + ")" }
	case "time", "math/big", "net", "net/netip", "net/url", "reflect", "regexp":
		return writeString
	}
	if t.Kind() <= reflect.Complex128 || t.Kind() == reflect.String {
		return writeString
	}
	return nil
}

func writeTimer(v reflect.Value) string {
	if v = v.Elem(); v.IsZero() {
		return "Timer{}"
	}
	return fmt.Sprintf("timer#%d.%d", v.Field(0).Int(), v.Field(1).Int())
}

// writeTime keeps the machine's time zone out of the text.
func writeTime(v reflect.Value) string {
	t := *v.Interface().(*time.Time)
	if t.Location() == time.Local {
		t = t.UTC()
	}
	return t.Format(time.RFC3339Nano)
}

func callString(v reflect.Value) string { return v.Interface().(fmt.Stringer).String() }

// writeString quotes a text that would vanish, or would break the line.
func writeString(v reflect.Value) string {
	s := callString(v)
	if s == "" || !utf8.ValidString(s) || strings.ContainsFunc(s, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return quote(s)
	}
	return s
}
