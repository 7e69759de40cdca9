package sim_test

import (
	"iter"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/doubletake-go/doubletake/internal/sim"
)

// In each case a waiter on host 1 is killed, and the one behind it on host 2 must be served.
func TestKillSparesOtherHosts(t *testing.T) {
	type parts struct{ hold, wait, release func() }
	for name, build := range map[string]func() parts{
		"mutex": func() parts {
			var mu sync.Mutex
			return parts{mu.Lock, func() { mu.Lock() }, mu.Unlock}
		},
		"readers": func() parts {
			var rw sync.RWMutex
			return parts{rw.Lock, func() { rw.RLock() }, rw.Unlock}
		},
		"writers": func() parts {
			var rw sync.RWMutex
			return parts{rw.RLock, func() { rw.Lock() }, rw.RUnlock}
		},
		"cond": func() parts {
			c := sync.NewCond(new(sync.Mutex))
			return parts{func() {}, func() { c.L.Lock(); c.Wait() }, c.Signal}
		},
		"group": func() parts {
			var wg sync.WaitGroup
			wg.Add(1)
			return parts{func() {}, wg.Wait, wg.Done}
		},
		"receive": func() parts {
			c := make(chan int)
			return parts{func() {}, func() { <-c }, func() { c <- 1 }}
		},
		"select": func() parts {
			c, other := make(chan int), make(chan int)
			return parts{func() {}, func() {
				select {
				case c <- 1:
				case <-other:
				case <-time.After(time.Minute):
					note("timed out")
				}
			}, func() { <-c }}
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := open(t, 0)
			defer r.Close()
			p := build()
			r.Start(0, func() { p.hold(); time.Sleep(time.Second); p.release() })
			r.settle()
			r.Start(1, func() { defer note("deferred"); p.wait() })
			r.settle()
			r.Start(2, func() { p.wait(); note("served") })
			r.settle()
			r.Kill(1)
			r.finish()
			equal(t, r.said(), "served")
			equal(t, r.Close(), nil)
		})
	}
}

func TestKillFreesLocksAndStopsTimers(t *testing.T) {
	r := open(t, 0)
	defer r.Close()
	var disk struct {
		sync.Mutex
		index sync.RWMutex
		once  sync.Once
		data  int
	}
	r.Start(1, func() {
		disk.Lock()
		disk.index.RLock()
		disk.data++
		time.AfterFunc(time.Second, func() { note("timer") })
		disk.once.Do(func() { time.Sleep(time.Minute) })
	})
	r.settle()
	r.Start(2, func() { disk.Lock(); disk.index.Lock(); disk.once.Do(func() { note(disk.data) }) })
	r.settle()
	r.Kill(1)
	r.finish()
	equal(t, r.said(), "1")
	equal(t, r.Now(), 0)
}

func TestKillPassesOnAWakeUp(t *testing.T) {
	r := open(t, 0)
	defer r.Close()
	var mu sync.Mutex
	holder := r.Start(0, func() { mu.Lock(); runtime.Gosched(); mu.Unlock() })
	r.Resume(holder, 9)
	r.Resume(r.Start(1, func() { mu.Lock() }), 9)
	r.Resume(r.Start(2, func() { mu.Lock(); note("served") }), 9)
	r.Woken()
	r.Resume(holder, 9)
	r.Kill(1)
	r.finish()
	equal(t, r.said(), "served")
}

// leaveBlocked ends with a goroutine in every kind of wait.
func leaveBlocked() {
	var mu sync.Mutex
	var wg sync.WaitGroup
	c, cond := make(chan [64]int), sync.NewCond(new(sync.Mutex))
	wg.Add(1)
	mu.Lock()
	go func() { defer panic("deferred"); c <- [64]int{} }()
	go func() { mu.Lock() }()
	go func() { cond.L.Lock(); cond.Wait() }()
	go time.Sleep(2 * time.Hour)
	go func() {
		select {
		case <-time.After(2 * time.Hour):
		case c <- [64]int{}:
		}
	}()
	go func() { defer wg.Wait(); panic("halfway") }()
	next, _ := iter.Pull(func(yield func(int) bool) { yield(1); select {} })
	next()
	next()
}

func TestRunsLeaveNothingBehind(t *testing.T) {
	measure := func(runs int) (goroutines int, heap uint64) {
		for range runs {
			r := open(t, 0)
			r.brief = true
			r.Start(0, leaveBlocked)
			r.finish()
			r.Start(0, synctest.Wait) // never runs
			if n, err := len(r.Goroutines()), r.Close(); n != 8 || err != nil {
				t.Fatal(n, err)
			}
		}
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return runtime.NumGoroutine(), stats.HeapAlloc + stats.StackInuse
	}
	runs := 100_000
	if testing.Short() || sim.RaceEnabled {
		runs = 2000
	}
	goroutinesBefore, heapBefore := measure(100)
	goroutines, heap := measure(runs)
	if goroutines > goroutinesBefore || heap > heapBefore+1<<20 {
		t.Errorf("%d goroutines and %d bytes became %d and %d", goroutinesBefore, heapBefore, goroutines, heap)
	}
}
