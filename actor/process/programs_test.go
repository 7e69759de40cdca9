package process_test

import (
	"context"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"
)

// programs are small, of the kinds that real Go gets wrong. Each has its bug or, if
// not buggy, is the right twin. They report by panicking.
var programs = []struct {
	name, breaks string
	run          func(buggy bool)
}{
	{"check then act", "crash", func(buggy bool) {
		var mu, whole sync.Mutex
		seats := 1
		together(2, func(int) {
			defer lockUnless(buggy, &whole)()
			if locked(&mu, func() int { return seats }) > 0 {
				locked(&mu, func() int { seats--; return 0 })
			}
		})
		insist(seats == 0)
	}},
	{"lock order", "deadlock", func(buggy bool) {
		var locks [3]sync.Mutex
		together(3, func(i int) {
			first, second := i, (i+1)%3
			if !buggy {
				first, second = min(first, second), max(first, second)
			}
			locked(&locks[first], func() int { return locked(&locks[second], func() int { return 0 }) })
		})
	}},
	{"read lock taken twice", "deadlock", func(buggy bool) {
		var rw sync.RWMutex
		go func() { rw.Lock(); defer rw.Unlock() }()
		rw.RLock()
		defer rw.RUnlock()
		if buggy {
			rw.RLock()
			defer rw.RUnlock()
		}
	}},
	{"lock held across a send", "deadlock", func(buggy bool) {
		var mu sync.Mutex
		events := make(chan int, 1)
		go func() {
			for range 2 {
				unlock := lockUnless(!buggy, &mu)
				events <- 1
				unlock()
			}
		}()
		for range 2 {
			locked(&mu, func() int { return 0 })
			<-events
		}
	}},
	{"missed signal", "deadlock", func(buggy bool) {
		var ready atomic.Bool
		var mu sync.Mutex
		cond := sync.NewCond(&mu)
		go func() {
			defer lockUnless(buggy, &mu)()
			ready.Store(true)
			cond.Signal()
		}()
		mu.Lock()
		defer mu.Unlock()
		for !ready.Load() {
			cond.Wait()
		}
	}},
	{"if in place of for round Wait", "crash", func(buggy bool) {
		var mu sync.Mutex
		cond, items := sync.NewCond(&mu), 0
		together(4, func(i int) {
			mu.Lock()
			defer mu.Unlock()
			if i%2 == 1 {
				items++
				cond.Signal()
				return
			}
			for waited := false; items == 0 && !(buggy && waited); waited = true {
				cond.Wait()
			}
			items--
			insist(items >= 0)
		})
	}},
	{"Add racing Wait", "crash", func(buggy bool) {
		var wg sync.WaitGroup
		var done atomic.Int32
		started := make(chan bool)
		if !buggy {
			wg.Add(1)
		}
		go func() {
			started <- true
			if buggy {
				wg.Add(1)
			}
			defer wg.Done()
			done.Add(1)
		}()
		<-started
		wg.Wait()
		insist(done.Load() == 1)
	}},
	{"double close", "crash", func(buggy bool) {
		var mu sync.Mutex
		stop := make(chan bool)
		together(2, func(int) {
			defer lockUnless(buggy, &mu)()
			select {
			case <-stop:
			default:
				close(stop)
			}
		})
	}},
	{"send on a closed channel", "crash", func(buggy bool) {
		var mu sync.Mutex
		var closed atomic.Bool
		jobs := make(chan int, 1)
		together(2, func(i int) {
			defer lockUnless(buggy, &mu)()
			if i == 1 {
				closed.Store(true)
				close(jobs)
			} else if !closed.Load() {
				jobs <- 1
			}
		})
	}},
	{"sender left behind by a timeout", "goroutines end", func(buggy bool) {
		result := make(chan int, 1)
		if buggy {
			result = make(chan int)
		}
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		go func() { time.Sleep(time.Second); result <- 1 }()
		select {
		case <-result:
		case <-ctx.Done():
		}
	}},
	{"select priority", "crash", func(buggy bool) {
		work, stop := make(chan int, 1), make(chan bool)
		work <- 1
		close(stop)
		select {
		case <-work:
		case <-stop:
			insist(!buggy) // The twin drains the work here.
		}
	}},
	{"timer race", "crash", func(buggy bool) {
		var expired atomic.Bool
		timer := time.AfterFunc(time.Second, func() { expired.Store(true) })
		time.Sleep(time.Second)
		renewed := !expired.Load()
		if stopped := timer.Stop(); !buggy {
			renewed = stopped
		}
		time.Sleep(time.Second)
		insist(renewed != expired.Load())
	}},
	{"lost atomic update", "crash", func(buggy bool) {
		var n atomic.Int64
		together(2, func(int) {
			if buggy {
				n.Store(n.Load() + 1)
			} else {
				n.Add(1)
			}
		})
		insist(n.Load() == 2)
	}},
	{"map order", "crash", func(buggy bool) {
		best, top := "", 0
		for name, score := range map[string]int{"a": 2, "b": 1, "c": 1, "d": 2} {
			if score > top || score == top && !buggy && name < best {
				best, top = name, score
			}
		}
		insist(best == "a")
	}},
	{"published before it is filled", "crash", func(buggy bool) {
		var ready atomic.Bool
		var value atomic.Int32
		together(2, func(i int) {
			switch {
			case i == 1:
				insist(!ready.Load() || value.Load() == 1)
			case buggy:
				ready.Store(true)
				value.Store(1)
			default:
				value.Store(1)
				ready.Store(true)
			}
		})
	}},
	{"Load then Store on a sync.Map", "crash", func(buggy bool) {
		var cache sync.Map
		var got [2]any
		together(2, func(i int) {
			if !buggy {
				got[i], _ = cache.LoadOrStore("key", i)
			} else if got[i], _ = cache.Load("key"); got[i] == nil {
				got[i] = i
				cache.Store("key", i)
			}
		})
		insist(got[0] == got[1])
	}},
	{"dropped wake-up", "deadlock", func(buggy bool) {
		var pending atomic.Bool
		wake := make(chan bool, 1)
		if buggy {
			wake = make(chan bool)
		}
		go func() {
			pending.Store(true)
			select {
			case wake <- true:
			default:
			}
		}()
		for !pending.Load() {
			<-wake
		}
	}},
	{"reference taken after the last release", "crash", func(buggy bool) {
		var refs, frees atomic.Int32
		refs.Store(1)
		acquire := func() bool {
			n := refs.Load()
			return n > 0 && (buggy && refs.Add(1) > 0 || refs.CompareAndSwap(n, n+1))
		}
		together(2, func(i int) {
			if (i == 0 || acquire()) && refs.Add(-1) == 0 {
				insist(frees.Add(1) == 1)
			}
		})
	}},
	{"ABA", "crash", func(buggy bool) {
		var version, owner atomic.Int32
		together(2, func(i int) {
			if i == 1 {
				for _, id := range []int32{1, 0} {
					version.Add(1)
					owner.Store(id)
				}
				return
			}
			before, first := version.Load(), owner.Load()
			middle := owner.Load()
			unchanged := owner.Load() == first && (buggy || version.Load() == before)
			insist(!unchanged || middle == first)
		})
	}},
	{"TryLock that gives up", "crash", func(buggy bool) {
		var mu sync.Mutex
		flushed := false
		together(2, func(i int) {
			if i == 0 || !buggy {
				mu.Lock()
			} else if !mu.TryLock() {
				return
			}
			flushed = flushed || i == 1
			mu.Unlock()
		})
		insist(flushed)
	}},
	{"one reader among many writers", "crash", func(buggy bool) {
		var mu sync.Mutex
		var a, b atomic.Int32
		together(31, func(i int) {
			defer lockUnless(buggy, &mu)()
			if i < 30 {
				a.Store(1)
				b.Store(1)
			} else {
				insist(b.Load() == a.Load())
			}
		})
	}},
	{"a slow worker outlived by twenty others", "crash", func(buggy bool) {
		var latest atomic.Int32
		together(21, func(i int) {
			if !buggy && i == 0 {
				latest.CompareAndSwap(0, -1)
			} else if i == 0 && latest.Load() == 0 {
				insist(latest.Swap(-1) < 20)
			} else if i > 0 {
				latest.Add(1)
			}
		})
	}},
	{"jitter that can reach the timeout", "crash", func(buggy bool) {
		most := 19
		if buggy {
			most++
		}
		start := time.Now()
		time.Sleep(time.Duration(rand.N(most)+1) * time.Second)
		insist(time.Since(start) < 20*time.Second)
	}},
}

func insist(ok bool) {
	if !ok {
		panic("the program is wrong")
	}
}

// together runs n goroutines, and waits for them.
func together(n int, f func(i int)) {
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { f(i) })
	}
	wg.Wait()
}

func locked(mu *sync.Mutex, f func() int) int {
	mu.Lock()
	defer mu.Unlock()
	return f()
}

func lockUnless(skip bool, mu *sync.Mutex) (unlock func()) {
	if skip {
		return func() {}
	}
	mu.Lock()
	return mu.Unlock
}
