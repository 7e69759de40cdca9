package benchmarks

import (
	"fmt"
	"slices"
	"testing"

	"github.com/doubletake-go/doubletake/sched"
)

// hunt samples a model until a property breaks, or for so many runs.
func hunt(t testing.TB, m model, seed uint64, runs int) sched.Result {
	t.Helper()
	res, err := sched.Sample(t.Context(), m.sys, sched.Options{Seed: seed, Runs: runs}, m.props...)
	if err != nil {
		t.Fatal(err)
	}
	return res
}

// BenchmarkHunt counts the runs to the first violation, from seeds 1 to 10. A seed
// that finds none counts as the limit.
func BenchmarkHunt(b *testing.B) {
	const seeds, limit = 10, 300_000
	for _, c := range []struct {
		model string
		size  int
	}{{"reorder", 100}, {"twostage", 100}, {"storage", 5}, {"raft-dupvote", 2}, {"raft-member", 3}, {"raft-figure8", 4}} {
		b.Run(fmt.Sprint(c.model, "/", c.size), func(b *testing.B) {
			var runs [seeds]int
			for b.Loop() {
				for i := range runs {
					runs[i] = hunt(b, models[c.model](c.size), uint64(i+1), limit).Runs
				}
			}
			slices.Sort(runs[:])
			b.ReportMetric(float64(runs[seeds/2-1]+runs[seeds/2])/2, "median-runs")
			b.ReportMetric(float64(runs[seeds-1]), "max-runs")
		})
	}
}

func TestOneReaderIsOrderedAmongAHundredWriters(t *testing.T) {
	for _, name := range []string{"reorder", "twostage"} {
		for seed := range uint64(3) {
			if res := hunt(t, models[name](100), seed, 1000); res.Violation == nil {
				t.Errorf("%s, seed %d: %v", name, seed, res.Verdict)
			}
		}
	}
}

// The nodes report on every tick, and can flood the manager's inbox.
func TestStorageIsBlamedOnlyForItsBug(t *testing.T) {
	if res := hunt(t, models["storage-fixed"](5), 1, 30); res.Verdict != sched.Passed || res.Unmet > 0 {
		t.Errorf("the fixed model got %v, with %d runs unmet", res.Verdict, res.Unmet)
	}
	m := models["storage"](5)
	found := hunt(t, m, 1, 1000).Violation
	if found == nil {
		t.Fatal("the bug was not found")
	}
	res, err := sched.Shrink(m.sys, found.Schedule, m.props...)
	if err != nil {
		t.Fatal(err)
	}
	short := res.Violation.Schedule
	t.Logf("%d steps, shrunk to %d", found.Schedule.Len(), short.Len())
	if _, ok := short.Loop(); !ok || short.Len() > 100 {
		t.Errorf("got %d steps (%v), want a cycle within 100", short.Len(), res.Violation.Err)
	}
}
