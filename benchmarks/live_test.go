package benchmarks

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/doubletake-go/doubletake/actor/live"
	"github.com/doubletake-go/doubletake/election"
)

// BenchmarkLiveElection is the paper's benchmark: the extended election on live
// actors and on hand-written channels, and a control that only starts and stops
// goroutines. Each iteration runs all three on one random ring, so that load on
// the machine falls on them alike. The figure to read is live/channels.
func BenchmarkLiveElection(b *testing.B) {
	for n := 4; n <= 65536; n *= 4 {
		b.Run(fmt.Sprintf("ring=%d", n), func(b *testing.B) {
			elect := func(election func([]int) int) func([]int) {
				return func(order []int) {
					if winner := election(order); winner != n {
						b.Fatalf("the winner is %d, want %d", winner, n)
					}
				}
			}
			actors := &side{name: "live", run: elect(func(order []int) int { return liveElection(b, order) })}
			channels := &side{name: "channels", run: elect(channelElection)}
			control := &side{name: "control", run: func([]int) { idleGoroutines(n) }}
			sides := []*side{actors, channels, control}

			random := newRandom(n)
			// A turn is long enough for a side to pay for its own garbage.
			rings := make([][]int, max(1, 16384/n))
			turns := 0
			for b.Loop() {
				for i := range rings {
					rings[i] = randomRing(random, n)
				}
				for i := range sides {
					sides[(i+turns)%len(sides)].measure(rings)
				}
				turns++
			}

			elections := float64(turns * len(rings))
			b.ReportMetric(0, "ns/op") // The sum of three sides means nothing.
			b.ReportMetric(float64(actors.time)/float64(channels.time), "live/channels")
			for _, s := range sides {
				b.ReportMetric(float64(s.time)/elections, s.name+"-ns")
				b.ReportMetric(float64(s.allocs)/elections, s.name+"-allocs")
				b.ReportMetric(float64(s.bytes)/elections, s.name+"-B")
			}
		})
	}
}

// side is one of the programs compared, and what it has cost so far.
type side struct {
	name          string
	run           func(order []int)
	time          time.Duration
	allocs, bytes uint64
}

func (s *side) measure(rings [][]int) {
	var before, after runtime.MemStats
	runtime.GC() // No side inherits another's garbage.
	runtime.ReadMemStats(&before)
	start := time.Now()
	for _, order := range rings {
		s.run(order)
	}
	s.time += time.Since(start)
	runtime.ReadMemStats(&after)
	s.allocs += after.Mallocs - before.Mallocs
	s.bytes += after.TotalAlloc - before.TotalAlloc
}

func newRandom(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 0)) }

func randomRing(random *rand.Rand, n int) []int {
	order := random.Perm(n)
	for i := range order {
		order[i]++
	}
	return order
}

// liveElection does what channelElection does: it starts a ring, reads every
// event, and returns the winner once every goroutine has ended.
func liveElection(t testing.TB, order []int) (winner int) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	system := live.Start(ctx, election.Ring(election.Extended(), order...))
	if err := system.Quiet(ctx); err != nil {
		t.Fatal(err)
	}
	cancel()
	events := 0
	for e := range system.Events(ctx) {
		events++
		if confirmed, ok := e.Value.(election.Confirmed); ok {
			winner = int(confirmed.Leader)
		}
	}
	if err := system.Wait(); err != nil {
		t.Fatal(err)
	}
	if events != len(order)+1 {
		t.Fatalf("a ring of %d emitted %d events, want one for each nomination and one for the announcement", len(order), events)
	}
	return winner
}

func TestGreatestIDWinsOnLiveActors(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		random := newRandom(1)
		for _, n := range []int{1, 2, 3, 17, 2000} {
			if winner := liveElection(t, randomRing(random, n)); winner != n {
				t.Errorf("the winner among %d is %d", n, winner)
			}
		}
	})
}
