package pretty

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/google/go-cmp/cmp"
)

const diffLimit = 40 // lines

// Diff returns the differences between two values as lines "- Path: old" and
// "+ Path: new", or "" if there are none. It compares content only, not which
// parts share memory or which of two errors of one text is held.
//
// The text is the same in every process. To that end go-cmp is given each side
// as a map of numbered rows, because its own way of pairing the elements of
// slices is random on purpose.
func Diff(before, after any) string {
	d := differ{before: map[int]row{}, after: map[int]row{}, seen: map[[2]visit]bool{}}
	d.stack = []place{{before: reflect.ValueOf(&before).Elem(), after: reflect.ValueOf(&after).Elem()}}
	for len(d.stack) > 0 {
		n := len(d.stack) - 1
		next := d.stack[n]
		d.stack = d.stack[:n]
		d.open(next)
		slices.Reverse(d.stack[n:])
	}
	var r reporter
	if cmp.Equal(d.before, d.after, cmp.Reporter(&r)) {
		return ""
	}
	var lines []string
	for i, number := range r.unequal {
		if len(lines) >= diffLimit {
			lines = append(lines, fmt.Sprintf("… and %d more", len(r.unequal)-i))
			break
		}
		lines = append(lines, d.places[number].lines()...)
	}
	return strings.Join(lines, "\n")
}

// A place is a part of both values. A side that lacks it is the zero Value.
type place struct {
	path          *Path
	before, after reflect.Value
	setting       setting
}

// A row is what go-cmp compares of one side of a place that has no parts.
type row string

type differ struct {
	stack         []place
	seen          map[[2]visit]bool
	places        []place
	before, after map[int]row // by index in places
}

// open stacks the parts of a place, or else makes it a row.
func (d *differ) open(p place) {
	a, b := p.before, p.after
	if !a.IsValid() || !b.IsValid() || isNil(a) || isNil(b) || a.Type() != b.Type() || isBytes(a.Type()) {
		d.addRow(p)
		return
	}
	if textA, ok := ownText(a); ok {
		if textB, _ := ownText(b); textA != textB {
			d.addRow(p)
			return
		}
		if k := a.Kind(); (k == reflect.Struct || k == reflect.Slice) && !reflect.PointerTo(a.Type()).Implements(errorType) {
			return // its parts are the business of the standard library
		}
	}
	switch a.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Map:
		both := [2]visit{visitOf(a), visitOf(b)}
		if d.seen[both] || both[0] == both[1] {
			return
		}
		d.seen[both] = true
	}
	switch a.Kind() {
	case reflect.Interface:
		d.stack = append(d.stack, place{p.path, a.Elem(), b.Elem(), inInterface})
	case reflect.Pointer:
		d.stack = append(d.stack, place{p.path, a.Elem(), b.Elem(), p.setting})
	case reflect.Struct:
		others := fieldsOf(b)
		for i, f := range fieldsOf(a) {
			d.stack = append(d.stack, place{p.path.To("." + f.name), f.value, others[i].value, f.setting})
		}
	case reflect.Slice, reflect.Array:
		d.openList(p)
	case reflect.Map:
		d.openMap(p)
	default:
		d.addRow(p)
	}
}

// openList pairs elements so that one run added or removed, as at the head of a
// queue, does not show as a change to all that follow.
func (d *differ) openList(p place) {
	a, b := p.before, p.after
	var tail int
	if a.Len() != b.Len() {
		_, tail = commonEnds(a.Len(), b.Len(), func(i, j int) bool { return Element(a.Index(i)) == Element(b.Index(j)) })
	}
	for i := range max(a.Len(), b.Len()) - tail {
		part := place{path: p.path.Index(i), setting: inField}
		if i < a.Len()-tail {
			part.before = a.Index(i)
		}
		if i < b.Len()-tail {
			part.after = b.Index(i)
		}
		d.stack = append(d.stack, part)
	}
	for ; tail > 0; tail-- {
		d.stack = append(d.stack, place{p.path.Index(b.Len() - tail), a.Index(a.Len() - tail), b.Index(b.Len() - tail), inField})
	}
}

// openMap pairs entries by the content of their keys, since a copy's pointers
// differ from the original's.
func (d *differ) openMap(p place) {
	as, bs := sortedEntries(p.before, sortLevels, nil), sortedEntries(p.after, sortLevels, nil)
	for len(as) > 0 || len(bs) > 0 {
		order := len(bs) - len(as)
		if len(as) > 0 && len(bs) > 0 {
			if order = compareKeys(as[0].key, bs[0].key); order == 0 {
				order = strings.Compare(Element(as[0].key), Element(bs[0].key))
			}
		}
		part := place{setting: inField}
		var key reflect.Value
		if order <= 0 {
			key, part.before, as = as[0].key, as[0].value, as[1:]
		}
		if order >= 0 {
			key, part.after, bs = bs[0].key, bs[0].value, bs[1:]
		}
		part.path = p.path.To("[" + Element(key) + "]")
		d.stack = append(d.stack, part)
	}
}

func (d *differ) addRow(p place) {
	if p.before.IsValid() {
		d.before[len(d.places)] = rowOf(p.before)
	}
	if p.after.IsValid() {
		d.after[len(d.places)] = rowOf(p.after)
	}
	d.places = append(d.places, p)
}

// rowOf holds in full what Format may cut or leave out.
func rowOf(v reflect.Value) row {
	var content string
	switch {
	case isNil(v):
		content = "nil"
	case v.Kind() == reflect.String:
		content = "=" + v.String()
	case isBytes(v.Type()):
		content = "=" + string(v.Bytes())
	default:
		text, _ := ownText(v)
		content = scalarText(v) + text
	}
	return row(v.Type().PkgPath() + " " + v.Type().String() + " " + content)
}

func (p place) lines() (lines []string) {
	var texts [2]string
	sides := [2]reflect.Value{p.before, p.after}
	for i, v := range sides {
		if v.IsValid() {
			texts[i] = format(v, p.setting)
		}
	}
	if texts[0] == texts[1] {
		texts = tellApart(p.before, p.after, texts[0])
	}
	label := p.path.String()
	if label != "" {
		label += ": "
	}
	for i, sign := range [2]string{"- ", "+ "} {
		if sides[i].IsValid() {
			lines = append(lines, sign+label+texts[i])
		}
	}
	return lines
}

// tellApart writes two unequal values that Format writes alike.
func tellApart(a, b reflect.Value, text string) [2]string {
	switch {
	case a.Type() != b.Type():
		return [2]string{text + " (" + a.Type().String() + ")", text + " (" + b.Type().String() + ")"}
	case a.Kind() == reflect.String || isBytes(a.Type()):
		stringType := reflect.TypeFor[string]()
		x, y := fromDifference(a.Convert(stringType).String(), b.Convert(stringType).String())
		return [2]string{Format(x), Format(y)}
	case a.Kind() <= reflect.Complex128:
		return [2]string{text + " (" + scalarText(a) + ")", text + " (" + scalarText(b) + ")"}
	}
	return [2]string{text, text}
}

// A reporter collects the numbers of the rows that differ, which go-cmp visits
// in order.
type reporter struct {
	step    cmp.PathStep
	unequal []int
}

func (r *reporter) PushStep(step cmp.PathStep) { r.step = step }

func (r *reporter) PopStep() {}

func (r *reporter) Report(result cmp.Result) {
	if index, ok := r.step.(cmp.MapIndex); ok && !result.Equal() {
		r.unequal = append(r.unequal, int(index.Key().Int()))
	}
}
