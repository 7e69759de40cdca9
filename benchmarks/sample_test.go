package benchmarks

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/election"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// BenchmarkSample compares a sample of the default size, from a cold cache, with
// as many elections on goroutines and channels.
func BenchmarkSample(b *testing.B) {
	const n, runs = 8, 1000
	for _, ring := range []struct {
		name string
		main func(order []int) func(*actor.Context)
	}{
		{"given", func(order []int) func(*actor.Context) { return election.Ring(election.Extended(), order...) }},
		{"chosen", func([]int) func(*actor.Context) { return election.AnyRing(election.Extended(), n) }},
	} {
		b.Run(ring.name, func(b *testing.B) {
			var sampling, goroutines time.Duration
			random := rand.New(rand.NewPCG(1, 1))
			for b.Loop() {
				order := random.Perm(n)
				for i := range order {
					order[i]++
				}
				start := time.Now()
				sys := sched.System{Main: ring.main(order), Delivery: sched.Exceptions}
				res, err := sched.Sample(b.Context(), sys, sched.Options{Runs: runs, Seed: random.Uint64()}, properties.UniqueLeader[election.Won]())
				if sampling += time.Since(start); err != nil || res.Finished != runs {
					b.Fatalf("%v with %d finished, %v", res.Verdict, res.Finished, err)
				}
				start = time.Now()
				for range runs {
					if winner := channelElection(order); winner != n {
						b.Fatalf("node %d won", winner)
					}
				}
				goroutines += time.Since(start)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(sampling.Microseconds())/float64(b.N*runs), "µs/run")
			b.ReportMetric(float64(goroutines.Microseconds())/float64(b.N*runs), "goroutines-µs/run")
			b.ReportMetric(float64(goroutines)/float64(sampling), "x-faster")
		})
	}
}
