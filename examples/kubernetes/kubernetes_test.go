package kubernetes

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

func TestMain(m *testing.M) { properties.Main(m) }

var (
	anyFault = sched.Faults{Drops: 2, Duplicates: 1, Restarts: 1, Kills: 1, Partitions: 1, Pauses: 1}
	// A frozen leader cannot step down, and client-go says that it does no fencing.
	noPause = sched.Faults{Drops: 2, Duplicates: 1, Restarts: 1, Kills: 1, Partitions: 1}

	releasing = Config{ReleaseOnCancel: true}
	guarded   = Config{ReleaseOnCancel: true, Guarded: true}

	quick = properties.With(sched.Options{Runs: 250, Seed: 1})
)

func cluster(config Config, faults sched.Faults) sched.System {
	return sched.System{
		Main: func(c *actor.Context) {
			server := actor.Spawn(c, APIServer())
			for _, name := range []string{"a", "b"} {
				process.Spawn(c, Candidate(name, server, actor.NewCell(c, name, Leading{}), config))
			}
		},
		Delivery: sched.Ordered,
		Faults:   faults,
		Clock:    &sched.Clock{Tick: time.Millisecond, Latency: 100 * time.Millisecond, Pause: 30 * time.Second, Until: 70 * time.Second},
	}
}

func leaders(w *sched.World) (count int) {
	for _, l := range sched.Cells[Leading](w) {
		if l.Leads && w.Alive(l.Candidate) {
			count++
		}
	}
	return count
}

var oneLeader = properties.Always("one leader", func(w *sched.World) error {
	if leaders(w) > 1 {
		return errors.New("both candidates lead")
	}
	return nil
})

// leaseIsRespected is what any lease promises: until it expires, only its holder can end it.
var leaseIsRespected = properties.Observer[struct{}, Handover]{
	Name: "a lease is respected",
	On: func(none struct{}, _ actor.ID, h Handover) (struct{}, error) {
		if left := h.From.Renewed + h.From.Term - h.At; left > 0 && h.From.Holder != "" && h.From.Holder != h.By {
			return none, fmt.Errorf("%s ended the lease of %s, which had %v to run", h.By, h.From.Holder, left)
		}
		return none, nil
	},
}

var leaseIsReleased = properties.Sometimes("the lease is released", func(w *sched.World) bool {
	for _, l := range sched.States[Lease](w) {
		return l.Holder == "" && l.Version > 0
	}
	return false
})

func failsOverWithin(d time.Duration) sched.Property {
	return properties.LeadsToWithin("failover", d,
		func(w *sched.World) bool { return leaders(w) == 0 },
		func(w *sched.World) bool { return leaders(w) > 0 })
}

func TestWithoutReleaseThereIsOneLeader(t *testing.T) {
	quick.Check(t, cluster(Config{}, noPause), oneLeader, leaseIsRespected)
	quick.Check(t, cluster(Config{}, anyFault), leaseIsRespected)
}

// The survivor polls up to 4.4 s apart. It needs one poll to see the last renewal, the
// lease's 15 s, one more poll, and ten messages of up to 0.1 s.
func TestFailoverTakesAtMost25Seconds(t *testing.T) {
	killed := cluster(Config{}, sched.Faults{Kills: 1})
	quick.Check(t, killed, failsOverWithin(25*time.Second))
	properties.Golden(t, "testdata/slow-failover.json", killed, failsOverWithin(20*time.Second))
}

func TestADeposedLeaderClearsItsSuccessorsLease(t *testing.T) {
	brief := cluster(releasing, anyFault)
	brief.Clock.Until = 30 * time.Second // for a shorter trace
	properties.Golden(t, "testdata/cleared-lease.json", brief, leaseIsRespected)
}

func TestAGuardedLockReleasesOnlyItsOwnLease(t *testing.T) {
	quick.Refute(t, cluster(releasing, anyFault), leaseIsRespected) // So few runs are enough.
	quick.Check(t, cluster(guarded, anyFault), leaseIsRespected, leaseIsReleased)
}

func TestALeaderWorksOnWhileItTriesToRelease(t *testing.T) {
	properties.Golden(t, "testdata/slow-release.json", cluster(guarded, noPause), oneLeader)
}
