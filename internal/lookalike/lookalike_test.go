package lookalike

import (
	"reflect"
	"testing"
)

type (
	account struct {
		Owner   string
		Balance int
	}
	won        struct{ Name string }
	rejected   struct{ Account account }
	counter    struct{ N int }
	cents      int64
	term       int
	log        []int
	box[T any] struct {
		Content T
		Number  int
	}
	label[T any] struct{ Number int }
	named        interface{ name() string }
)

func (*won) name() string { return "" }

type pair struct{ asked, had reflect.Type }

func of[Asked, Had any]() pair { return pair{reflect.TypeFor[Asked](), reflect.TypeFor[Had]()} }

func TestLikeness(t *testing.T) {
	outer := reflect.TypeFor[won]()
	type won struct{}
	for _, test := range []struct {
		pair
		states, cells, events Likeness
	}{
		{of[*account, account](), Twins, Twins, Twins},
		{of[account, *account](), Twins, Twins, Twins},
		{pair{reflect.TypeFor[won](), outer}, Twins, Twins, Twins},
		{pair{reflect.TypeFor[named](), outer}, Twins, Twins, Twins},
		{of[int, int64](), Similar, Similar, Similar},
		{of[float64, int](), Similar, Similar, Similar},
		{of[int64, cents](), Similar, Similar, Similar},
		{of[cents, int](), Unlike, Similar, Unlike},
		{of[[]int, log](), Similar, Similar, Similar},
		{of[map[string]account, map[string]*account](), Similar, Similar, Similar},
		{of[box[int], box[int64]](), Similar, Similar, Similar},
		{of[account, box[account]](), Similar, Similar, Similar},
		{of[account, *box[box[*account]]](), Similar, Similar, Similar},
		{of[int, box[int]](), Similar, Similar, Similar},
		{of[account, rejected](), Similar, Similar, Similar},
		{of[box[account], account](), Similar, Similar, Unlike},
		{of[int, counter](), Similar, Similar, Unlike},

		{of[rejected, account](), Unlike, Unlike, Unlike},
		{of[cents, term](), Unlike, Unlike, Unlike},
		{of[string, account](), Unlike, Unlike, Unlike},
		{of[int, string](), Unlike, Unlike, Unlike},
		{of[int, box[account]](), Unlike, Unlike, Unlike},
		{of[won, struct{}](), Unlike, Unlike, Unlike},
		{of[label[int], label[string]](), Unlike, Unlike, Unlike},
		{of[box[account], box[counter]](), Unlike, Unlike, Unlike},
	} {
		got := [3]Likeness{States(test.asked, test.had), Cells(test.asked, test.had), Events(test.asked, test.had)}
		if want := [3]Likeness{test.states, test.cells, test.events}; got != want {
			t.Errorf("%v for %v: got %v, want %v", test.asked, test.had, got, want)
		}
	}
}
