// Package hashiraft is a key-value store on github.com/hashicorp/raft, unmodified and
// on its own TCP transport. Each server is a process.
package hashiraft

import (
	"encoding/json"
	"errors"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
)

// A Request is a Get or a Put. A server answers with the key's value, with Refused if
// the request had no effect, or not at all if it cannot tell.
type (
	Request interface{ key() string }
	Get     struct{ Key string }
	Put     struct {
		Key   string
		Value int
	}
	Refused struct{}
)

func (g Get) key() string { return g.Key }
func (p Put) key() string { return p.Key }

// Elected is emitted by a server that becomes the leader.
type Elected struct{ Term uint64 }

// AfterBarrier allows a read once an entry written after its arrival has been applied.
func AfterBarrier(r *raft.Raft) bool { return r.Barrier(0).Error() == nil }

// IfLeader is the bug. A deposed leader may not know it yet, and a new one may not
// have applied all that its predecessor committed.
func IfLeader(r *raft.Raft) bool { return r.State() == raft.Leader }

// Options are the same for all servers.
type Options struct {
	MayRead func(*raft.Raft) bool
	// FastHeartbeats lets the transport handle heartbeats beside raft's main loop, as it
	// does by default. That is a race: https://github.com/hashicorp/raft/issues/695.
	FastHeartbeats bool
	// Operate, unless nil, runs beside each server as its administrator.
	Operate func(*raft.Raft)
}

func config(name string) *raft.Config {
	conf := raft.DefaultConfig()
	conf.LocalID, conf.Logger, conf.ShutdownOnRemove = raft.ServerID(name), hclog.NewNullLogger(), false
	// A short run has to compact its log, so that a slow server needs a snapshot.
	conf.SnapshotInterval, conf.SnapshotThreshold, conf.TrailingLogs = 2*time.Second, 4, 2
	return conf
}

// NewServer formats a disk, and returns the program that runs on it after each restart.
func NewServer(self raft.Server, cluster raft.Configuration, o Options, tally actor.Cell[Tally]) process.Program {
	name, log, snapshots := string(self.ID), raft.NewInmemStore(), new(snapshotStore)
	check(raft.BootstrapCluster(config(name), log, log, snapshots, nil, cluster))

	return process.Program{Name: name, Main: func(c *actor.Context) {
		transport, err := raft.NewTCPTransportWithLogger(string(self.Address), nil, 3, 2*time.Second, hclog.NewNullLogger())
		check(err)
		kv := &store{c: c, tally: tally, state: state{Data: map[string]int{}}}
		r, err := raft.NewRaft(config(name), kv, log, log, snapshots, transport)
		check(err)
		if !o.FastHeartbeats {
			transport.SetHeartbeatHandler(nil)
		}
		// Raft calls the filter as it changes state, so the term cannot be a later one.
		r.RegisterObserver(raft.NewObserver(nil, false, func(seen *raft.Observation) bool {
			if term := r.CurrentTerm(); seen.Data == raft.Leader && r.State() == raft.Leader {
				c.Emit(Elected{term})
				tally.Update(c, func(t Tally) Tally { return t.ledBy(name) })
			}
			return false
		}))
		if o.Operate != nil {
			go o.Operate(r)
		}
		for {
			request, client := process.Receive(c).Message, c.Caller()
			go func() {
				if answer := handle(r, kv, o, request); answer != nil {
					client.Reply(c, answer)
				}
			}()
		}
	}}
}

func handle(r *raft.Raft, kv *store, o Options, request any) (answer any) {
	if get, ok := request.(Get); ok {
		if !o.MayRead(r) {
			return Refused{}
		}
		return kv.get(get.Key)
	}
	command, _ := json.Marshal(request)
	switch err := r.Apply(command, 0).Error(); {
	case err == nil:
		return request.(Put).Value
	case errors.Is(err, raft.ErrNotLeader), errors.Is(err, raft.ErrLeadershipTransferInProgress):
		return Refused{}
	}
	return nil
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
