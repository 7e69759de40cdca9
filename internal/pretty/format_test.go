package pretty

import (
	"bytes"
	"io"
	"math"
	"math/big"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf8"
	"unique"

	"github.com/doubletake-go/doubletake/actor"
)

type role int

func (r role) String() string { return []string{"follower", "two\nlines", "follower"}[r] }

type reply struct {
	error
	ID int
}

func TestFormat(t *testing.T) {
	type Nominate struct{ Nominee actor.ID }
	type Start struct{}
	shared := new(1)
	for want, v := range map[string]any{
		`nil`:                              nil,
		`Nominate{Nominee: 3}`:             Nominate{3},
		`Start{}`:                          Start{},
		`[]int{1, 2}`:                      []int{1, 2},
		`[]int(nil)`:                       []int(nil),
		`(*node)(nil)`:                     (*node)(nil),
		`"a\nb\x1b"`:                       "a\nb\x1b",
		`"hi\xff"`:                         []byte("hi\xff"),
		`celsius(3)`:                       celsius(3),
		`[]Nominate{{Nominee: 1}}`:         []Nominate{{1}},
		`[]*Start{{}, nil}`:                []*Start{{}, nil},
		`[]any{Start{}, 1.5, nil}`:         []any{Start{}, 1.5, nil},
		`[2]*int{&1, &1}`:                  [2]*int{shared, shared},
		`map[int]bool{2: true, 10: false}`: map[int]bool{10: false, 2: true},
		`map[any]int{1: 0, 2: 0, "a": 0}`:  map[any]int{"a": 0, 2: 0, 1: 0},
		`map[float64]int{NaN: 1, NaN: 2}`:  map[float64]int{math.NaN(): 2, math.NaN(): 1},
		`&node{n: 0, next: <cycle>}`:       ring(1),
		`{f: <func>, c: nil}`: struct {
			f func()
			c chan int
		}{f: func() {}},
		`Envelope[[]Start]{Sender: 1, Message: nil}`: actor.Envelope[[]Start]{Sender: 1},
		`cons{head: error("EOF"), tail: 1.5s}`:       cons{io.EOF, 1500 * time.Millisecond},
		`reply{error: error("EOF"), ID: 1}`:          reply{io.EOF, 1},
		`{at: 1970-01-01T00:00:01Z}`:                 struct{ at time.Time }{time.Unix(1, 0).UTC()},
		`[]role{follower, "two\nlines", 7}`:          []role{0, 1, 7},
		`&message{Term: 0, Data: "x"}`:               &message{Term: new(uint64(0)), Data: []byte("x"), sizeCache: 4},
		`oldMessage{}`:                               oldMessage{XXX_sizecache: 1},
		`[]any{cell#0, timer#1.2, Timer{}}`:          []any{actor.Cell[Start]{}, timer(1, 2), actor.Timer{}},
		`[]any{12, 10.0.0.1, int, Buffer("a")}`:      []any{big.NewInt(12), netip.MustParseAddr("10.0.0.1"), reflect.TypeFor[int](), bytes.NewBufferString("a")},
		`Handle[string]{value: &"a"}`:                unique.Make("a"),
		`padded{a: false, b: 0, c: 0}`:               padded{},
	} {
		if got := Format(v); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestFormatIsCut(t *testing.T) {
	var doubling any
	for range 100 {
		doubling = &cons{doubling, doubling}
	}
	for _, v := range []any{strings.Repeat("é", 5000), make([]int, 5000), doubling} {
		if got := Format(v); utf8.RuneCountInString(got) != formatLimit+1 || !strings.HasSuffix(got, "…") || !utf8.ValidString(got) {
			t.Errorf("got %s", got)
		}
	}
}

type quietError struct{ code int }

func (*quietError) Error() string { return "quiet" }

func TestDiff(t *testing.T) {
	long, changed := strings.Repeat("x", 1000), ring(2)
	changed.next.n = 1
	for _, c := range []struct {
		before, after any
		want          string
	}{
		{ring(2), ring(2), ""},
		{math.NaN(), math.NaN(), ""},
		{1, 2, "- 1\n+ 2"},
		{nil, "a", "- nil\n+ \"a\""},
		{1, int64(1), "- 1 (int)\n+ 1 (int64)"},
		{new(role(0)), new(role(2)), "- follower (0)\n+ follower (2)"},
		{ring(2), changed, "- next.n: 0\n+ next.n: 1"},
		{forest{}, forest{[]forest{}}, "- trees: nil\n+ trees: []forest{}"},
		{[]int{1, 2, 3}, []int{2, 3}, "- [0]: 1"},
		{[]int{1, 3}, []int{1, 2, 3}, "+ [1]: 2"},
		{[]int{1, 2, 3}, []int{1, 5, 3}, "- [1]: 2\n+ [1]: 5"},
		{map[int]bool{2: true, 9: true}, map[int]bool{9: false, 10: true}, "- [2]: true\n- [9]: true\n+ [9]: false\n+ [10]: true"},
		{map[*int]int{new(1): 1}, map[*int]int{new(1): 2}, "- [&1]: 1\n+ [&1]: 2"},
		{reply{}, reply{error: io.EOF}, "- error: nil\n+ error: error(\"EOF\")"},
		{&quietError{1}, &quietError{2}, "- code: 1\n+ code: 2"},
		{timer(1, 1), actor.Timer{}, "- timer#1.1\n+ Timer{}"},
		{&message{}, &message{Term: new(uint64(2))}, "- Term: nil\n+ Term: 2"},
		{long + "a", long + "b", `- "…` + long[:20] + "a\"\n" + `+ "…` + long[:20] + `b"`},
	} {
		if got := Diff(c.before, c.after); got != c.want {
			t.Errorf("got\n%s\nwant\n%s", got, c.want)
		}
	}
	lines := strings.Split(Diff([]int{}, make([]int, 100)), "\n")
	if len(lines) != diffLimit+1 || lines[10] != "+ [10]: 0" || lines[diffLimit] != "… and 60 more" {
		t.Errorf("got %q", lines)
	}
}

func TestDiffLines(t *testing.T) {
	for _, c := range [][3]string{
		{"ab", "ab", ""},
		{"", "a", "+ a"},
		{"aa", "a", "  a|- a"},
		{"abcdeXfghi", "abcdeYZfghi", "  … 2 the same|  c|  d|  e|- X|+ Y|+ Z|  f|  g|  h|  … and 1 more"},
		{strings.Repeat("a", 25), "", strings.Repeat("- a|", 20) + "- … and 5 more"},
	} {
		if got := strings.ReplaceAll(DiffLines(strings.Split(c[0], ""), strings.Split(c[1], "")), "\n", "|"); got != c[2] {
			t.Errorf("got %q, want %q", got, c[2])
		}
	}
}
