package value

import (
	"runtime"
	"strings"
	"testing"
)

func TestBytesIsNearTheHeap(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	for name, build := range map[string]func(i int) any{
		"flat":   func(i int) any { return padded{b: int64(i)} },
		"text":   func(i int) any { return cons{i, strings.Repeat("a", 1000)} },
		"slice":  func(i int) any { return cons{i, make([]padded, 50)} },
		"maps":   func(i int) any { return map[int]map[int]int{i: {1: 1}, -1: {2: 2}} },
		"shared": func(i int) any { return cons{i, ring(20)} },
	} {
		table, before := NewTable(), heap()
		for i := range 2 * 1000 {
			intern(t, table, func() any { return build(i / 2) })
		}
		if used, said := heap()-before, table.Bytes(); said < used*2/3 || said > used*3/2 {
			t.Errorf("%s: Bytes is %d, and the heap grew by %d", name, said, used)
		}
	}
}
