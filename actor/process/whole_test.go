//go:build unix

package process_test

// These tests need more than one OS process, or look at the whole of this one.

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/handover"
	"github.com/doubletake-go/doubletake/internal/sim"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// inChild runs this test in another process, where handover.Role gives the role.
func inChild(t *testing.T, role string, env ...string) (output string, passed bool) {
	t.Helper()
	cmd, err := handover.Worker(t.Name(), role)
	if err != nil {
		t.Fatal(err)
	}
	cmd.Args = append(cmd.Args, "-rapid.nofailfile")
	cmd.Env = append(append(cmd.Env, "TMPDIR="+t.TempDir(), "GORACE=atexit_sleep_ms=0"), env...)
	out, err := cmd.CombinedOutput()
	return string(out), err == nil
}

func overflow(n int) int {
	if n < 0 {
		panic("the stack outlasted an int")
	}
	return overflow(n+1) + 1
}

func TestTheSeedIsPrintedWhateverEndsTheTest(t *testing.T) {
	ends := map[string]func(){
		"stack overflow": func() { overflow(0) },
		"outer t":        func() { t.Fatal("an update is lost") },
		"exit":           func() { os.Exit(3) },
		"watchdog": func() {
			together(1, func(int) {
				for {
					syscall.Getpid()
				}
			})
		},
	}
	if end := ends[handover.Role()]; end != nil {
		debug.SetMaxStack(1 << 20)
		properties.CheckGoroutines(t, func(testing.TB) {
			if lostUpdate() {
				end()
			}
		})
		return
	}
	for role := range ends {
		output, passed := inChild(t, role, "DOUBLETAKE_WATCHDOG="+map[bool]string{true: "1s", false: "off"}[role == "watchdog"])
		if passed || !regexp.MustCompile(`with -rapid.seed=\d+`).MatchString(output) {
			t.Errorf("%s:\n%s", role, output)
		}
		if role == "outer t" {
			contains(t, output, "PREEMPTED", "with the message above")
		}
		if role == "watchdog" {
			contains(t, output, "the goroutine together.func (programs_test.go:", "without reaching a scheduling point", "whole_test.go:")
		}
	}
}

func TestARaceIsReportedWithItsSeed(t *testing.T) {
	switch handover.Role() {
	case "function":
		properties.CheckGoroutines(t, func(testing.TB) {
			if n := 0; lostUpdate() {
				together(2, func(int) { n++ })
			}
		})
		return
	case "with a property":
		properties.Check(t, program(func(*actor.Context) {
			n := 0
			together(2, func(int) { n++ })
		}), properties.Always("anything", func(*sched.World) error { return nil }))
		return
	}
	if !sim.DetectsRaces {
		t.Skip("needs -race")
	}
	for _, role := range []string{"function", "with a property"} {
		found, _ := inChild(t, role)
		contains(t, found, "DATA RACE", `"data race" is violated`, " -race -v ", "dt2-")
		seed := seedPattern.FindString(found)
		replayed, _ := inChild(t, role, "DOUBLETAKE_REPLAY="+seed)
		contains(t, replayed, "DATA RACE", `"data race" is violated`, "Replayed from its seed", seed)
	}
}

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// everyday uses the libraries that keep caches, and ends by panicking with all it has logged.
func everyday() {
	var log bytes.Buffer
	logger := slog.New(slog.NewJSONHandler(&log, nil))
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	var sequence atomic.Int32
	for name := range map[string]bool{"a": true, "b": true, "c": true} {
		group.Go(func() error {
			b := buffers.Get().(*bytes.Buffer)
			defer buffers.Put(b)
			b.Reset()
			json.NewEncoder(b).Encode(struct{ Name, Turn any }{name, sequence.Add(1)})
			select {
			case <-time.After(rand.N[time.Duration](3) * time.Second):
			case <-ctx.Done():
			}
			logger.Info("done", "json", b.String(), "turn", sequence.Add(1))
			return ctx.Err()
		})
	}
	logger.Info("all done", "error", group.Wait())
	panic(log.String())
}

// A child plays the seeds cold and backwards, so each meets other caches than it did here.
func TestASeedGivesOneTrace(t *testing.T) {
	// The usual order must pass, or every sample would find that run first.
	sys := program(func(*actor.Context) {
		if lostUpdate() {
			everyday()
		}
	})
	hash := func(trace []sched.Event) string { return fmt.Sprintf("%.8x", sha256.Sum256(fmt.Append(nil, trace))) }
	if file := handover.Role(); file != "" {
		data, err := os.ReadFile(file)
		for words := strings.Fields(string(data)); len(words) > 0 && err == nil; words = words[:len(words)-2] {
			var s sched.Schedule
			var res sched.Result
			if s, err = sched.ParseSchedule(words[len(words)-2]); err == nil {
				res, err = sched.Replay(sys, s)
			}
			if hash(res.Trace) != words[len(words)-1] {
				t.Fatalf("%v gives another trace: %v\n%v", s, err, res.Trace)
			}
		}
		if err != nil || len(data) == 0 {
			t.Fatal("no seeds: ", err)
		}
		return
	}
	seeds := uint64(1000)
	if testing.Short() {
		seeds = 50
	}
	var lines []byte
	distinct := map[string]bool{}
	for seed := range seeds {
		res, err := sched.Sample(t.Context(), sys, sched.Options{Seed: seed})
		if err != nil || res.Violation == nil {
			t.Fatal(seed, res, err)
		}
		distinct[hash(res.Violation.Trace)] = true
		lines = fmt.Appendln(lines, res.Violation.Schedule, hash(res.Violation.Trace))
	}
	file := filepath.Join(t.TempDir(), "seeds")
	if err := os.WriteFile(file, lines, 0o600); err != nil || len(distinct) < int(seeds)*9/10 {
		t.Fatalf("%d different traces; %v", len(distinct), err)
	}
	for _, env := range [][]string{{"GOMAXPROCS=1", "GOGC=off"}, {"GOMAXPROCS=8", "GOGC=20"}} {
		if output, passed := inChild(t, file, env...); !passed {
			t.Errorf("with %v:\n%s", env, output)
		}
	}
}

func TestMemoryBoundsWhatASampleKeeps(t *testing.T) {
	sys := program(func(c *actor.Context) { c.Emit(strings.Repeat("x", 50_000) + fmt.Sprint(rand.Uint64())) })
	var before, after runtime.MemStats
	drawn := 0
	_, err := sched.Sample(t.Context(), sys, sched.Options{Runs: 500, Memory: 3 << 20, Draw: func() []uint64 {
		if stats := map[int]*runtime.MemStats{2: &before, 500: &after}[drawn+1]; stats != nil {
			runtime.GC()
			runtime.ReadMemStats(stats)
		}
		drawn++
		return []uint64{uint64(drawn)}
	}})
	if grown := int64(after.HeapAlloc - before.HeapAlloc); err != nil || after.HeapAlloc == 0 || grown > 3<<20 {
		t.Errorf("the heap grew by %d bytes; %v", grown, err)
	}
}

func TestRunsThatEndBlockedLeaveNothingBehind(t *testing.T) {
	sys := program(func(*actor.Context) {
		var mu sync.Mutex
		mu.Lock()
		go mu.Lock()
		go func() { <-make(chan [1024]byte) }()
		time.Sleep(time.Hour)
	})
	sys.AllowDeadlock, sys.Clock.Until = true, time.Second
	measure := func(runs int) (goroutines int, heap int64) {
		var stats runtime.MemStats
		drawn := 0
		res, err := sched.Sample(t.Context(), sys, sched.Options{Runs: runs, Draw: func() []uint64 {
			if drawn++; drawn == runs { // while the check still holds all that it keeps
				runtime.GC()
				runtime.ReadMemStats(&stats)
				goroutines = runtime.NumGoroutine()
			}
			return []uint64{uint64(drawn)}
		}})
		if err != nil || res.Cut != runs {
			t.Fatal(res, err)
		}
		return goroutines, int64(stats.HeapAlloc + stats.StackInuse)
	}
	runs := 100_000
	if testing.Short() {
		runs = 5000
	}
	goroutines, heap := measure(1000)
	laterGoroutines, laterHeap := measure(runs)
	if t.Log(goroutines, heap, laterGoroutines, laterHeap); laterGoroutines > goroutines+1 || laterHeap > heap+2<<20 {
		t.Errorf("from %d goroutines and %d bytes to %d and %d", goroutines, heap, laterGoroutines, laterHeap)
	}
}

// The real clock slows each run, so that the check is long enough to hire workers. They
// note their process in a directory.
func TestWorkersChangeNoResult(t *testing.T) {
	if testing.CoverMode() != "" {
		t.Skip("no worker is hired under -cover")
	}
	dir := os.Getenv("DOUBLETAKE_TEST_DIRECTORY")
	if dir == "" {
		dir = t.TempDir()
		t.Setenv("DOUBLETAKE_TEST_DIRECTORY", dir)
	}
	var rare, slow bool
	sys := program(func(c *actor.Context) {
		if rare = lostUpdate() && c.Choose(20) == 1; slow {
			os.WriteFile(filepath.Join(dir, fmt.Sprint(os.Getpid())), nil, 0o600)
			if files, _ := os.ReadDir(dir); len(files) < 2 && handover.Role() == "" {
				sleepForReal(20 * time.Millisecond)
			}
		}
		insist(!rare || c.Choose(4) != 1)
	})
	sys.AllowCrashes = true
	logOf := func(workers int) string {
		slow = workers > 1
		return spyOn(t, false, func(t testing.TB) {
			properties.With(sched.Options{Workers: workers, Runs: 3000}).Check(t, sys, properties.Sometimes("rare", holds(&rare)))
		})
	}
	alone, shared := logOf(1), logOf(2)
	if alone, shared = strings.Replace(alone, "replay=", "replay=2:", 1), strings.TrimSpace(shared); !strings.Contains(alone, shared) {
		t.Errorf("alone:\n%s\nwith workers:\n%s", alone, shared)
	}
	if files, _ := os.ReadDir(dir); len(files) < 2 {
		t.Errorf("only %d processes made runs", len(files))
	}
}

func pool(jobs int) {
	var mu sync.Mutex
	queue, total := make(chan int), 0
	go func() {
		for job := range jobs {
			queue <- job
		}
		close(queue)
	}()
	together(3, func(int) {
		for job := range queue {
			time.Sleep(time.Millisecond)
			locked(&mu, func() int { total += job; return total })
		}
	})
}

// TestCostAgainstSynctest is a benchmark, but synctest.Test needs a T:
//
//	go test ./actor/process -run CostAgainstSynctest -bench '^$' -v
func TestCostAgainstSynctest(t *testing.T) {
	if flag.Lookup("test.bench").Value.String() == "" {
		t.Skip("runs with -bench")
	}
	for _, jobs := range []int{0, 10, 300} {
		runs := 300_000 / (jobs + 20)
		start := processorTime()
		properties.With(sched.Options{Runs: runs, Workers: 1}).CheckGoroutines(t, func(testing.TB) { pool(jobs) })
		middle := processorTime()
		for range runs {
			synctest.Test(t, func(*testing.T) { pool(jobs) })
		}
		ours, theirs := (middle-start)/time.Duration(runs), (processorTime()-middle)/time.Duration(runs)
		t.Logf("%3d jobs: %v of processor time a run, against synctest's %v: a ratio of %.2f", jobs, ours, theirs, float64(ours)/float64(theirs))
	}
}

func processorTime() time.Duration {
	var used syscall.Rusage
	syscall.Getrusage(syscall.RUSAGE_SELF, &used)
	return time.Duration(used.Utime.Nano() + used.Stime.Nano())
}

func sleepForReal(d time.Duration) {
	span := syscall.NsecToTimeval(int64(d))
	syscall.Select(0, nil, nil, nil, &span)
}
