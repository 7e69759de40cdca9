package sample

import (
	"cmp"
	"runtime/metrics"

	"github.com/doubletake-go/doubletake/internal/machine"
)

// defaultMemory is what a sample may use unless the user says.
const defaultMemory = 400 << 20

// HeapWatch empties the cache when the heap has grown by more than the cache can
// account for. The machine cannot weigh an Opaque state, or what a closure holds.
// When that happens varies, but it changes no run.
type HeapWatch struct {
	limit  int64
	lowest int64 // the live heap, since the cache was last emptied
	live   [1]metrics.Sample
}

// LimitMemory keeps a sample within about so many bytes, or a default if that is 0. The collector
// lets the heap grow to twice what is live, so the cache gets a third.
func LimitMemory(m *machine.Machine, bytes int64) *HeapWatch {
	bytes = cmp.Or(bytes, defaultMemory)
	m.CacheLimit = bytes / 3
	h := &HeapWatch{limit: bytes / 2, live: [1]metrics.Sample{{Name: "/gc/heap/live:bytes"}}}
	h.lowest = h.read()
	return h
}

func (h *HeapWatch) read() int64 {
	metrics.Read(h.live[:])
	return int64(h.live[0].Value.Uint64())
}

// Check is for the time between two runs.
func (h *HeapWatch) Check(m *machine.Machine) {
	live := h.read()
	if h.lowest = min(h.lowest, live); live-h.lowest > h.limit {
		m.Forget()
		h.lowest = live // The next collection lowers it.
	}
}
