package hashiraft

import (
	"context"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/sched"
)

// BenchmarkStaleRead looks for the bug from each of ten seeds on one core, with every
// fault and safety property. It fails if a search takes over 30 seconds.
func BenchmarkStaleRead(b *testing.B) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	var seconds, runs []float64
	for b.Loop() {
		for seed := uint64(1); seed <= 10; seed++ {
			ctx, cancel := context.WithTimeout(b.Context(), 30*time.Second)
			start := time.Now()
			res, err := sched.Sample(ctx, cluster(Options{MayRead: IfLeader}), sched.Options{Seed: seed, Runs: math.MaxInt}, safety...)
			cancel()
			if err != nil || res.Violation == nil || res.Violation.Property != "linearizable" {
				b.Fatalf("seed %d: %v after %d runs (error: %v)", seed, res.Verdict, res.Runs, err)
			}
			seconds, runs = append(seconds, time.Since(start).Seconds()), append(runs, float64(res.Runs))
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(slices.Max(seconds), "max-find-s")
	b.ReportMetric(slices.Max(runs), "max-runs")
}

// BenchmarkSpeed fails unless one core simulates 200 seconds of the cluster in a second,
// with every fault and property. The runs that Sample repeats take time but do not count.
func BenchmarkSpeed(b *testing.B) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	sys := cluster(Options{MayRead: AfterBarrier})
	var simulated time.Duration
	for b.Loop() {
		res, err := sched.Sample(b.Context(), sys, sched.Options{Seed: 1, Runs: 200}, slices.Concat(safety, progress)...)
		if err != nil || res.Verdict != sched.Passed {
			b.Fatalf("%v after %d runs (error: %v)", res.Verdict, res.Runs, err)
		}
		simulated += time.Duration(res.Runs) * sys.Clock.Until
	}
	speed := simulated.Seconds() / b.Elapsed().Seconds()
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(speed, "simulated-s/s")
	if speed < 200 {
		b.Errorf("only %.0f simulated seconds in a second", speed)
	}
}
