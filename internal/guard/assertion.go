package guard

import (
	"errors"
	"fmt"
	"sync/atomic"
)

// Assertion is the error that ends a check whose user code has failed the test
// itself, with t.Error, t.Fatal or a library over them.
type Assertion struct {
	Who Subject
	// Input is a hash of all that the code had been given, or 0 if that is unknown.
	Input uint64
}

func (a *Assertion) Error() string {
	return fmt.Sprintf("%v failed the test itself, as t.Error, t.Fatal and assertion libraries do, so the check stopped there", &a.Who)
}

// ErrTrapped stands in for an assertion.
var ErrTrapped = errors.New("it failed the test, with the message above")

// Watch looks out for assertions. A nil Watch sees none.
//
// A test cannot be made to pass again, nor its log be taken back, so the code must
// not reach its assertion twice. To find the run that led there, the check is made
// once more with a Trap, which fails in the assertion's place.
type Watch struct {
	// Failed, unless nil, reports whether the test has failed.
	Failed func() bool
	// Genuine says that the test is package testing's own, so only that package can fail it.
	Genuine bool
	// Trap, unless 0, is the Input at which an actor crashes, or an observer breaks, with ErrTrapped.
	Trap uint64
	// Safe, unless nil, has the inputs from which code has gone on without an assertion.
	// It is filled while there is no Trap, and with one no other input may be tried.
	Safe map[uint64]bool

	caught atomic.Pointer[Assertion]
}

// mostSafe bounds the memory of Safe. An assertion beyond it gets no trace.
const mostSafe = 1 << 17

// Note records the input of user code as that leaves off, and reports whether the
// test has failed.
func (w *Watch) Note(input func() uint64) (failed bool) {
	if w == nil || w.Failed == nil {
		return false
	}
	if !w.Failed() {
		if w.Safe != nil && len(w.Safe) < mostSafe {
			w.Safe[input()] = true
		}
		return false
	}
	if w.caught.Load() == nil {
		w.caught.Store(&Assertion{Input: input()})
	}
	return true
}

// Traps reports whether the input is that of the trap.
func (w *Watch) Traps(input func() uint64) bool { return w != nil && w.Trap != 0 && w.Trap == input() }

// Forbids reports whether code might reach another assertion from the input.
func (w *Watch) Forbids(input func() uint64) bool {
	return w != nil && w.Trap != 0 && w.Safe != nil && !w.Safe[input()]
}

// Disarm stops the watch, since something other than an assertion has failed the test.
func (w *Watch) Disarm() {
	if w != nil {
		w.Failed = nil
	}
}

func (w *Watch) hasCaught() bool { return w != nil && w.caught.Load() != nil }

// blame returns the assertion of the code that is leaving Call, if it made one.
func (w *Watch) blame(who *Subject) error {
	if w == nil || w.Failed == nil || !w.Failed() {
		return nil
	}
	w.caught.CompareAndSwap(nil, new(Assertion))
	return &Assertion{*who, w.caught.Load().Input}
}
