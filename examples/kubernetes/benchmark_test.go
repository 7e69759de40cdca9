package kubernetes

import (
	"slices"
	"testing"

	"github.com/doubletake-go/doubletake/sched"
)

// BenchmarkClearedLease hunts from each of ten seeds, with every kind of fault, and
// fails if one of them finds nothing.
func BenchmarkClearedLease(b *testing.B) {
	var runs []float64
	for b.Loop() {
		for seed := uint64(1); seed <= 10; seed++ {
			res, err := sched.Sample(b.Context(), cluster(releasing, anyFault), sched.Options{Seed: seed, Runs: 10_000}, leaseIsRespected)
			if err != nil || res.Violation == nil || res.Violation.Property != leaseIsRespected.Name {
				b.Fatalf("seed %d: %v after %d runs (error: %v)", seed, res.Verdict, res.Runs, err)
			}
			b.Logf("seed %d, run %d: %v", seed, res.Runs, res.Violation.Err)
			runs = append(runs, float64(res.Runs))
		}
	}
	b.ReportMetric(slices.Min(runs), "min-runs")
	b.ReportMetric(slices.Max(runs), "max-runs")
}
