package hashiraft

import (
	"slices"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

func TestMain(m *testing.M) { properties.Main(m) }

func TestReadsAfterABarrierPass(t *testing.T) {
	properties.With(sched.Options{Seed: 1, Runs: 40}).Check(t, cluster(Options{MayRead: AfterBarrier}), slices.Concat(safety, progress)...)
}

// BenchmarkStaleRead finds this bug under all faults. One restart gives the clearest trace.
func TestALeaderServesAStaleRead(t *testing.T) {
	sys := cluster(Options{MayRead: IfLeader})
	sys.Faults, sys.Clock.Until = sched.Faults{Restarts: 1}, 5*time.Second
	properties.Golden(t, "testdata/stale-read.json", sys, actsLikeAMap)
}

// Runs that end before anything happens are safe, and only a Sometimes objects.
func TestShortRunsShowNoProgress(t *testing.T) {
	sys := cluster(Options{MayRead: AfterBarrier})
	sys.Clock.Until = time.Second
	for _, p := range progress {
		properties.With(sched.Options{Seed: 1, Runs: 5}).Refute(t, sys, p)
	}
}
