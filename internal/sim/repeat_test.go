package sim_test

import (
	"bytes"
	"context"
	cryptorand "crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"hash/maphash"
	"log/slog"
	"maps"
	oldrand "math/rand"
	"math/rand/v2"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/internal/handover"
	"github.com/doubletake-go/doubletake/internal/sim"
	"golang.org/x/sync/errgroup"
)

func numbers(n int) map[int]bool {
	m := map[int]bool{}
	for i := range n {
		m[i] = true
	}
	return m
}

func TestChanceFollowsTheSeed(t *testing.T) {
	for name, f := range map[string]func(){
		"select": func() {
			c := make(chan int)
			close(c)
			select {
			case <-c:
				note("first")
			case <-c:
				note("second")
			}
		},
		"timers": func() {
			c := make(chan int, 2)
			time.AfterFunc(time.Second, func() { c <- 1 })
			time.AfterFunc(time.Second, func() { c <- 2 })
			note(<-c)
		},
		"small map":  func() { note(slices.Collect(maps.Keys(map[int]bool{1: true, 2: true}))) },
		"large map":  func() { note(slices.Collect(maps.Keys(numbers(50)))) },
		"global map": func() { note(slices.Collect(maps.Keys(globalMap))) },
		"two ranges": func() {
			m := numbers(5)
			note(slices.Equal(slices.Collect(maps.Keys(m)), slices.Collect(maps.Keys(m))))
		},
		"math/rand":      func() { note(oldrand.Intn(100)) },
		"math/rand.Read": func() { b := make([]byte, 3); oldrand.Read(b); note(b) }, //lint:ignore SA1019 old code calls it
		"math/rand/v2":   func() { note(rand.IntN(100)) },
		"crypto/rand":    func() { note(cryptorand.Text()) },
		"maphash":        func() { note(maphash.String(maphash.MakeSeed(), "")) },
	} {
		if got := outcomes(t, f); len(got) < 2 {
			t.Errorf("%s always gave %v", name, got)
		}
	}
}

func TestADrawElsewhereShiftsNothing(t *testing.T) {
	program := func(extra int) func() {
		return func() {
			for range extra {
				func() { rand.Int() }()
				for range numbers(2) {
				}
			}
			note(drawTwo())
		}
	}
	equal(t, play(t, 7, program(3)), play(t, 7, program(0)))
}

func drawTwo() (int, int) { return rand.Int(), rand.Int() }

func TestTheControllersMapsFollowTheSeed(t *testing.T) {
	order := func(seed uint64) string {
		r := open(t, seed)
		defer r.Close()
		m := numbers(50)
		r.Start(0, func() { note(slices.Collect(maps.Keys(m))) })
		r.finish()
		return r.said()
	}
	equal(t, order(1), order(1))
	equal(t, order(1) == order(2), false)
}

var (
	globalMap = numbers(50)
	buffers   = sync.Pool{New: func() any { return new(bytes.Buffer) }}
	loads     atomic.Int32
	pattern   = sync.OnceValue(func() *regexp.Regexp { loads.Add(1); return regexp.MustCompile(`\d+`) })
	setUp     sync.Once
)

func TestAPoolLastsForOneRun(t *testing.T) {
	for range 2 {
		equal(t, play(t, 0, func() {
			b := buffers.Get().(*bytes.Buffer)
			b.WriteString("x")
			buffers.Put(b)
			note(b.Len(), buffers.Get() == b)
			buffers.Put(b)
		}), "1 true")
	}
	equal(t, buffers.Get().(*bytes.Buffer).Len(), 0)
}

// service leans on all that the standard library caches.
func service() {
	type order struct {
		ID    int
		Items map[string]float64
		At    time.Time
	}
	var logged bytes.Buffer
	var seen sync.Map
	logger := slog.New(slog.NewJSONHandler(&logged, nil))
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	for i := range 12 { // more children than a small map holds
		context.AfterFunc(ctx, func() { seen.Store(-i, true) })
	}
	group, ctx := errgroup.WithContext(ctx)
	orders := make(chan []byte)
	for i := range 3 {
		group.Go(func() error {
			setUp.Do(func() { loads.Add(1) })
			time.Sleep(time.Duration(rand.IntN(4)) * time.Second)
			b := buffers.Get().(*bytes.Buffer)
			defer buffers.Put(b)
			b.Reset()
			json.NewEncoder(b).Encode(order{i, map[string]float64{"tea": rand.Float64()}, time.Now().UTC()})
			select {
			case orders <- bytes.Clone(b.Bytes()):
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
	}
	go func() {
		for text := range orders {
			var o order
			json.Unmarshal(text, &o)
			seen.Store(o.ID, reflect.New(reflect.SliceOf(reflect.TypeOf(o))))
			logger.Info("order", "order", o, "number", pattern().Find(text), "token", cryptorand.Text())
		}
	}()
	err := group.Wait()
	close(orders)
	cancel()
	time.Sleep(time.Second)
	for key := range seen.Range {
		logger.Info(fmt.Sprint(key))
	}
	note(err, slices.Collect(maps.Keys(globalMap)))
	sim.Trap(logged.String())
}

func digestOfSeeds(t *testing.T, first, count uint64) string {
	hash := sha256.New()
	for seed := first; seed < first+count; seed++ {
		r, err := attempt(t, seed, service)
		if err != nil || len(r.panics) > 0 || len(r.notes) != 2 {
			t.Fatal(seed, err, r.panics, r.notes)
		}
		fmt.Fprintln(hash, strings.Join(r.steps, "\n"), r.notes)
	}
	return fmt.Sprintf("digest %x", hash.Sum(nil))
}

func TestColdAndWarmProcessesAgree(t *testing.T) {
	if handover.Role() != "" {
		var first, count uint64
		fmt.Sscan(handover.Role(), &first, &count)
		fmt.Println(digestOfSeeds(t, first, count))
		return
	}
	digestOfSeeds(t, 1000, 3)
	for i, env := range [][]string{{"GOMAXPROCS=1", "GOGC=off"}, {"GOMAXPROCS=8", "GOGC=5"}, {"GOMAXPROCS=2"}} {
		first := uint64(1 + 30*i)
		output, err := inWorker(t, fmt.Sprint(first, 30), env...)
		equal(t, err, nil)
		mentions(t, output, digestOfSeeds(t, first, 30))
	}
}
