package source

import (
	"errors"
	"fmt"
	"slices"
	"testing"
)

var global int

func declared(n int) error {
	global = n
	return nil
}

func names(list []Access) (names []string) {
	for _, a := range list {
		names = append(names, a.Name)
	}
	return names
}

func TestOf(t *testing.T) {
	var n int
	var list []int
	var fake struct{ a, b *int }
	m := map[string]int{}
	Spawn := func() int { return 1 }
	for name, c := range map[string]struct {
		function         any
		reads, writes    []string
		ignores, onlyNil bool
	}{
		"nil":          {function: (func())(nil)},
		"method value": {function: t.Name},
		"declared":     {function: declared, writes: []string{"global"}, onlyNil: true},
		"no prologue": {function: func(int) bool {
			return n > 0
		}, reads: []string{"n"}, ignores: true},
		"inlined call first": {function: func(k int) error {
			if declared(k) != nil {
				return errors.ErrUnsupported
			}
			return nil
		}},
		"updates":  {function: func(k int) error { n++; list = append(list, k); return nil }, writes: []string{"n", "list"}, onlyNil: true},
		"fields":   {function: func() { *fake.a = *fake.b }, reads: []string{"fake.b"}, writes: []string{"fake.a"}, ignores: true},
		"delete":   {function: func(k string) { delete(m, k) }, reads: []string{"m"}, writes: []string{"m"}},
		"shadowed": {function: func(n int) int { m := n; m++; return m }},
		"printed":  {function: func() error { return fmt.Errorf("%d", n) }, ignores: true},
		"field key": {function: func() any {
			return struct{ n int }{n: 1}
		}, ignores: true},
		"an ID": {function: func() { n = Spawn() }, reads: []string{"Spawn"}, ignores: true},
		"not certain": {function: func(k int) {
			if k > 0 {
				n = 1
				return
			}
			global = 1
		}},
		"two on a line": {function: []any{func() { n = 1 }, func() { global = 1 }}[1]},
	} {
		t.Run(name, func(t *testing.T) {
			f := Of(c.function)
			if !slices.Equal(names(f.Reads), c.reads) || !slices.Equal(names(f.Writes), c.writes) || f.IgnoresArguments != c.ignores || f.ReturnsOnlyNil != c.onlyNil {
				t.Errorf("got %+v, want %+v", f, c)
			}
		})
	}
}

func TestSees(t *testing.T) {
	m := map[string]int{}
	write := Of(func() { m["debugging"]++ }).Writes[0]
	for i, c := range []struct {
		read any
		want bool
	}{
		{func() int { return m["debugging"] }, true},
		{func() int { return len(m) }, true},
		{func() int { return m["limit"] }, false},
		{func(m map[string]int) any {
			return func() int { return m["debugging"] }
		}(nil), false},
	} {
		if got := Of(c.read).Reads[0].Sees(write); got != c.want {
			t.Errorf("read %d sees the write: %v, want %v", i, got, c.want)
		}
	}
}
