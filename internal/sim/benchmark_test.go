package sim_test

import (
	"flag"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/doubletake-go/doubletake/internal/sim"
)

func workers(items int) {
	var mu sync.Mutex
	var wg sync.WaitGroup
	jobs, total := make(chan int), 0
	for range 3 {
		wg.Go(func() {
			for job := range jobs {
				time.Sleep(time.Millisecond)
				mu.Lock()
				total += job
				mu.Unlock()
			}
		})
	}
	for i := range items {
		jobs <- i
	}
	close(jobs)
	wg.Wait()
}

// uninterrupted runs f with no preemption, as synctest does.
func uninterrupted(f func()) {
	s, _ := sim.New(1)
	defer s.Close()
	s.Start(0, f)
	for {
		woken := s.Woken()
		for _, g := range woken {
			s.Resume(g, 1<<30)
		}
		if len(woken) == 0 && !s.Fire() {
			next, ok := s.NextTimer()
			if !ok {
				return
			}
			s.Advance(next)
		}
	}
}

// TestCostAgainstSynctest is a benchmark, since synctest.Test needs a T:
//
//	go test ./internal/sim -run CostAgainstSynctest -bench '^$' -v
func TestCostAgainstSynctest(t *testing.T) {
	if flag.Lookup("test.bench").Value.String() == "" {
		t.Skip("runs with -bench")
	}
	for _, items := range []int{0, 3, 300} {
		f := func() { workers(items) }
		var ours, theirs []time.Duration
		for range 2000 {
			start := time.Now()
			uninterrupted(f)
			middle := time.Now()
			synctest.Test(t, func(*testing.T) { f() })
			ours, theirs = append(ours, middle.Sub(start)), append(theirs, time.Since(middle))
		}
		slices.Sort(ours)
		slices.Sort(theirs)
		a, b := ours[len(ours)/2], theirs[len(theirs)/2]
		t.Logf("%3d jobs: median %v against synctest's %v, a ratio of %.2f", items, a, b, float64(a)/float64(b))
	}
}

func BenchmarkRun(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		uninterrupted(func() { workers(3) })
	}
}
