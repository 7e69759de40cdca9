package properties

import (
	"slices"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/properties/internal/simtest"
	"github.com/doubletake-go/doubletake/sched"
)

// CheckGoroutines is synctest.Test under many schedules, 1,000 by default. It runs f,
// which is ordinary Go, with one goroutine running at a time and a clock that moves only
// when all are blocked. The package's tests need [Main].
//
// The test fails on t.Error or t.Fatal, a panic, a deadlock, or a goroutine that is left
// when f has returned, since time stops then. The failure is shrunk, shown and saved as
// in [Check].
//
// Use the t that f is given, and make all state inside f, so that each run starts afresh.
func CheckGoroutines(t testing.TB, f func(t testing.TB)) {
	t.Helper()
	Harness{}.CheckGoroutines(t, f)
}

// CheckGoroutines is [CheckGoroutines] with options.
func (h Harness) CheckGoroutines(t testing.TB, f func(t testing.TB)) {
	t.Helper()
	if f == nil {
		t.Fatal("CheckGoroutines has nothing to run: " + nilFunction)
	}
	host := simtest.NewHost(t)
	defer host.Reset()
	sys := sched.System{Delivery: sched.Channels, Clock: &sched.Clock{}, Main: func(*actor.Context) { host.Run(f) }}
	h.Check(t, sys, &property{Kind: machine.Goroutines, Name: "goroutines end"})
}

// goroutinesEnd returns the property of CheckGoroutines, if it is among these. It is
// part of the system, since it stops time.
func goroutinesEnd(props []sched.Property) []sched.Property {
	return slices.DeleteFunc(slices.Clone(props), func(p sched.Property) bool { return p == nil || p.Rule().Kind != machine.Goroutines })
}
