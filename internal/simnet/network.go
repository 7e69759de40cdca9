package simnet

import (
	"math"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/internal/overlay/socket"
)

// World is what a network needs to know of its run.
type World interface {
	Now() time.Duration
	// Round returns how long a duration lasts on the run's clock.
	Round(time.Duration) time.Duration
	// Latency returns how long the segment with this identity is on its way.
	Latency(segment uint64) time.Duration
	// Severed reports whether a partition lies between two hosts.
	Severed(a, b int) bool
	// Hosts returns one more than the greatest host number.
	Hosts() int
	// Host describes a number, which may be that of no host.
	Host(number int) (name string, exists, alive bool)
	// Answered is told of each call that Serve kept, once it has its answer.
	Answered(*Call)
}

// A Call is a system call and its caller.
type Call struct {
	*socket.SimCall
	Host   int
	Caller any
}

// A Network is that of one run.
type Network struct {
	world World
	// Trace, unless nil, is told what happens, and returns a number for what is sent.
	Trace func(Event) (message int)

	hosts []*host
	// awaited holds the sockets that segments are on their way to, in order of sending.
	awaited []*Socket
	// timed holds the lines in which a call waits, and that have a deadline.
	timed []*line
}

// A host outlives its process's restarts, so that no number is used twice.
type host struct {
	sockets  []*Socket // by number
	open     []*Socket // those that hold a port
	lastPort uint16
}

// Never is the time of what is not going to happen.
const Never = time.Duration(math.MaxInt64)

// New returns a network with no sockets.
func New(w World) *Network { return &Network{world: w} }

func (n *Network) host(number int) *host {
	for len(n.hosts) <= number {
		n.hosts = append(n.hosts, new(host))
	}
	return n.hosts[number]
}

// A Socket is a listener, or one end of a connection.
type Socket struct {
	// Host and Number, which counts the host's sockets from 0, name it in a schedule.
	Host, Number int

	network       *Network
	local, remote netip.AddrPort
	state         state
	closed        bool // by its process
	// reading is the line for Read and Accept, and writing for Write and a dial.
	reading, writing line

	backlog []*Socket // of a listener: connections that await Accept
	stream
}

type state uint8

const (
	listening state = iota
	dialling
	// called is the far end of a dial that has yet to arrive. It holds no port.
	called
	connected
	// broken is after a reset or a refusal: nothing more is sent or received.
	broken
)

// A line holds the calls that wait for one direction of a socket, oldest first.
type line struct {
	socket   *Socket
	calls    []*Call
	deadline time.Duration
	timed    bool // it is in Network.timed
}

func (n *Network) newSocket(hostNumber int, s state, local, remote netip.AddrPort) *Socket {
	h := n.host(hostNumber)
	made := &Socket{Host: hostNumber, Number: len(h.sockets), network: n, state: s, local: local, remote: remote}
	made.reading, made.writing = line{socket: made, deadline: Never}, line{socket: made, deadline: Never}
	made.readBuffer, made.writeBuffer = defaultBuffer, defaultBuffer
	if h.sockets = append(h.sockets, made); s != called {
		h.open = append(h.open, made)
	}
	return made
}

// Socket returns the socket with these numbers, or nil.
func (n *Network) Socket(host, number int) *Socket {
	if host >= len(n.hosts) || number >= len(n.hosts[host].sockets) {
		return nil
	}
	return n.hosts[host].sockets[number]
}

// Owns reports whether the socket is of this run.
func (n *Network) Owns(s *Socket) bool { return s.network == n }

// Serve performs a call, and reports whether it has its answer. If not, it waits.
func (n *Network) Serve(c *Call) (answered bool) {
	s, _ := c.Socket.(*Socket)
	switch {
	case c.Op == socket.SimLookup:
		c.Answer.Data = n.lookup(c.Host, c.Name)
	case c.Op == socket.SimReverse:
		c.Answer.Data = []byte(n.nameOf(c.Remote.Addr()))
	case c.Op == socket.SimListen:
		n.listen(c)
	case c.Op == socket.SimDial:
		n.dial(c)
	case s.closed:
		c.Answer.Closed = true
	case c.Op == socket.SimRead && c.N == 0:
	case c.Op == socket.SimRead, c.Op == socket.SimAccept:
		return s.reading.join(c)
	case c.Op == socket.SimWrite, c.Op == socket.SimConnected:
		return s.writing.join(c)
	default:
		s.control(c)
	}
	return true
}

// control performs a call on an open socket that never waits.
func (s *Socket) control(c *Call) {
	switch c.Op {
	case socket.SimClose:
		s.close(false)
	case socket.SimShutdown:
		c.Answer.Err = s.shutdown(c.Writing)
	case socket.SimSetLinger:
		s.abortive = c.N == 0
	case socket.SimSetBuffer:
		s.setBuffer(c.Writing, c.N)
	case socket.SimSetDeadline:
		deadline, w := Never, s.network.world
		if !c.Never {
			deadline = w.Now() + w.Round(max(c.Within, 0))
		}
		if c.Reading {
			s.reading.setDeadline(deadline)
		}
		if c.Writing {
			s.writing.setDeadline(deadline)
		}
	}
}

// try reports whether the call is through, having done as much of it as can be done.
func (s *Socket) try(c *Call) bool {
	switch c.Op {
	case socket.SimAccept:
		return s.accept(c)
	case socket.SimRead:
		return s.read(c)
	case socket.SimWrite:
		return s.write(c)
	}
	if s.state == broken {
		c.Answer.Err = s.takeError()
	}
	return s.state != dialling
}

func (l *line) join(c *Call) (answered bool) {
	if l.deadline <= l.socket.network.world.Now() {
		c.Answer.Err = os.ErrDeadlineExceeded
		return true
	}
	if len(l.calls) == 0 && l.socket.try(c) {
		return true
	}
	l.calls = append(l.calls, c)
	l.watch()
	return false
}

// advance answers the calls that can go on.
func (l *line) advance() {
	for len(l.calls) > 0 && l.socket.try(l.calls[0]) {
		l.answerFirst()
	}
}

func (l *line) answerFirst() {
	c := l.calls[0]
	l.calls = slices.Delete(l.calls, 0, 1)
	l.watch()
	l.socket.network.world.Answered(c)
}

// watch keeps Network.timed true.
func (l *line) watch() {
	n, timed := l.socket.network, len(l.calls) > 0 && l.deadline != Never
	if timed && !l.timed {
		n.timed = append(n.timed, l)
	} else if !timed && l.timed {
		n.timed = without(n.timed, l)
	}
	l.timed = timed
}

func (l *line) setDeadline(at time.Duration) {
	l.deadline = at
	if l.watch(); at <= l.socket.network.world.Now() {
		l.expire()
	}
}

func (l *line) expire() {
	for len(l.calls) > 0 {
		l.calls[0].Answer.Err = os.ErrDeadlineExceeded
		l.answerFirst()
	}
}

// NextDeadline returns when Expire will next have work.
func (n *Network) NextDeadline() time.Duration {
	next := Never
	for _, l := range n.timed {
		next = min(next, l.deadline)
	}
	return next
}

// Expire fails the calls of one deadline that has come.
func (n *Network) Expire() {
	now := n.world.Now()
	l := n.timed[slices.IndexFunc(n.timed, func(l *line) bool { return l.deadline <= now })]
	l.socket.trace(TimedOut, l.calls[0].Describe(), 0)
	l.expire()
}

// Close closes every socket of a process whose goroutines have ended. If it was struck
// down, its connections are reset.
func (n *Network) Close(host int, struck bool) {
	for _, s := range n.host(host).open {
		s.reading.calls, s.writing.calls = nil, nil
		s.reading.watch()
		s.writing.watch()
	}
	for h := n.host(host); len(h.open) > 0; {
		h.open[0].close(struck)
	}
}

func (s *Socket) close(abort bool) {
	h := s.network.host(s.Host)
	s.closed, h.open = true, without(h.open, s)
	for _, l := range []*line{&s.reading, &s.writing} {
		for len(l.calls) > 0 {
			l.calls[0].Answer.Closed = true
			l.answerFirst()
		}
	}
	if s.state != listening {
		s.hangUp(abort)
	}
	for _, unaccepted := range s.backlog {
		unaccepted.close(true)
	}
	s.backlog = nil
}

func without[T comparable](list []T, item T) []T {
	if i := slices.Index(list, item); i >= 0 {
		return slices.Delete(list, i, i+1)
	}
	return list
}
