package sim_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/internal/handover"
	"github.com/doubletake-go/doubletake/internal/sim"
)

type slowWriter struct{}

func (slowWriter) Write(p []byte) (int, error) { runtime.Gosched(); return len(p), nil }

func TestSharingLocksWithTheOutsideLeavesNoMark(t *testing.T) {
	var mu sync.Mutex
	var rw sync.RWMutex
	logger := log.New(slowWriter{}, "", 0)
	use := func() {
		mu.Lock()
		logger.Print("busy")
		mu.Unlock()
		rw.RLock()
		runtime.Gosched()
		rw.RUnlock()
		rw.Lock()
		runtime.Gosched()
		rw.Unlock()
	}
	steps := func(seed uint64) string {
		r, err := attempt(t, seed, func() { twice(use) })
		equal(t, err, nil)
		return strings.Join(r.steps, "\n")
	}
	var alone []string
	for seed := range uint64(50) {
		alone = append(alone, steps(seed))
	}
	var stop atomic.Bool
	var outsiders sync.WaitGroup
	defer outsiders.Wait()
	defer stop.Store(true)
	for range 2 {
		outsiders.Go(func() {
			for !stop.Load() {
				use()
			}
		})
	}
	for seed, want := range alone {
		equal(t, steps(uint64(seed)), want)
	}
}

func TestParallelTestsTakeTurns(t *testing.T) {
	want := digestOfSeeds(t, 1, 5)
	for range 4 {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			equal(t, digestOfSeeds(t, 1, 5), want)
			play(t, 1, func() { twice(func() { t.Log("from inside") }) })
		})
	}
}

func TestAWakeUpFromOutsideIsAnError(t *testing.T) {
	c, sent := make(chan int), make(chan int)
	r := open(t, 0)
	defer r.Close()
	g := r.Start(0, func() { <-c })
	r.finish()
	equal(t, g.WaitsOutside(), true)
	go func() { c <- 1; close(sent) }()
	<-sent
	r.finish()
	mentions(t, r.Close(), "outside the simulation", "outside_test.go")
}

func TestAKillMayMeetAWakeUpFromOutside(t *testing.T) {
	for range 500 {
		c, other := make(chan int), make(chan int)
		r := open(t, 0)
		r.brief = true
		r.Start(0, func() { <-c })
		r.Start(0, func() {
			select {
			case <-c:
			case <-other:
			}
		})
		r.settle()
		go close(c)
		r.Close()
		equal(t, len(r.Goroutines()), 0)
	}
}

func TestWhatTheStandardLibraryStartsLivesOutside(t *testing.T) {
	r, err := attempt(t, 0, func() {
		_, stop := signal.NotifyContext(context.Background(), os.Interrupt)
		stop()
		runtime.AddCleanup(new([64]byte), func(int) {}, 0)
		runtime.GC()
		note("done")
	})
	equal(t, fmt.Sprint(r.said(), err), "done<nil>")
	for _, step := range r.steps {
		equal(t, strings.Contains(step, "signal.loop"), false)
	}
}

func TestTheControllerDoesNotWaitForAGoroutinesLock(t *testing.T) {
	r := open(t, 0)
	defer r.Close()
	var mu sync.Mutex
	r.Start(0, func() { mu.Lock(); select {} })
	r.finish()
	equal(t, mu.TryLock(), false)
	defer func() { mentions(t, recover(), "would wait for ever") }()
	mu.Lock()
}

var (
	globalLock  sync.Mutex
	globalGroup sync.WaitGroup
	globalOnce  sync.Once
)

func TestGlobalsThatOutliveARunAreNamed(t *testing.T) {
	if handover.Role() == "" { // they stay damaged
		if output, err := inWorker(t, "damage"); err != nil {
			t.Error(output)
		}
		return
	}
	doubt := func(f func()) error {
		_, err := attempt(t, 0, f)
		return err
	}
	mentions(t, doubt(func() { globalLock.Lock(); select {} }), "package-level lock", "TestGlobalsThatOutliveARunAreNamed.func")
	equal(t, doubt(func() { globalLock.Lock(); defer globalLock.Unlock() }), nil)

	heapLock := new(sync.Mutex)
	equal(t, doubt(func() { heapLock.Lock(); select {} }), nil)
	mentions(t, doubt(func() { heapLock.Lock(); defer heapLock.Unlock() }), "earlier run")

	mentions(t, doubt(func() { globalGroup.Go(func() { select {} }); globalGroup.Wait() }), "package-level WaitGroup")
	equal(t, play(t, 0, func() { globalGroup.Wait(); note("free") }), "free")

	for range 2 {
		mentions(t, doubt(func() { globalOnce.Do(func() { go audit() }) }), "sync.Once", "audit")
	}

	var requests chan int
	lazily := func() {
		if requests == nil {
			requests = make(chan int, 1)
			go func() { <-requests; <-requests }()
		}
		requests <- 1
	}
	equal(t, doubt(lazily), nil)
	mentions(t, doubt(lazily), "a channel that an earlier run made")
	mentions(t, doubt(lazily), "a channel that an earlier run made")

	semaphore := make(chan int, 1)
	equal(t, doubt(func() { semaphore <- 1; <-semaphore; select {} }), nil)
	mentions(t, doubt(func() { semaphore <- 1; select {} }), "channel outlives the run")

	ticker := time.NewTicker(time.Hour)
	mentions(t, doubt(func() { <-ticker.C }), "set outside this run")
	equal(t, play(t, 0, func() { ticker.Reset(time.Second); note((<-ticker.C).Second()) }), "1")
}

func TestARealSocketIsAnError(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	conn, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	for _, f := range []func() (any, error){
		func() (any, error) { return listener.Accept() },
		func() (any, error) { return io.WriteString(conn, "hello") },
	} {
		r, err := attempt(t, 0, func() { _, err := f(); note(err) })
		mentions(t, r.said(), "not simulated")
		mentions(t, err, "not simulated", "outside_test.go")
	}
}

func recurse(n int) int {
	if n < 0 {
		panic("the stack outlasted an int")
	}
	return recurse(n+1) + 1
}

func TestLastWords(t *testing.T) {
	deaths := map[string]func(){
		"exit status 3":  func() { os.Exit(3) },
		"stack overflow": func() { debug.SetMaxStack(1 << 20); recurse(0) },
		"go of nil func": func() { var f func(); go f() },
	}
	if f := deaths[handover.Role()]; f != nil {
		r := open(t, 0)
		r.SetLastWords("the seed was 42")
		r.Start(0, f)
		r.finish()
	}
	for cause := range deaths {
		output, err := inWorker(t, cause)
		mentions(t, fmt.Sprint(output, err), "the seed was 42", cause)
	}
}

func spin(flag *int32) {
	for atomic.StoreInt32(flag, 1); ; {
	}
}

func TestAWatchdogCanSayWhoSpins(t *testing.T) {
	if handover.Role() == "" { // it spins until the process ends
		if output, err := inWorker(t, "spin"); err != nil {
			t.Error(output)
		}
		return
	}
	equal(t, sim.Abandon(), "")
	var spinning int32
	go attempt(t, 0, func() { spin(&spinning) })
	for atomic.LoadInt32(&spinning) == 0 {
		time.Sleep(time.Millisecond)
	}
	mentions(t, sim.Abandon(), "sim_test.spin", "outside_test.go:")
	_, err := sim.New(0)
	mentions(t, err, "stuck")
}
