package process_test

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/doubletake-go/doubletake/properties"
)

type hall struct{ free atomic.Int32 }

func (h *hall) book() {
	if h.free.Load() > 0 {
		h.free.Add(-1)
	}
}

func lastSeat(t testing.TB) {
	properties.CheckGoroutines(t, func(t testing.TB) {
		var h hall
		h.free.Store(1)
		var wg sync.WaitGroup
		wg.Go(h.book)
		wg.Go(h.book)
		wg.Wait()
		if free := h.free.Load(); free < 0 {
			t.Errorf("%d seats are free", free)
		}
	})
}

// The manual quotes this function and this file.
func TestTheLastSeatIsSoldTwice(t *testing.T) {
	contains(t, spyOn(t, true, lastSeat, "doubletake.replay", "testdata/last-seat.json"), "Replayed from", "-1 seats are free")
}
