package sim_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"log"
	"os"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/doubletake-go/doubletake/internal/sim"
)

// pointsOf returns the operations before which f stops.
func pointsOf(t *testing.T, f func()) string {
	r := open(t, 0)
	defer r.Close()
	var kinds []string
	g := r.Start(0, f)
	for stop := r.Resume(g, 0); stop.Kind == sim.AtPoint; stop = r.Resume(g, 0) {
		kinds = append(kinds, g.Kind().String())
		equal(t, g.Where().File, "points_test.go")
	}
	equal(t, g.Ended(), true)
	return strings.Join(kinds, " ")
}

func TestSchedulingPoints(t *testing.T) {
	for want, f := range map[string]func(){
		"send receive close receive": func() { c := make(chan int, 1); c <- 1; <-c; close(c); <-c },
		"select send": func() {
			a, b := make(chan int, 1), make(chan int)
			select {
			case a <- 1:
			case <-b:
			}
			select {
			case b <- 1:
			default:
			}
		},
		"send receive":        func() { c := reflect.ValueOf(make(chan int, 1)); c.Send(reflect.ValueOf(1)); c.Recv() },
		"Lock TryLock Unlock": func() { var mu sync.Mutex; mu.Lock(); defer mu.Unlock(); mu.TryLock() },
		"RLock TryRLock TryLock Unlock Unlock Lock Unlock RLock Unlock": func() {
			var rw sync.RWMutex
			rw.RLock()
			if !rw.TryRLock() || rw.TryLock() {
				panic("wrong")
			}
			rw.RUnlock()
			rw.RUnlock()
			rw.Lock()
			defer rw.RUnlock()
			defer rw.RLocker().Lock()
			rw.Unlock()
		},
		"Cond.Signal Cond.Broadcast":                 func() { c := sync.NewCond(new(sync.Mutex)); c.Signal(); c.Broadcast() },
		"WaitGroup.Add WaitGroup.Add WaitGroup.Wait": func() { var wg sync.WaitGroup; defer wg.Wait(); wg.Add(1); defer wg.Done() },
		"Once.Do atomic Once.Do": func() {
			var once sync.Once
			once.Do(func() { new(atomic.Bool).Load() })
			once.Do(nil)
		},
		"Once.Do atomic": func() { sync.OnceValue(func() bool { return new(atomic.Bool).Load() })() },
		"atomic atomic atomic atomic": func() {
			new(atomic.Int64).Add(1)
			new(atomic.Uint32).CompareAndSwap(0, 1)
			new(atomic.Pointer[int]).Load()
			new(atomic.Value).Store(1)
		},
		"sync.Map sync.Map":      func() { var m sync.Map; m.Store(1, 1); m.Load(1) },
		"Timer.Reset Timer.Stop": func() { timer := time.NewTimer(1); timer.Reset(2); timer.Stop() },
		"context context": func() {
			ctx, cancel := context.WithTimeout(context.Background(), time.Second)
			ctx.Done()
			cancel()
			_ = ctx.Err()
		},
		"": func() {
			json.Marshal(struct{ New map[string]int }{})
			log.New(io.Discard, "", 0).Print(fmt.Sprint(1))
			new(sync.Pool).Put(new(int))
			runtime.GC()
		},
	} {
		equal(t, pointsOf(t, f), want)
	}
}

func TestResumeSkipsPoints(t *testing.T) {
	r := open(t, 0)
	defer r.Close()
	var n atomic.Int32
	g := r.Start(0, func() {
		for range 10 {
			n.Add(1)
		}
	})
	stop := r.Resume(g, 3)
	equal(t, fmt.Sprint(stop.Kind == sim.AtPoint, stop.Points, n.Load()), "true 3 3")
	equal(t, sim.SiteOf(stop.PC), g.Where())
	stop = r.Resume(g, 2)
	equal(t, fmt.Sprint(stop.Kind == sim.AtPoint, stop.Points, n.Load()), "true 2 6")
	stop = r.Resume(g, 100)
	equal(t, fmt.Sprint(stop.Kind == sim.Ended, stop.Points, n.Load()), "true 3 10")
}

// twice runs f on two goroutines, and waits for both.
func twice(f func()) {
	var wg sync.WaitGroup
	wg.Go(f)
	wg.Go(f)
	wg.Wait()
}

func TestLostUpdateAndItsTwin(t *testing.T) {
	equal(t, fmt.Sprint(outcomes(t, func() {
		var n atomic.Int32
		twice(func() { n.Store(n.Load() + 1) })
		note(n.Load())
	})), "[1 2]")
	equal(t, fmt.Sprint(outcomes(t, func() {
		var n atomic.Int32
		var mu sync.Mutex
		twice(func() { mu.Lock(); defer mu.Unlock(); n.Store(n.Load() + 1) })
		note(n.Load())
	})), "[2]")
}

func TestReadersAndWritersExcludeEachOther(t *testing.T) {
	equal(t, fmt.Sprint(outcomes(t, func() {
		var rw sync.RWMutex
		var n atomic.Int32
		twice(func() {
			twice(func() {
				rw.RLock()
				if n.Load()%2 != 0 {
					note("torn")
				}
				rw.RUnlock()
				rw.Lock()
				n.Add(1)
				n.Add(1)
				rw.Unlock()
			})
		})
		note(n.Load())
	})), "[8]")
}

func TestTryLockCanMeetAShortCriticalSection(t *testing.T) {
	equal(t, fmt.Sprint(outcomes(t, func() {
		var mu sync.Mutex
		n := 0
		twice(func() {
			if mu.TryLock() {
				n++
				mu.Unlock()
			}
		})
		note(n)
	})), "[1 2]")
}

func TestASecondReadLockWaitsForAWriter(t *testing.T) {
	r := open(t, 0)
	defer r.Close()
	var rw sync.RWMutex
	reader := r.Start(0, func() { rw.RLock(); synctest.Wait(); rw.RLock() })
	writer := r.Start(0, func() { rw.Lock() })
	r.finish()
	equal(t, fmt.Sprint(reader.Doing(), ", ", writer.Doing()), "RLock #1, Lock #1")
	equal(t, reader.Holders()[0], reader)
	equal(t, writer.Holders()[0], reader)
}

func TestAWaiterIsNotStarved(t *testing.T) {
	r := open(t, 0)
	defer r.Close()
	var mu sync.Mutex
	hog := r.Start(0, func() {
		for {
			mu.Lock()
			runtime.Gosched()
			mu.Unlock()
		}
	})
	waiter := r.Start(0, func() { mu.Lock() })
	r.Resume(hog, 100)
	r.Resume(waiter, 100)
	r.Resume(hog, 100) // takes the lock again before the waiter runs
	r.Resume(waiter, 100)
	equal(t, r.Resume(hog, 100).Kind, sim.Blocked)
	equal(t, r.Resume(waiter, 100).Kind, sim.Ended)
}

func TestAMissedSignalAndItsTwin(t *testing.T) {
	program := func(check bool) func() {
		return func() {
			c, ready := sync.NewCond(new(sync.Mutex)), false
			go func() { c.L.Lock(); ready = true; c.L.Unlock(); c.Signal() }()
			c.L.Lock()
			if !check || !ready {
				c.Wait()
			}
			c.L.Unlock()
			note("woke")
		}
	}
	equal(t, fmt.Sprintf("%q", outcomes(t, program(false))), `["" "woke"]`)
	equal(t, fmt.Sprintf("%q", outcomes(t, program(true))), `["woke"]`)
}

func TestPanicsAndFatalErrorsStopOneGoroutine(t *testing.T) {
	for want, f := range map[string]func(){
		"close of closed channel":     func() { c := make(chan int); close(c); close(c) },
		"nil pointer":                 func() { var mu *sync.Mutex; mu.Lock() },
		"negative WaitGroup counter":  func() { new(sync.WaitGroup).Done() },
		"unlock of unlocked mutex":    func() { new(sync.Mutex).Unlock() },
		"Unlock of unlocked RWMutex":  func() { new(sync.RWMutex).Unlock() },
		"RUnlock of unlocked RWMutex": func() { new(sync.RWMutex).RUnlock() },
		"inside a simulation":         func() { synctest.Test(t, func(*testing.T) {}) },
	} {
		r, err := attempt(t, 0, f)
		if err != nil || len(r.panics) != 1 {
			t.Fatal(want, err, r.panics)
		}
		mentions(t, r.panics[0].Panic, want)
		mentions(t, r.panics[0].Stack, "points_test.go:")
	}
	equal(t, play(t, 0, func() { defer func() { note(recover()) }(); panic("recovered") }), "recovered")
	equal(t, play(t, 0, func() { defer note("deferred"); runtime.Goexit() }), "deferred")
}

type till struct{}

func (*till) ring(int) { select {} }
func (*till) open()    { select {} }
func audit() error     { select {} }

func TestNames(t *testing.T) {
	r := open(t, 0)
	defer r.Close()
	var line int
	r.Start(3, func() {
		_, _, line, _ = runtime.Caller(0)
		go new(till).ring(line)
		go func() { select {} }()
		new(sync.WaitGroup).Go(new(till).open)
		new(errgroup.Group).Go(audit)
		time.AfterFunc(1, new(till).open)
		note()
	})
	r.finish()
	want := []string{"sim_test.(*till).ring", "TestNames.func", "sim_test.(*till).open", "sim_test.audit", "sim_test.(*till).open"}
	equal(t, len(r.Goroutines()), len(want))
	for i, g := range r.Goroutines() {
		equal(t, g.Name(), fmt.Sprintf("%s (points_test.go:%d)", want[i], line+1+i))
		equal(t, fmt.Sprint(g.Host, " ", g.Doing()), "3 select")
	}
}

func TestPulledIteratorsBelongToWhoeverPulls(t *testing.T) {
	equal(t, fmt.Sprint(outcomes(t, func() {
		c := make(chan int)
		go func() { c <- 1; time.Sleep(time.Second); c <- 2; close(c) }()
		next, stop := iter.Pull(func(yield func(int) bool) {
			for n := range c {
				yield(n*10 + sim.Self().ID)
			}
		})
		note(next())
		go func() { defer stop(); note(next()) }()
	})), "[10 true; 22 true]")
}

func TestGoroutinesLockedToThreadsAndInSystemCalls(t *testing.T) {
	dir := t.TempDir()
	equal(t, fmt.Sprint(outcomes(t, func() {
		c := make(chan int)
		go func() { runtime.LockOSThread(); c <- 1 }()
		go func() { runtime.LockOSThread(); select {} }()
		twice(func() {
			f, err := os.CreateTemp(dir, "")
			if err != nil {
				panic(err)
			}
			f.Close()
		})
		note(<-c)
	})), "[1]")
}

func TestRunsDoNotNest(t *testing.T) {
	mentions(t, play(t, 0, func() { note(sim.New(1)) }), "inside another")
	synctest.Test(t, func(t *testing.T) {
		_, err := sim.New(1)
		mentions(t, err, "synctest.Test")
	})
	equal(t, sim.Self(), nil)
}
