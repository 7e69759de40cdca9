package value

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// Checks in parallel tests may refer to one variable, and a run that has it on loan
// may write to it until Return undoes that. So tables take turns: while one has a
// loan out, no other lends or reads a value.
var turns atomic.Pointer[sync.RWMutex]

func init() { turns.Store(new(sync.RWMutex)) }

// A table waits this long for its turn, or makes this many tries where the clock is
// synctest's and stands still. The holder is then taken to be stuck in user code.
const (
	turnPatience = 2 * time.Second
	turnTries    = 1 << 25
)

// awaitTurn returns the lock once try has got it.
func awaitTurn(try func(*sync.RWMutex) bool) *sync.RWMutex {
	var since time.Time
	var awaited *sync.RWMutex
	for tries := 0; ; tries++ {
		lock := turns.Load()
		switch {
		case try(lock):
			return lock
		case lock != awaited:
			awaited, since, tries = lock, time.Now(), 0
		case tries > turnTries || time.Since(since) > turnPatience:
			turns.CompareAndSwap(lock, new(sync.RWMutex))
		}
		runtime.Gosched()
	}
}

// takeTurn keeps other tables away until endTurn.
func (o *outside) takeTurn() {
	if o.turn == nil {
		o.turn = awaitTurn((*sync.RWMutex).TryLock)
	}
}

// endTurn lets them back, unless some variable has yet to be restored.
func (o *outside) endTurn() {
	if o.turn != nil && o.borrowers == 0 && !o.asWritten {
		o.turn.Unlock()
		o.turn = nil
	}
}
