package value

import (
	"errors"
	"fmt"
	"io"
	"testing"
)

type codeError struct{ code int }

func (e *codeError) Error() string { return fmt.Sprint("code ", e.code) }

type hookError struct{ hook func() }

func (*hookError) Error() string { return "hook" }

var (
	errTwin, errOtherTwin = errors.New("twin"), errors.New("twin")
	errCode               = &codeError{1}
	errHook               = &hookError{func() {}}
)

// calls returns how often Settle asked for the value.
func calls(t *testing.T, table *Table, make func() any) (n int) {
	t.Helper()
	intern(t, table, func() any { n++; return make() })
	return n
}

func TestSentinelsAndFreshErrorsInAnyOrder(t *testing.T) {
	cases := []struct {
		make func() error
		is   error
	}{
		{func() error { return errTwin }, errTwin},
		{func() error { return errOtherTwin }, errOtherTwin},
		{func() error { return errors.New("twin") }, nil},
		{func() error { return fmt.Errorf("a: %w", errTwin) }, errTwin},
		{func() error { return fmt.Errorf("a: %w", errOtherTwin) }, errOtherTwin},
		{func() error { return fmt.Errorf("a: %w", errors.New("twin")) }, nil},
		{func() error { return errors.Join(errors.New("b"), errCode) }, errCode},
		{func() error { return errCode }, errCode},
		{func() error { return &codeError{1} }, nil},
		{func() error { return errHook }, errHook},
	}
	for first := range cases {
		table := NewTable()
		for i := range 2 * len(cases) {
			c := cases[(first+i)%len(cases)]
			v := intern(t, table, func() any { return cons{head: c.make()} })
			got := v.Copy().(cons).head.(error)
			for _, sentinel := range []error{errTwin, errOtherTwin, errCode, errHook} {
				if errors.Is(got, sentinel) != (sentinel == c.is) {
					t.Errorf("from case %d, step %d: errors.Is(%v, %v) is wrong", first, i, got, sentinel)
				}
			}
			if n := calls(t, table, v.Copy); n != 1 {
				t.Errorf("%s caused a second call when it came back", v)
			}
		}
		if len(table.values) != len(cases) {
			t.Errorf("from case %d: %d values, want %d", first, len(table.values), len(cases))
		}
	}
}

func TestFreshErrorIsData(t *testing.T) {
	table := NewTable()
	v := intern(t, table, func() any { return &codeError{1} })
	for range 3 * lentLimit {
		v.Copy().(*codeError).code++
	}
	if got := v.Copy().(*codeError).code; got != 1 {
		t.Errorf("the code became %d", got)
	}
	if l := &table.sentinels.lent; len(l.newer)+len(l.older) > 2*lentLimit {
		t.Error("copies are kept alive without limit")
	}
}

func TestSentinelsAsKeys(t *testing.T) {
	hashes := map[uint64]bool{}
	for range 30 {
		table := NewTable()
		make := func() any { return map[error]int{errTwin: 1, errOtherTwin: 2, io.EOF: 3} }
		v := intern(t, table, make)
		if intern(t, table, make) != v || v.Copy().(map[error]int)[errOtherTwin] != 2 {
			t.Fatalf("%s did not survive", v)
		}
		hashes[v.Hash] = true
	}
	if len(hashes) != 1 {
		t.Errorf("%d different hashes", len(hashes))
	}
}

func TestSettleCalls(t *testing.T) {
	table := NewTable()
	for i, c := range []struct {
		make func() any
		want int
	}{
		{func() any { return 1 }, 1},
		{func() any { return io.EOF }, 2},
		{func() any { return cons{io.EOF, 1} }, 1},
		{func() any { return errors.New("new") }, 2},
		{func() any { return errors.New("new") }, 2},
		{func() any { return intern(t, table, func() any { return errTwin }).Copy() }, 2},
	} {
		if got := calls(t, table, c.make); got != c.want {
			t.Errorf("case %d: %d calls, want %d", i, got, c.want)
		}
	}
}

func TestProvisionalValueIsUsableAndNotKept(t *testing.T) {
	table := NewTable()
	var lens []int
	table.Settle(false, func() {
		v, err := table.Intern(cons{errHook, []int{1}})
		if err != nil || v.Copy().(cons).head != errHook {
			t.Errorf("got %v, %v", v, err)
		}
		lens = append(lens, len(table.values))
	})
	if fmt.Sprint(lens) != "[0 1]" {
		t.Errorf("the table's lengths were %v", lens)
	}
	var err error
	table.Settle(false, func() { _, err = table.Intern(&hookError{func() {}}) })
	if err == nil {
		t.Error("a func in a fresh error was accepted")
	}
}

func TestSettleAfterPanic(t *testing.T) {
	for fatal := 1; fatal <= 2; fatal++ {
		table, n := NewTable(), 0
		func() {
			defer func() { _ = recover() }()
			table.Settle(false, func() {
				if n++; n == fatal {
					defer panic("user code")
				}
				table.Intern(errCode)
			})
			t.Error("the panic was swallowed")
		}()
		if calls(t, table, func() any { return 1 }) != 1 || intern(t, table, func() any { return errCode }).Copy() != errCode {
			t.Errorf("a panic in call %d broke the table", fatal)
		}
	}
}

func TestOutsideSettle(t *testing.T) {
	table := NewTable()
	a, _ := table.Intern(&codeError{1})
	b, _ := table.Intern(&codeError{1})
	if a != b {
		t.Error("two fresh errors differ")
	}
	table.Intern(errTwin)
	if intern(t, table, func() any { return errTwin }) == intern(t, table, func() any { return errors.New("twin") }) {
		t.Error("a sentinel seen outside Settle stayed fresh")
	}
}
