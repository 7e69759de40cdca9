package value

import (
	"bytes"
	"container/list"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"os"
	"os/exec"
	"reflect"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unique"
	"unsafe"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/pretty"
)

// intern interns what make returns. Only an error can keep its identity, so make
// may return the same memory each time.
func intern(t testing.TB, table *Table, make func() any) *Value {
	t.Helper()
	var v *Value
	var err error
	table.Settle(true, func() { v, err = table.Intern(make()) })
	if err != nil {
		t.Fatal(err)
	}
	return v
}

// roundTrip returns a copy of a snapshot of v, after checking that it is equal.
func roundTrip[T any](t testing.TB, v T) T {
	t.Helper()
	table := NewTable()
	first := intern(t, table, func() any { return v })
	if again := intern(t, table, first.Copy); again != first {
		t.Fatalf("the copy of %s is %s, a different value", first, again)
	}
	return first.Copy().(T)
}

func timer(owner, number int) actor.Timer {
	return *(*actor.Timer)(unsafe.Pointer(&Handle{owner, number}))
}

type (
	celsius int
	padded  struct {
		a bool
		b int64
		_ int32
		c int8
	}
	node struct {
		n    int
		next *node
	}
	forest struct{ trees []forest }
	cons   struct{ head, tail any }
	loop   map[int]loop
)

func local() any {
	type twin struct{ n int }
	return twin{1}
}

func otherLocal() any {
	type twin struct{ n int }
	return twin{1}
}

func ring(n int) *node {
	first := &node{}
	last := first
	for range n - 1 {
		last.next = &node{}
		last = last.next
	}
	last.next = first
	return first
}

// distinct makes values of which no two are equal, anew at each call.
func distinct() []any {
	x, buffer, m := new(1), []int{0, 0, 0}, map[int]int{}
	self := loop{}
	self[0] = self
	inside := make([]any, 1)
	inside[0] = inside
	return []any{
		nil, 0, 1, int64(1), uint(1), celsius(1), true, false, "", "a", struct{}{}, [0]int{},
		0.0, math.Copysign(0, -1), math.NaN(), 1i, local(), otherLocal(),
		padded{}, padded{a: true}, padded{b: 1}, padded{c: 1}, [2]padded{}, [2]padded{1: {c: 1}},
		[]int(nil), []int{}, []int{0}, []int{0, 0}, [][]int{{1}, {}}, [][]int{{}, {1}}, [][]int{nil, {1}},
		[]string{"ab", ""}, []string{"a", "b"}, []struct{}{{}}, []struct{}{{}, {}},
		[]any{nil}, []any{(*int)(nil)}, []any{1}, []any{celsius(1)}, []any{local()}, []any{otherLocal()},
		map[int]int(nil), map[int]int{}, map[int]int{1: 2}, map[int]int{2: 1}, map[int]int{1: 2, 2: 1}, map[int]int{1: 1, 2: 2},
		map[struct{}]struct{}{}, map[struct{}]struct{}{{}: {}}, map[string]struct{}{"a": {}, "b": {}, "c": {}},
		map[float64]int{math.NaN(): 1}, map[float64]int{math.NaN(): 1, math.NaN(): 2, math.NaN(): 3},
		map[any]any{1: nil, "a": []int{1}, cons{1, new(2)}: 3, [1]*int{new(2)}: 4},
		map[*int]int{new(0): 1, new(0): 2, new(0): 3}, map[*int]int{new(0): 1, new(0): 2, new(1): 3},
		(*int)(nil), new(0), new(1), new(new(1)), new((*int)(nil)), new(struct{}), (*struct{})(nil),
		struct{ p *int }{new(1)}, struct{ p *int }{}, [1]*int{new(1)}, struct{ m map[int]int }{map[int]int{1: 1}},
		struct {
			_ struct{}
			p *int
		}{p: new(1)},
		struct{ f func() }{}, (chan int)(nil),
		[]*int{x, x}, []*int{new(1), new(1)}, []*int{x, x, new(1)}, []*int{x, new(1), x},
		[]map[int]int{m, m}, []map[int]int{{}, {}},
		[][]int{buffer[:2], buffer[:2]}, [][]int{buffer[:2], buffer[1:]}, [][]int{buffer[1:], buffer[:2]}, [][]int{{0, 0}, {0, 0}},
		cons{buffer, &buffer[0]}, cons{buffer, &buffer[1]}, cons{buffer, new(0)},
		ring(1), ring(2), ring(3), self, loop{0: {}}, inside,
		forest{}, forest{[]forest{{}}}, cons{1, cons{2, nil}}, cons{cons{1, 2}, nil},
		time.Unix(1, 0), time.Unix(1, 0).UTC(), time.Unix(1, 0).In(time.FixedZone("A", 60)), time.Unix(1, 0).In(time.FixedZone("A", 120)),
		reflect.TypeFor[int](), reflect.TypeOf(local()), reflect.TypeOf(otherLocal()),
		unique.Make("a"), unique.Make("b"), netip.MustParseAddr("fe80::1"), netip.MustParseAddr("fe80::1%a"),
		big.NewInt(1), big.NewInt(-1), timer(1, 2), timer(2, 1),
		fmt.Errorf("a"), fmt.Errorf("a: %w", os.ErrClosed), os.ErrClosed, os.ErrExist,
	}
}

func TestEqualExactlyWhenAlike(t *testing.T) {
	table := NewTable()
	byHash := map[uint64]int{}
	for i := range distinct() {
		v := intern(t, table, func() any { return distinct()[i] })
		if j, taken := byHash[v.Hash]; taken {
			t.Errorf("value %d, %s, has the hash of value %d", i, v, j)
		}
		byHash[v.Hash] = i
		if v.Type() != reflect.TypeOf(distinct()[i]) {
			t.Errorf("%s has type %v", v, v.Type())
		}
		for range 5 {
			for how, make := range map[string]func() any{"made again": func() any { return distinct()[i] }, "copied": v.Copy, "peeked": v.Peek} {
				if intern(t, table, make) != v {
					t.Fatalf("value %d, %s, differs when %s", i, v, how)
				}
			}
		}
		if d := pretty.Diff(v.Peek(), v.Copy()); d != "" {
			t.Errorf("%s differs from its copy:\n%s", v, d)
		}
	}
	if len(table.values) != len(distinct()) {
		t.Errorf("the table has %d values, want %d", len(table.values), len(distinct()))
	}
}

func TestSameInAnotherProcess(t *testing.T) {
	var report strings.Builder
	table, values := NewTable(), distinct()
	for i := range values {
		v := intern(t, table, func() any { return distinct()[i] })
		fmt.Fprintln(&report, v.Hash, v, pretty.Diff(values[max(i-1, 0)], values[i]))
	}
	const child = "DOUBLETAKE_VALUE_CHILD"
	if os.Getenv(child) != "" {
		fmt.Print(report.String())
		return
	}
	command := exec.Command(os.Args[0], "-test.run=^TestSameInAnotherProcess$")
	command.Env = append(os.Environ(), child+"=1")
	out, err := command.Output()
	if err != nil || !strings.HasPrefix(string(out), report.String()) {
		t.Errorf("error %v, output:\n%s", err, pretty.DiffLines(strings.Split(report.String(), "\n"), strings.Split(string(out), "\n")))
	}
}

func TestPaddingIsIgnored(t *testing.T) {
	dirty := new(padded)
	bytesAt(unsafe.Pointer(dirty), unsafe.Sizeof(*dirty))[1] = 0xff
	table := NewTable()
	if intern(t, table, func() any { return dirty }) != intern(t, table, func() any { return new(padded) }) {
		t.Error("they differ")
	}
}

func TestThingsOfNoSizeNeverAlias(t *testing.T) {
	type holder struct {
		none struct{}
		n    int
	}
	table, h, s := NewTable(), &holder{n: 1}, []int{1}
	a := intern(t, table, func() any { return []any{h, &h.none, s, s[:0:0]} })
	b := intern(t, table, func() any { return []any{&holder{n: 1}, new(struct{}), []int{1}, []int{}} })
	if a != b {
		t.Error("they differ")
	}
}

func TestDeepValuesNeedNoStack(t *testing.T) {
	defer debug.SetMaxStack(debug.SetMaxStack(1 << 20))
	const n = 30_000
	var chain *node
	var boxes any
	for i := range n {
		chain, boxes = &node{i, chain}, cons{i, boxes}
	}
	for _, v := range []any{chain, boxes, ring(n)} {
		if d := pretty.Diff(v, roundTrip(t, v)); d != "" {
			t.Error(d)
		}
		if text := pretty.Format(v); !strings.HasSuffix(text, "…") {
			t.Errorf("not cut: %s", text)
		}
	}
}

func TestStandardTypesSurvive(t *testing.T) {
	zone := time.FixedZone("far", 5400)
	for _, at := range []time.Time{{}, time.Now(), time.Now().UTC(), time.Now().In(zone)} {
		if c := roundTrip(t, at); c != at || c.Location() != at.Location() {
			t.Errorf("%v became %v", at, c)
		}
	}
	for _, v := range []any{zone, time.UTC, time.Local, reflect.TypeFor[node](), unique.Make(cons{1, new(1)}),
		netip.MustParseAddr("10.0.0.1"), netip.MustParsePrefix("fe80::/64")} {
		if c := roundTrip(t, v); c != v {
			t.Errorf("%v became %v", v, c)
		}
	}

	type kit struct {
		mu      sync.Mutex
		number  big.Int
		builder strings.Builder
		buffer  bytes.Buffer
		queue   list.List
		latest  atomic.Pointer[int]
	}
	original := new(kit)
	original.number.Lsh(big.NewInt(1), 100)
	original.builder.WriteString("a")
	original.buffer.WriteString("a")
	original.queue.PushBack(1)
	original.queue.PushBack(2)
	original.latest.Store(new(1))
	describe := func(k *kit) string {
		k.mu.Lock()
		defer k.mu.Unlock()
		var queue []any
		for e := k.queue.Front(); e != nil; e = e.Next() {
			queue = append(queue, e.Value)
		}
		return fmt.Sprint(k.number.BitLen(), &k.builder, &k.buffer, queue, *k.latest.Load())
	}
	c := roundTrip(t, original)
	runtime.GC()
	c.number.Rsh(&c.number, 1)
	c.builder.WriteString("b")
	c.buffer.WriteString("c")
	c.queue.Remove(c.queue.Front())
	c.queue.PushBack(3)
	*c.latest.Load()++
	if got, want := describe(c)+"; "+describe(original), "100 ab ac [2 3] 2; 101 a a [1 2] 1"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// MessageState and message have the shape that protoc-gen-go gives.
type (
	MessageState struct{ info *func() }
	message      struct {
		state         MessageState
		Term          *uint64
		Index         *uint64
		Data          []byte
		unknownFields []byte
		sizeCache     int32
	}
	oldMessage struct {
		Term                 uint64
		XXX_NoUnkeyedLiteral struct{}
		XXX_unrecognized     []byte
		XXX_sizecache        int32
	}
	wrapper struct {
		state int
		*message
		sizeCache int32
	}
)

func (*message) ProtoReflect() {}

func TestProtobufBookkeeping(t *testing.T) {
	used := &message{state: MessageState{new(func() {})}, Term: new(uint64(3)), sizeCache: 9}
	if c := roundTrip(t, used); c.state.info != nil || c.sizeCache != 0 || *c.Term != 3 || c.Term == used.Term {
		t.Errorf("the copy is %#v", c)
	}
	table := NewTable()
	for _, c := range []struct {
		a, b  any
		equal bool
	}{
		{used, &message{Term: new(uint64(3))}, true},
		{oldMessage{XXX_sizecache: 1}, oldMessage{}, true},
		{&message{unknownFields: []byte{1}}, &message{}, false},
		{&message{Term: new(uint64(0))}, &message{}, false},
		{wrapper{state: 1}, wrapper{}, false},
		{wrapper{sizeCache: 1}, wrapper{}, false},
	} {
		same := intern(t, table, func() any { return c.a }) == intern(t, table, func() any { return c.b })
		if d := pretty.Diff(c.a, c.b); same != c.equal || (d == "") != c.equal {
			t.Errorf("%#v and %#v: same is %v, and the diff %q", c.a, c.b, same, d)
		}
	}
}

func TestRefusals(t *testing.T) {
	type hook struct{ done chan int }
	type Ledger struct{ hooks map[string]hook }
	var deep any = func() {}
	for range 100 {
		deep = &cons{tail: deep}
	}
	for want, v := range map[string]any{
		`Ledger.hooks["a"].done is a channel,`:     &Ledger{map[string]hook{"": {}, "a": {make(chan int)}, "b": {make(chan int)}}},
		`func() is a func,`:                        func() {},
		`cons.tail[1] is an unsafe.Pointer,`:       cons{ring(2), []any{1, unsafe.Pointer(new(1))}},
		`map[hook]int[key {done: <chan>}].done is`: map[hook]int{{make(chan int)}: 1},
		`.tail.(85 more).tail`:                     deep,
	} {
		table := NewTable()
		for range 5 {
			_, err := table.Intern(v)
			if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "Opaque") {
				t.Fatalf("got %v, want %s", err, want)
			}
		}
		if intern(t, table, func() any { return 1 }); len(table.values) != 1 {
			t.Errorf("the table has %d values", len(table.values))
		}
	}
}

func TestTimersAndMaps(t *testing.T) {
	table := NewTable()
	v := intern(t, table, func() any {
		return cons{map[actor.Timer]*actor.Timer{timer(2, 1): new(timer(1, 7))}, []actor.Timer{{}, timer(1, 3), timer(1, 7)}}
	})
	other := intern(t, table, func() any { return cons{timer(5, 5), []any{map[int]int{1: 1, 2: 2}}} })
	if want := []Handle{{1, 3}, {1, 7}, {2, 1}}; !slices.Equal(v.Timers, want) || v.HasMap || !other.HasMap {
		t.Errorf("Timers are %v, HasMap is %v and %v", v.Timers, v.HasMap, other.HasMap)
	}
	timerType := reflect.TypeFor[actor.Timer]()
	fields := slices.Collect(timerType.Fields())
	if len(fields) != 2 || fields[0].Name != "owner" || fields[1].Name != "number" || timerType.Size() != unsafe.Sizeof(Handle{}) {
		t.Error("Handle must have the layout of actor.Timer")
	}
}

func TestCommonCasesDoNotAllocate(t *testing.T) {
	table := NewTable()
	for _, v := range []any{nil, padded{b: 1}, cons{"a", time.Unix(1, 0)}, forest{}, cons{1, os.ErrClosed}} {
		snapshot := intern(t, table, func() any { return v })
		if n := testing.AllocsPerRun(10, func() { table.Settle(false, func() { table.Intern(snapshot.Copy()) }) }); n != 0 {
			t.Errorf("%s: %v allocations", snapshot, n)
		}
	}
}

func TestCopyFromManyGoroutines(t *testing.T) {
	table := NewTable()
	v := intern(t, table, func() any { return cons{ring(3), &codeError{1}} })
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() { v.Copy().(cons).tail.(*codeError).code++ })
	}
	if intern(t, table, v.Copy) != v {
		t.Error("a copy differs")
	}
	group.Wait()
}
