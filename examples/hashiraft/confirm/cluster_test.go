// Package confirm shows the bugs that the example finds in raft itself, with no
// Doubletake: three servers in memory, under testing/synctest.
package confirm

import (
	"io"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

// server is also its own state machine, which only keeps count.
type server struct {
	*raft.Raft
	transport *raft.InmemTransport

	mu       sync.Mutex
	restores int
}

type machine struct{ *server }

func (m machine) Apply(*raft.Log) any                  { return nil }
func (m machine) Snapshot() (raft.FSMSnapshot, error)  { return m, nil }
func (m machine) Persist(sink raft.SnapshotSink) error { return sink.Close() }
func (m machine) Release()                             {}
func (m machine) Restore(io.ReadCloser) error {
	m.mu.Lock()
	m.restores++
	m.mu.Unlock()
	time.Sleep(10 * time.Millisecond) // or an endless loop of these would stop the clock
	return nil
}

type cluster []*server

func start(t *testing.T) (c cluster) {
	var members raft.Configuration
	for _, name := range []string{"ann", "bob", "cy"} {
		address, transport := raft.NewInmemTransport(raft.ServerAddress(name))
		members.Servers = append(members.Servers, raft.Server{ID: raft.ServerID(name), Address: address})
		c = append(c, &server{transport: transport})
	}
	c.heal()
	for i, s := range c {
		conf, log, snapshots := raft.DefaultConfig(), raft.NewInmemStore(), raft.NewInmemSnapshotStore()
		conf.LocalID, conf.Logger, conf.TrailingLogs = members.Servers[i].ID, hclog.NewNullLogger(), 2
		must(t, raft.BootstrapCluster(conf, log, log, snapshots, s.transport, members))
		var err error
		s.Raft, err = raft.NewRaft(conf, machine{s}, log, log, snapshots, s.transport)
		must(t, err)
	}
	t.Cleanup(func() {
		for _, s := range c {
			s.Shutdown()
		}
		time.Sleep(time.Minute) // for calls that are under way to time out
	})
	return c
}

// leader waits for the elections to settle.
func (c cluster) leader(t *testing.T) *server {
	time.Sleep(20 * time.Second)
	i := slices.IndexFunc(c, func(s *server) bool { return s.State() == raft.Leader })
	if i < 0 {
		t.Fatal("there is no leader")
	}
	return c[i]
}

func (c cluster) isolate(s *server) {
	s.transport.DisconnectAll()
	for _, other := range c {
		other.transport.Disconnect(s.transport.LocalAddr())
	}
}

func (c cluster) heal() {
	for _, from := range c {
		for _, to := range c {
			from.transport.Connect(to.transport.LocalAddr(), to.transport)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
