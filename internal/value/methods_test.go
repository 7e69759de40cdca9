package value

import (
	"container/list"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/pretty"
)

// A bag's order does not matter.
type bag []int

func (b bag) DoubletakeKey() string { return fmt.Sprint(slices.Sorted(slices.Values(b))) }

type machine struct {
	steps  *int
	notify func()
	timer  actor.Timer
}

func (m *machine) DoubletakeKey() string { return fmt.Sprint(*m.steps, m.timer) }
func (m *machine) DoubletakeCopy() machine {
	return machine{new(*m.steps), m.notify, m.timer}
}

type queue struct{ items list.List }

func (q *queue) DoubletakeCopy() *queue {
	c := new(queue)
	c.items.PushBackList(&q.items)
	return c
}

type (
	tag       string
	promoting struct {
		tag
		n int
	}
	promotingTwice struct {
		*promoting
		n int
	}
	promotingPointer struct {
		machine
		n *int
	}
	promotingInterface struct {
		keyer
		n int
	}
	promotingGeneric[T any] struct {
		tag
		n T
	}
	overriding struct {
		tag
		n int
	}
	overridingPointer struct {
		tag
		n int
	}
	overridingGeneric[T any] struct {
		tag
		n T
	}
	keyOnly struct {
		held any
	}
	copyOnly struct{ f func() }
	badKey   int
	badCopy  int
	explodes struct{ p *int }
)

func (t tag) DoubletakeKey() string                  { return string(t) }
func (o overriding) DoubletakeKey() string           { return o.tag.DoubletakeKey() }
func (o *overridingPointer) DoubletakeKey() string   { return string(o.tag) }
func (o overridingGeneric[T]) DoubletakeKey() string { return string(o.tag) }
func (keyOnly) DoubletakeKey() string                { return "" }
func (c copyOnly) DoubletakeCopy() copyOnly          { return c }
func (badKey) DoubletakeKey() int                    { return 0 }
func (badCopy) DoubletakeCopy() any                  { return nil }
func (e explodes) DoubletakeCopy() explodes          { return explodes{new(*e.p)} }

func TestKeyDecidesEquality(t *testing.T) {
	m := machine{steps: new(1), notify: func() {}}
	for _, c := range []struct {
		a, b  any
		equal bool
	}{
		{bag{1, 2}, bag{2, 1}, true},
		{bag{1, 2}, bag{1, 3}, false},
		{struct{ b []bag }{[]bag{{1, 2}}}, struct{ b []bag }{[]bag{{2, 1}}}, true},
		{map[int]any{1: &bag{1, 2}}, map[int]any{1: &bag{2, 1}}, true},
		{m, machine{steps: new(1)}, true},
		{m, machine{steps: new(2)}, false},
		{promoting{"a", 1}, promoting{"a", 2}, false},
		{promotingTwice{nil, 1}, promotingTwice{nil, 2}, false},
		{promotingPointer{m, new(1)}, promotingPointer{m, new(2)}, false},
		{promotingInterface{tag("a"), 1}, promotingInterface{tag("a"), 2}, false},
		{promotingGeneric[int]{"a", 1}, promotingGeneric[int]{"a", 2}, false},
		{struct{ *promoting }{&promoting{"a", 1}}, struct{ *promoting }{&promoting{"a", 2}}, false},
		{overriding{"a", 1}, overriding{"a", 2}, true},
		{overridingPointer{"a", 1}, overridingPointer{"a", 2}, true},
		{overridingGeneric[int]{"a", 1}, overridingGeneric[int]{"a", 2}, true},
	} {
		table := NewTable()
		if same := intern(t, table, func() any { return c.a }) == intern(t, table, func() any { return c.b }); same != c.equal {
			t.Errorf("%s and %s: same is %v", pretty.Format(c.a), pretty.Format(c.b), same)
		}
	}
}

func TestCopyMethod(t *testing.T) {
	m := &machine{steps: new(1), notify: func() {}, timer: timer(1, 2)}
	c := roundTrip(t, struct{ a, b *machine }{m, m})
	if c.a != c.b || c.a == m || c.a.steps == m.steps || c.a.notify == nil {
		t.Errorf("the copy is %#v", c)
	}
	outer := promotingPointer{*m, new(5)}
	if c := roundTrip(t, outer); c.n == outer.n || *c.n != 5 || c.steps == m.steps {
		t.Errorf("the copy is %#v", c)
	}
	if v := intern(t, NewTable(), func() any { return m }); !slices.Equal(v.Timers, []Handle{{1, 2}}) {
		t.Errorf("Timers are %v", v.Timers)
	}

	q := new(queue)
	q.items.PushBack(1)
	copied := roundTrip(t, q)
	if copied.items.Remove(copied.items.Front()); copied.items.Len() != 0 || q.items.Len() != 1 {
		t.Error("a result that points into itself was moved")
	}
}

func TestKeyAloneLeavesCopyingToReflection(t *testing.T) {
	r := ring(2)
	c := roundTrip(t, keyOnly{cons{r, errCode}}).held.(cons)
	if n := c.head.(*node); n == r || n.next.next != n || c.tail != errCode {
		t.Errorf("the copy is %s", pretty.Format(c))
	}
}

func TestMethodErrors(t *testing.T) {
	for want, v := range map[string]any{
		"keyOnly.held is a func":                keyOnly{func() {}},
		"copyOnly.f is a func":                  copyOnly{func() {}},
		"declare it as DoubletakeKey() string":  []badKey{1},
		"as DoubletakeCopy() badCopy":           badCopy(1),
		"machine.DoubletakeKey panicked with e": cons{head: machine{}},
		"explodes.DoubletakeCopy panicked":      explodes{},
	} {
		table := NewTable()
		if _, err := table.Intern(v); err == nil || !strings.Contains(err.Error(), want) || len(table.values) != 0 {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
