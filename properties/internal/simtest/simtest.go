// Package simtest is the testing.TB of one simulated run. What a test says to it goes
// into the run's trace, and a failure ends the run instead of the test.
package simtest

import (
	"context"
	"fmt"
	"io"
	"path"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/sim"
	"github.com/doubletake-go/doubletake/internal/trap"
)

// tb passes on to the real test only what does not concern one run, such as its name.
type tb struct {
	testing.TB
	host *Host

	mu       sync.Mutex
	cleanups []func()
	helpers  []string
	ctx      context.Context // made on first use
	cancel   func()
	returned bool
}

// Run calls f on a simulated goroutine, and then its cleanups.
func (h *Host) Run(f func(testing.TB)) {
	h.Reset()
	t := &tb{TB: h.test, host: h}
	f(t)
	for cleanup := t.lastCleanup(); cleanup != nil; cleanup = t.lastCleanup() {
		cleanup()
	}
}

// lastCleanup takes the next function to call. The context is cancelled before the first.
func (t *tb) lastCleanup() (f func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.returned = true; t.cancel != nil {
		f, t.cancel = t.cancel, nil
		return f
	}
	if n := len(t.cleanups); n > 0 {
		f, t.cleanups = t.cleanups[n-1], t.cleanups[:n-1]
	}
	return f
}

func (t *tb) Cleanup(f func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.cleanups = append(t.cleanups, f)
}

func (t *tb) Context() context.Context {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.ctx == nil {
		if t.ctx, t.cancel = context.WithCancel(context.Background()); t.returned {
			t.cancel()
		}
	}
	return t.ctx
}

// Failed is false, since a failure ends the run at once.
func (t *tb) Failed() bool { return false }

func (t *tb) Log(args ...any)                   { t.say(fmt.Sprintln(args...), false) }
func (t *tb) Logf(format string, args ...any)   { t.say(fmt.Sprintf(format, args...), false) }
func (t *tb) Error(args ...any)                 { t.say(fmt.Sprintln(args...), true) }
func (t *tb) Errorf(format string, args ...any) { t.say(fmt.Sprintf(format, args...), true) }
func (t *tb) Fatal(args ...any)                 { t.say(fmt.Sprintln(args...), true) }
func (t *tb) Fatalf(format string, args ...any) { t.say(fmt.Sprintf(format, args...), true) }
func (t *tb) Fail()                             { t.say("t.Fail was called", true) }
func (t *tb) FailNow()                          { t.say("t.FailNow was called", true) }
func (t *tb) Attr(key, value string)            { t.say(key+": "+value, false) }
func (t *tb) Skip(...any)                       { t.SkipNow() }
func (t *tb) Skipf(string, ...any)              { t.SkipNow() }

func (t *tb) Output() io.Writer { return output{t} }

type output struct{ t *tb }

func (o output) Write(p []byte) (int, error) {
	o.t.say(string(p), false)
	return len(p), nil
}

func (t *tb) SkipNow() {
	panic(fmt.Errorf("%w: one run cannot skip the test; skip it before CheckGoroutines", actor.ErrMisuse))
}

func (t *tb) Helper() {
	var pc [1]uintptr
	runtime.Callers(2, pc[:])
	frame, _ := runtime.CallersFrames(pc[:]).Next()
	t.mu.Lock()
	defer t.mu.Unlock()
	if !slices.Contains(t.helpers, frame.Function) {
		t.helpers = append(t.helpers, frame.Function)
	}
}

// say hands text to the machine. If it fails the run, say never returns.
func (t *tb) say(text string, fails bool) {
	if sim.Self() == nil {
		panic(fmt.Errorf("%w: the t of a simulated run was used outside it; keep it in no global", actor.ErrMisuse))
	}
	sim.Trap(&trap.Log{Text: t.host.withoutTempDir(tidy(text)), Site: t.site(), Fails: fails})
}

// ourFrames matches the end of a stack such as testify prints, from this file down.
var ourFrames = regexp.MustCompile(`\n\s*\S*/simtest/simtest\.go:\d+(\n\s*\S+\.(go|s):\d+)*`)

// tidy takes out of a message what differs from one run or machine to the next.
func tidy(text string) string {
	if strings.Contains(text, "simtest.go") {
		text = ourFrames.ReplaceAllString(text, "")
	}
	return script.WithoutAddresses(strings.TrimRight(text, " \t\n"))
}

// site returns the line that called say's caller, or the first below it that is in no helper.
func (t *tb) site() (site string) {
	var pcs [32]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(4, pcs[:])])
	t.mu.Lock()
	defer t.mu.Unlock()
	for more := true; more; {
		var frame runtime.Frame
		if frame, more = frames.Next(); site != "" && (strings.HasPrefix(frame.Function, "runtime.") || strings.HasSuffix(frame.Function, "simtest.(*Host).Run")) {
			break
		}
		if site = fmt.Sprintf("%s:%d", path.Base(frame.File), frame.Line); !slices.Contains(t.helpers, frame.Function) {
			break
		}
	}
	return site
}
