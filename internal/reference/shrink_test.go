package reference

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// minimise simplifies p in place, for as long as it still fails.
func minimise(p *program, fails func() bool) {
	turns = 1 // A simpler program might not get the question that it fails.
	for simplify(reflect.ValueOf(p).Elem(), "", fails) {
	}
}

// simplify tries to zero each part of v, and to delete each element of its lists.
func simplify(v reflect.Value, name string, fails func() bool) (changed bool) {
	try := func(simpler reflect.Value) bool {
		old := reflect.ValueOf(v.Interface())
		if v.Set(simpler); fails() {
			changed = true
			return true
		}
		v.Set(old)
		return false
	}
	// Instructions refer to roles and cells by number, so those stay.
	if v.IsZero() || slices.Contains([]string{"Delivery", "Cells", "Op"}, name) {
		return false
	}
	if name != "" && name != "Roles" && try(reflect.Zero(v.Type())) {
		return true
	}
	switch v.Kind() {
	case reflect.Struct:
		for field, value := range v.Fields() {
			changed = simplify(value, field.Name, fails) || changed
		}
	case reflect.Slice, reflect.Array:
		for i := v.Len() - 1; i >= 0; i-- {
			if v.Kind() == reflect.Slice && name != "Roles" &&
				try(reflect.AppendSlice(v.Slice3(0, i, i), v.Slice(i+1, v.Len()))) {
				continue
			}
			changed = simplify(v.Index(i), "", fails) || changed
		}
	}
	return changed
}

// GoString returns p as a literal.
func (p *program) GoString() string { return literal(reflect.ValueOf(*p), true) }

func literal(v reflect.Value, typed bool) string {
	var parts []string
	switch v.Kind() {
	case reflect.Struct:
		for field, value := range v.Fields() {
			if !value.IsZero() && (value.Kind() != reflect.Slice || value.Len() > 0) {
				parts = append(parts, field.Name+": "+literal(value, true))
			}
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			parts = append(parts, literal(v.Index(i), false))
		}
	case reflect.String:
		return "op" + v.String()
	default:
		switch v := v.Interface().(type) {
		case fmt.Stringer:
			return "sched." + v.String()
		case target:
			if v < 0 {
				return []string{"toMain", "toSender", "toChild", "toParent"}[-v-1]
			}
		}
		return fmt.Sprint(v)
	}
	name := ""
	if typed {
		name = strings.ReplaceAll(v.Type().String(), "reference.", "")
	}
	return name + "{" + strings.Join(parts, ", ") + "}"
}
