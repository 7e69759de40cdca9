package leader

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

type cluster struct {
	renewDeadline   time.Duration
	writes, fencing bool
	faults          sched.Faults
}

func (k cluster) system() sched.System {
	return sched.System{
		Main: func(c *actor.Context) {
			work := func(*actor.Context, Token) {}
			if k.writes {
				work = Write(actor.NewCell(c, "file", File{}), k.fencing)
			}
			lock := actor.Spawn(c, Lock())
			actor.Spawn(c, Node(lock, k.renewDeadline, work))
			actor.Spawn(c, Node(lock, k.renewDeadline, work))
		},
		Delivery: sched.Ordered,
		Faults:   k.faults,
		Clock:    &sched.Clock{Tick: time.Second, Latency: time.Second, Pause: 20 * time.Second},
	}
}

func leaders(w *sched.World) (count int) {
	for _, n := range sched.States[Candidate](w) {
		if n.Leads {
			count++
		}
	}
	return count
}

var oneLeader = properties.Always("one leader", func(w *sched.World) error {
	if leaders(w) > 1 {
		return errors.New("both nodes lead")
	}
	return nil
})

var leaderChanges = properties.Sometimes("the leader changes", func(w *sched.World) bool {
	for _, l := range sched.States[Lease](w) {
		return l.Token > 1
	}
	return false
})

func failsOverWithin(d time.Duration) sched.Property {
	return properties.LeadsToWithin("failover", d,
		func(w *sched.World) bool { return leaders(w) == 0 },
		func(w *sched.World) bool { return leaders(w) > 0 })
}

var noStaleWrite = properties.Always("no stale write", func(w *sched.World) error {
	for _, f := range sched.Cells[File](w) {
		if f.Stale != 0 {
			return fmt.Errorf("holder %d wrote after holder %d", f.Stale, f.Newest)
		}
	}
	return nil
})

var (
	partitioned = cluster{renewDeadline: RenewDeadline, faults: sched.Faults{Partitions: 1}}
	killed      = cluster{renewDeadline: RenewDeadline, faults: sched.Faults{Kills: 1}}
	paused      = cluster{renewDeadline: RenewDeadline, faults: sched.Faults{Pauses: 1}, writes: true}
)

func TestOneLeaderAcrossAPartition(t *testing.T) {
	properties.Prove(t, partitioned.system(), oneLeader, leaderChanges)
}

func TestADeadlineLongerThanTheTermGivesTwoLeaders(t *testing.T) {
	patient := partitioned
	patient.renewDeadline = 20 * time.Second
	properties.Golden(t, "testdata/long-deadline.json", patient.system(), oneLeader)
}

// The dead leader's last request takes a second, and then the term runs. The other node
// is refused just before it is over, and hears of that, waits, asks and hears again.
const failover = time.Second + Term + time.Second + Retry + 2*time.Second

func TestFailoverTakesAtMost21Seconds(t *testing.T) {
	properties.Prove(t, killed.system(), oneLeader, failsOverWithin(failover))
	properties.Golden(t, "testdata/slow-failover.json", killed.system(), failsOverWithin(Term))

	res, err := sched.Explore(t.Context(), killed.system(), sched.Options{}, failsOverWithin(failover-time.Second))
	if err != nil || res.Verdict != sched.Violated {
		t.Errorf("a second less is %v, with the error %v", res.Verdict, err)
	}
}

func TestAPausedLeaderWritesLate(t *testing.T) {
	properties.Golden(t, "testdata/pause.json", paused.system(), noStaleWrite)
}

func TestFencingKeepsALateWriteOut(t *testing.T) {
	fenced := paused
	fenced.fencing = true
	properties.Prove(t, fenced.system(), noStaleWrite, leaderChanges)
}

func BenchmarkProof(b *testing.B) {
	for b.Loop() {
		res := properties.Prove(b, partitioned.system(), oneLeader, leaderChanges)
		b.ReportMetric(float64(res.States), "states")
	}
	if each := b.Elapsed() / time.Duration(b.N); each > 10*time.Second {
		b.Errorf("the proof took %v", each)
	}
}
