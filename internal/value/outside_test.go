package value

import (
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
)

// run does what the engine does for one attempt of an actor: from is nil for Init.
func run(table *Table, actor int, from *Value, step func(state any) any) (next *Value, err error) {
	table.Settle(false, func() {
		defer table.Return(table.Borrow())
		var state any
		if from != nil {
			state = from.Copy()
		}
		next, err = table.InternState(actor, step(state))
	})
	return next, err
}

func mustRun(t testing.TB, table *Table, actor int, from *Value, step func(state any) any) *Value {
	t.Helper()
	next, err := run(table, actor, from, step)
	if err != nil {
		t.Fatal(err)
	}
	return next
}

func TestEachStateHasItsOwnVersionOfAVariable(t *testing.T) {
	table, variable := NewTable(), &node{}
	states := []*Value{mustRun(t, table, 1, nil, func(any) any { return variable })}
	for i := range 3 {
		states = append(states, mustRun(t, table, 1, states[i], func(state any) any {
			variable.n++
			variable.next = &node{n: i}
			return state
		}))
	}
	for i, v := range states {
		b := table.Borrow()
		if v.Copy() != variable || variable.n != i || (variable.next == nil) != (i == 0) {
			t.Errorf("state %d has the variable %+v", i, variable)
		}
		if other := states[(i+1)%len(states)].Copy().(*node); other == variable || variable.n != i {
			t.Errorf("state %d lost the variable to another", i)
		}
		if table.Return(b); *variable != (node{}) {
			t.Errorf("state %d left %+v behind", i, variable)
		}
	}
	seen := 0
	if table.AsWritten(func() { seen = variable.n }); seen != 3 || variable.n != 0 {
		t.Errorf("AsWritten showed %d, and left %d", seen, variable.n)
	}
}

func TestEitherOrderOfSharersIsRefused(t *testing.T) {
	for _, writerFirst := range []bool{false, true} {
		table, list := NewTable(), make([]int, 2)
		hold := func(any) any { return cons{tail: list} }
		write := func(state any) any { state.(cons).tail.([]int)[1]++; return state }
		writer := mustRun(t, table, 1, nil, hold)
		var err error
		if writerFirst {
			mustRun(t, table, 1, writer, write)
			_, err = run(table, 2, nil, hold)
		} else {
			mustRun(t, table, 2, nil, hold)
			_, err = run(table, 1, writer, write)
		}
		if text := fmt.Sprint(err); !strings.HasPrefix(text, "cons.tail refers") || !strings.Contains(text, "actor 1 changes and actor 2 uses") {
			t.Errorf("got %v", err)
		}
	}
}

func TestPartsOfOneVariableAreJoined(t *testing.T) {
	table, array := NewTable(), new([3]int)
	parts := mustRun(t, table, 1, nil, func(any) any { return []*int{&array[0], &array[2]} })
	whole := mustRun(t, table, 1, parts, func(state any) any { *state.([]*int)[1] = 7; return cons{array, state} })
	mustRun(t, table, 1, whole, func(state any) any {
		if c := state.(cons); c.head != array || c.tail.([]*int)[1] != &array[2] || array[2] != 7 {
			t.Errorf("the array is %v", array)
		}
		return state
	})
}

// The race detector checks that a variable which nobody changes is not written.
func TestTablesShareAConstant(t *testing.T) {
	constant := &cons{map[string][]int{"a": make([]int, 1, 4)}, cons{ring(3), []byte{}}}
	var group sync.WaitGroup
	for range 2 {
		group.Go(func() {
			table := NewTable()
			first, _ := run(table, 1, nil, func(any) any { return constant })
			run(table, 1, first, func(state any) any {
				for _, l := range table.outside.loans {
					if l.saved != l.given {
						t.Errorf("a %v was written", l.home.plan.typ)
					}
				}
				if state != constant {
					t.Error("it was copied")
				}
				return state
			})
		})
	}
	group.Wait()
}

func TestErrorBehindAKeyKeepsItsIdentity(t *testing.T) {
	table := NewTable()
	for _, hold := range []func(any) any{func(any) any { return keyOnly{errCode} }, func(any) any { return errCode }, func(any) any { return keyOnly{cons{errCode, 1}} }} {
		held := mustRun(t, table, 1, nil, hold).Copy()
		if k, ok := held.(keyOnly); ok {
			held = k.held
		}
		if c, ok := held.(cons); ok {
			held = c.head
		}
		if held != errCode {
			t.Errorf("it is a copy in %T", hold(nil))
		}
	}
}

func TestTablesInParallelDoNotSeeEachOthersWrites(t *testing.T) {
	variable := new(int)
	var tables sync.WaitGroup
	for range 2 {
		tables.Go(func() {
			for range 50 {
				table := NewTable()
				first, _ := run(table, 1, nil, func(any) any { return variable })
				next, err := run(table, 1, first, func(state any) any {
					*state.(*int)++
					runtime.Gosched() // Give the other table its chance.
					return state
				})
				if err != nil || *first.Peek().(*int) != 0 || *next.Peek().(*int) != 1 {
					t.Errorf("%v became %v, %v", first, next, err)
					return
				}
			}
		})
	}
	tables.Wait()
}
