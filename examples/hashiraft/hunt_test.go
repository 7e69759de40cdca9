package hashiraft

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/hashicorp/raft"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

var (
	huntFor  = flag.Duration("hunt", 0, "how long TestHunt looks for bugs in raft itself")
	huntFrom = flag.Uint64("hunt.seed", 1, "the first seed of TestHunt")
)

// administered is a longer run, in which leaders also hand over and change the members.
func administered(fastHeartbeats bool) sched.System {
	sys := cluster(Options{MayRead: AfterBarrier, FastHeartbeats: fastHeartbeats, Operate: administer})
	sys.Clock.Until, sys.Faults.Restarts, sys.Faults.Partitions = 30*time.Second, 3, 3
	return sys
}

func administer(r *raft.Raft) {
	for {
		time.Sleep(rand.N(3 * time.Second).Round(time.Millisecond))
		// Any of these may fail, and all but the snapshot do on a follower.
		switch member := members[rand.N(len(members))]; rand.N(8) {
		case 0:
			_ = r.RemoveServer(member.ID, 0, 0).Error()
		case 1:
			_ = r.DemoteVoter(member.ID, 0, 0).Error()
		case 2, 3, 4:
			for _, member := range members {
				_ = r.AddVoter(member.ID, member.Address, 0, 0).Error()
			}
		case 5:
			_ = r.Snapshot().Error()
		default:
			_ = r.LeadershipTransfer().Error()
			awaitTransfer(r)
		}
	}
}

// awaitTransfer panics if the server goes on refusing work because of a transfer, for
// longer than all pauses and timeouts together could explain.
func awaitTransfer(r *raft.Raft) {
	for refusals := 0; ; time.Sleep(500 * time.Millisecond) {
		if !errors.Is(r.Barrier(0).Error(), raft.ErrLeadershipTransferInProgress) {
			return
		}
		if refusals++; refusals > 24 {
			panic("a leadership transfer never ends")
		}
	}
}

// A restart loads a snapshot again, but a run has too few restarts to explain this.
var snapshotsSuffice = properties.Observer[map[string]int, Restored]{
	Name: "a snapshot lets a server catch up",
	On: func(loads map[string]int, server actor.ID, r Restored) (map[string]int, error) {
		if loads == nil {
			loads = map[string]int{}
		}
		key := fmt.Sprint(server, r)
		if loads[key]++; loads[key] > 8 {
			return loads, fmt.Errorf("server %d has loaded the snapshot of index %d %d times", server, r.Index, loads[key])
		}
		return loads, nil
	},
}

// TestHunt goes on after a failure, and prints a line for each. Odd seeds have raft's
// fast heartbeats, and even ones do not, so that their race cannot hide other bugs.
func TestHunt(t *testing.T) {
	if *huntFor == 0 {
		t.Skip("give -hunt a duration")
	}
	props, runs := append(slices.Clone(safety), snapshotsSuffice), 0
	for seed, start := *huntFrom, time.Now(); time.Since(start) < *huntFor; seed++ {
		res, err := sched.Sample(t.Context(), administered(seed%2 == 1), sched.Options{Seed: seed, Runs: 99}, props...)
		if runs += res.Runs; err != nil {
			t.Errorf("seed %d: %v", seed, err)
		} else if v := res.Violation; v != nil {
			t.Errorf("seed %d, run %d: %s: %v", seed, res.Runs, v.Property, v.Err)
		}
	}
	t.Logf("%d runs", runs)
}

// This is raft's own bug, in its default setting. It takes a few thousand runs to find.
func TestFastHeartbeatsBreakAgreement(t *testing.T) {
	sys := cluster(Options{MayRead: AfterBarrier, FastHeartbeats: true})
	sys.Faults, sys.Clock.Until = sched.Faults{Pauses: 2}, 8*time.Second
	properties.With(sched.Options{Seed: 2, Runs: 20_000}).Golden(t, "testdata/fast-heartbeat.json", sys, serversAgree)
}
