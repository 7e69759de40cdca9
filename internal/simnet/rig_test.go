package simnet

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/internal/overlay/socket"
)

// These hosts are in every rig, beside Main.
const server, client = 1, 2

// rig is a network, and the World around it.
type rig struct {
	*Network
	t       *testing.T
	now     time.Duration
	latency func(segment uint64) time.Duration
	severed bool
	names   []string // "" is an actor that is no host
	dead    []int
	waiting []*Call
	events  []string
}

func newRig(t *testing.T) *rig {
	r := &rig{t: t, names: []string{"main", "bank", "shop"}, latency: func(uint64) time.Duration { return 0 }}
	r.Network = New(r)
	r.Trace = func(e Event) int {
		r.events = append(r.events, fmt.Sprint(r.names[e.Host], " ", e.Kind, " ", e.Text))
		return len(r.events)
	}
	return r
}

func (r *rig) Now() time.Duration                   { return r.now }
func (r *rig) Round(d time.Duration) time.Duration  { return d }
func (r *rig) Latency(segment uint64) time.Duration { return r.latency(segment) }
func (r *rig) Severed(a, b int) bool                { return r.severed && a != b }
func (r *rig) Hosts() int                           { return len(r.names) }

func (r *rig) Host(number int) (name string, exists, alive bool) {
	return r.names[number], r.names[number] != "", !slices.Contains(r.dead, number)
}

func (r *rig) Answered(c *Call) {
	if !r.waits(c) {
		r.t.Errorf("%s was answered, but was not waiting", c.Describe())
	}
	r.waiting = without(r.waiting, c)
}

func (r *rig) waits(c *Call) bool { return slices.Contains(r.waiting, c) }

func (r *rig) call(host int, request socket.SimCall) *Call {
	c := &Call{SimCall: &request, Host: host}
	if !r.Serve(c) {
		r.waiting = append(r.waiting, c)
	}
	return c
}

func (r *rig) on(s *Socket, request socket.SimCall) *Call {
	request.Socket = s
	return r.call(s.Host, request)
}

func (r *rig) read(s *Socket, n int) *Call { return r.on(s, socket.SimCall{Op: socket.SimRead, N: n}) }
func (r *rig) close(s *Socket)             { r.on(s, socket.SimCall{Op: socket.SimClose}) }

func (r *rig) write(s *Socket, text string) *Call {
	return r.on(s, socket.SimCall{Op: socket.SimWrite, Data: []byte(text)})
}

func (r *rig) listen(host int, address string) *Call {
	return r.call(host, socket.SimCall{Op: socket.SimListen, Local: netip.MustParseAddrPort(address)})
}

// dial returns the wait for the connection, or the dial itself if that fails at once.
func (r *rig) dial(address string) *Call {
	c := r.call(client, socket.SimCall{Op: socket.SimDial, Local: netip.MustParseAddrPort("0.0.0.0:0"), Remote: netip.MustParseAddrPort(address)})
	if c.Answer.Err != nil {
		return c
	}
	return r.on(made(c), socket.SimCall{Op: socket.SimConnected})
}

func made(c *Call) *Socket { return c.Answer.Socket.(*Socket) }

// deliverOne reports whether a segment was due.
func (r *rig) deliverOne() bool {
	for s := range r.Due {
		r.Deliver(s)
		return true
	}
	return false
}

// settle lets time pass until nothing more can arrive.
func (r *rig) settle() {
	for next := r.NextArrival(); next != Never; next = r.NextArrival() {
		if r.now = max(r.now, next); !r.deliverOne() {
			r.t.Fatalf("nothing is due at %v, the time of the next arrival", next)
		}
	}
}

// connect returns the client's and the server's end of a new connection.
func (r *rig) connect() (near, far *Socket) {
	accept := r.on(made(r.listen(server, "0.0.0.0:80")), socket.SimCall{Op: socket.SimAccept})
	dial := r.dial("10.0.0.1:80")
	r.settle()
	r.want(dial, "")
	return dial.Socket.(*Socket), made(accept)
}

// want checks a call's outcome: "waits", "closed", an error, or the data read.
func (r *rig) want(c *Call, want any) {
	r.t.Helper()
	var got any = string(c.Answer.Data)
	switch {
	case r.waits(c):
		got = "waits"
	case c.Answer.Closed:
		got = "closed"
	case c.Answer.Err != nil:
		got = c.Answer.Err
	}
	if got != want {
		r.t.Errorf("got %q, want %q", got, want)
	}
}
