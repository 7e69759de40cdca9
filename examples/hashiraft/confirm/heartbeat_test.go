package confirm

import (
	"errors"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

// A heartbeat from a new leader raises the old one's term while its main loop still
// waits for commands. It then writes the next command to its log under the new term,
// where it passes for the new leader's entry.
func TestAFastHeartbeatMakesServersDisagree(t *testing.T) {
	for _, fast := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			var toAnn atomic.Int32
			servers, machines := startOnPipes(t, &toAnn, fast)
			ann := servers[0]
			must(t, servers.leader(t).LeadershipTransferToServer("ann", "ann").Error())
			time.Sleep(time.Second)

			toAnn.Store(nothing)
			leader := servers[1:].leader(t)
			must(t, leader.Apply([]byte("committed"), 0).Error())
			toAnn.Store(onlyHeartbeats)
			time.Sleep(2 * time.Second)
			if ann.Apply([]byte("stray"), 0).Error() == nil {
				t.Fatal("ann has committed a command on her own")
			}
			toAnn.Store(everything)
			time.Sleep(30 * time.Second)

			first, second := machines[0].Logs(), machines[1].Logs()
			t.Logf("fast heartbeats: %v; ann has applied %q, and bob %q", fast, first, second)
			if agree := slices.EqualFunc(first, second, slices.Equal); agree == fast {
				t.Errorf("agree is %v", agree)
			}
		})
	}
}

func startOnPipes(t *testing.T, toAnn *atomic.Int32, fastHeartbeats bool) (c cluster, machines []*raft.MockFSM) {
	var members raft.Configuration
	listeners, closed := map[raft.ServerAddress]chan net.Conn{}, make(chan struct{})
	for _, name := range []raft.ServerAddress{"ann", "bob", "cy"} {
		members.Servers = append(members.Servers, raft.Server{ID: raft.ServerID(name), Address: name})
		listeners[name] = make(chan net.Conn)
	}
	var transports []*raft.NetworkTransport
	for _, member := range members.Servers {
		conf, log, snapshots := raft.DefaultConfig(), raft.NewInmemStore(), raft.NewInmemSnapshotStore()
		conf.LocalID, conf.Logger = member.ID, hclog.NewNullLogger()
		if member.ID == "ann" {
			// She is slow to notice that she is cut off, as she would be if paused.
			conf.HeartbeatTimeout, conf.ElectionTimeout, conf.LeaderLeaseTimeout = time.Minute, time.Minute, time.Minute
		}
		transport := raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
			Stream: pipes{member.Address, listeners, closed}, Logger: conf.Logger, Timeout: time.Second, MaxPool: 3, MaxRPCsInFlight: 1,
		})
		must(t, raft.BootstrapCluster(conf, log, log, snapshots, transport, members))
		machine := new(raft.MockFSM)
		r, err := raft.NewRaft(conf, machine, log, log, snapshots, lossy{transport, toAnn})
		must(t, err)
		if !fastHeartbeats {
			transport.SetHeartbeatHandler(nil)
		}
		c, machines, transports = append(c, &server{Raft: r}), append(machines, machine), append(transports, transport)
	}
	t.Cleanup(func() {
		for i, s := range c {
			s.Shutdown()
			transports[i].Close()
			transports[i].CloseStreams()
		}
		close(closed)
		time.Sleep(time.Minute) // for calls that are under way to time out
	})
	return c, machines
}

// These say which AppendEntries reach ann. Her own get out only if all do.
const (
	everything = iota
	onlyHeartbeats
	nothing
)

type lossy struct {
	*raft.NetworkTransport
	toAnn *atomic.Int32
}

func (l lossy) AppendEntries(id raft.ServerID, to raft.ServerAddress, req *raft.AppendEntriesRequest, resp *raft.AppendEntriesResponse) error {
	passes, isHeartbeat := l.toAnn.Load(), req.PrevLogEntry == 0 && len(req.Entries) == 0
	if passes != everything && l.LocalAddr() == "ann" || to == "ann" && (passes == nothing || passes == onlyHeartbeats && !isHeartbeat) {
		return errors.New("lost")
	}
	return l.NetworkTransport.AppendEntries(id, to, req, resp)
}

// pipes stands in for TCP, on which synctest cannot wait.
type pipes struct {
	self      raft.ServerAddress
	listeners map[raft.ServerAddress]chan net.Conn
	closed    chan struct{}
}

func (p pipes) Addr() net.Addr { return &net.UnixAddr{Name: string(p.self)} }
func (p pipes) Close() error   { return nil }

func (p pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-p.listeners[p.self]:
		return conn, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}

func (p pipes) Dial(to raft.ServerAddress, _ time.Duration) (net.Conn, error) {
	near, far := net.Pipe()
	select {
	case p.listeners[to] <- far:
		return near, nil
	case <-p.closed:
		return nil, net.ErrClosed
	}
}
