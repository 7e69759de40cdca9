package simnet

import (
	"io"
	"slices"
	"syscall"
	"time"

	"github.com/doubletake-go/doubletake/internal/value"
)

const (
	// A writer waits once its write buffer and the peer's read buffer are full together.
	defaultBuffer, smallestBuffer = 128 << 10, 2 << 10
	// A write longer than an Ethernet frame's payload is cut after one, so that a reader
	// who counts on getting it whole is found out.
	frame = 1460
)

// stream is the part of a socket that only a connection has.
type stream struct {
	peer     *Socket
	accepted bool // it is the end that was dialled

	coming   []segment // on their way to it, oldest first
	received [][]byte  // arrived, and not yet read
	unread   int       // the bytes in both
	sent     uint64    // segments

	readBuffer, writeBuffer int
	readShut, writeShut     bool
	peerFinished            bool  // the peer's fin has arrived
	abortive                bool  // Close resets it: SetLinger(0)
	err                     error // why it broke, until a call has been told
}

type segment struct {
	kind segmentKind
	data []byte
	at   time.Duration
	// text and message are for the trace, which leaves out a segment with no number.
	text    string
	message int
}

type segmentKind uint8

const (
	payload segmentKind = iota
	syn
	synAck
	refusal
	fin
	rst
)

// send puts a segment on its way to the peer.
func (s *Socket) send(g segment, told EventKind) {
	s.announce(&g, told)
	s.transmit(g)
}

func (s *Socket) transmit(g segment) {
	n, to := s.network, s.peer
	s.sent++
	g.at = n.world.Now() + n.world.Latency(value.Mix(uint64(s.Host)<<32|uint64(s.Number), s.sent))
	if len(to.coming) == 0 {
		n.awaited = append(n.awaited, to)
	}
	to.coming = append(to.coming, g)
	to.unread += len(g.data)
}

// arrival returns when the socket's next segment is to arrive. The rest wait behind it.
func (s *Socket) arrival() time.Duration {
	if len(s.coming) == 0 || s.network.world.Severed(s.Host, s.peer.Host) {
		return Never
	}
	return s.coming[0].at
}

// NextArrival returns when Due will next yield, unless a partition begins or heals.
func (n *Network) NextArrival() time.Duration {
	next := Never
	for _, s := range n.awaited {
		next = min(next, s.arrival())
	}
	return next
}

// Due yields the sockets at which a segment can arrive now.
func (n *Network) Due(yield func(*Socket) bool) {
	for _, s := range n.awaited {
		if s.IsDue() && !yield(s) {
			return
		}
	}
}

// IsDue reports whether a segment can arrive at the socket now.
func (s *Socket) IsDue() bool { return s.arrival() <= s.network.world.Now() }

// Deliver makes the next segment arrive at a socket that is due.
func (n *Network) Deliver(s *Socket) {
	g := s.coming[0]
	// A busy connection goes to the back, so that it starves no other.
	s.coming, n.awaited = dropFirst(s.coming), without(n.awaited, s)
	if len(s.coming) > 0 {
		n.awaited = append(n.awaited, s)
	}
	if g.kind == syn {
		s.pickUp(&g)
		return
	}
	if g.message != 0 {
		s.trace(Arrived, g.text, g.message)
	}
	switch {
	case s.state == broken:
	case g.kind == refusal:
		s.breakOff(syscall.ECONNREFUSED)
	case g.kind == rst:
		s.breakOff(syscall.ECONNRESET)
	case g.kind == synAck:
		s.state = connected
		s.writing.advance()
	case g.kind == fin:
		s.peerFinished = true
		s.reading.advance()
	case s.closed:
		s.abort()
	default:
		s.received = append(s.received, g.data)
		s.reading.advance()
	}
}

// dropFirst keeps the room of a short queue, and does not shift a long one.
func dropFirst[T any](queue []T) []T {
	if len(queue) <= 4 {
		return slices.Delete(queue, 0, 1)
	}
	return queue[1:]
}

// read hands over what has arrived, even on a connection that has since been reset.
func (s *Socket) read(c *Call) bool {
	if len(s.received) == 0 {
		switch {
		case s.err != nil && !s.peerFinished:
			c.Answer.Err = s.takeError()
		case s.peerFinished || s.readShut || s.state == broken:
			c.Answer.Err = io.EOF
		}
		return c.Answer.Err != nil
	}
	var data []byte
	for len(s.received) > 0 && len(data) < c.N {
		first := s.received[0]
		size := min(len(first), c.N-len(data))
		if data == nil {
			data = first[:size:size]
		} else {
			data = append(data, first[:size]...)
		}
		if s.received[0] = first[size:]; size == len(first) {
			s.received = dropFirst(s.received)
		}
	}
	c.Answer.Data, s.unread = data, s.unread-len(data)
	s.peer.writing.advance()
	return true
}

func (s *Socket) write(c *Call) bool {
	if s.state == broken || s.writeShut {
		c.Answer.Err = s.takeError()
		return true
	}
	rest := c.Data[c.Answer.N:]
	if size := min(len(rest), s.writeBuffer+s.peer.readBuffer-s.peer.unread); size > 0 {
		g := segment{data: rest[:size]}
		if s.announce(&g, Wrote); size > frame {
			s.transmit(segment{data: g.data[:frame]})
			g.data = g.data[frame:]
		}
		s.transmit(g)
		c.Answer.N += size
	}
	return c.Answer.N == len(c.Data)
}

// takeError returns why the connection broke to the first who asks, and EPIPE after that.
func (s *Socket) takeError() error {
	err := s.err
	if s.err = nil; err == nil {
		return syscall.EPIPE
	}
	return err
}

func (s *Socket) setBuffer(writing bool, size int) {
	if size = min(max(size, smallestBuffer), 1<<28); writing {
		s.writeBuffer = size
		s.writing.advance()
	} else {
		s.readBuffer = size
		s.peer.writing.advance()
	}
}

func (s *Socket) shutdown(writing bool) error {
	switch {
	case s.state == broken:
		return syscall.ENOTCONN
	case !writing:
		s.readShut = true
		s.reading.advance()
	case !s.writeShut:
		s.writeShut = true
		s.send(segment{kind: fin}, Closed)
		s.writing.advance()
	}
	return nil
}

// hangUp tells the peer that this end has been closed. Leaving data unread resets it.
func (s *Socket) hangUp(abort bool) {
	switch {
	case s.state == broken:
	case abort || s.abortive || len(s.received) > 0 || s.state == dialling:
		s.abort()
	default:
		s.shutdown(true)
	}
	s.received = nil
}

// abort resets the connection from this end, behind all that it has sent.
func (s *Socket) abort() {
	s.state = broken
	s.send(segment{kind: rst}, Closed)
}

// breakOff is the news that the connection is gone.
func (s *Socket) breakOff(why error) {
	if s.state == broken {
		return
	}
	if s.state, s.err = broken, why; s.peerFinished {
		s.err = syscall.EPIPE
	}
	s.reading.advance()
	s.writing.advance()
}
