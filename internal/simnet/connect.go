package simnet

import (
	"net/netip"
	"slices"
	"syscall"
)

func (n *Network) listen(c *Call) {
	local, err := n.bind(c.Host, c.Local)
	if c.Answer.Err = err; err == nil {
		s := n.newSocket(c.Host, listening, local, netip.AddrPort{})
		s.handTo(c)
		s.trace(Listened, "", 0)
	}
}

func (s *Socket) handTo(c *Call) {
	c.Answer.Socket, c.Answer.Local, c.Answer.Remote = s, s.local, s.remote
}

// dial makes both ends at once, so that segments have somewhere to go. The far end comes
// to life when the first arrives.
func (n *Network) dial(c *Call) {
	target, from, to := c.Host, c.Local.Addr(), c.Remote.Addr()
	if to.IsUnspecified() {
		to = loopback
	}
	source := to
	if !to.IsLoopback() {
		var reachable bool
		if target, reachable = n.hostAt(to); !reachable {
			c.Answer.Err = syscall.EHOSTUNREACH
			return
		}
		source = addressOf(c.Host)
	}
	if from.IsUnspecified() {
		from = source
	}
	local, err := n.bind(c.Host, netip.AddrPortFrom(from, c.Local.Port()))
	if c.Answer.Err = err; err != nil {
		return
	}
	remote := netip.AddrPortFrom(to, c.Remote.Port())
	near, far := n.newSocket(c.Host, dialling, local, remote), n.newSocket(target, called, remote, local)
	near.peer, far.peer, far.accepted = far, near, true
	near.handTo(c)
	near.send(segment{kind: syn}, Dialled)
}

// pickUp is the arrival of a dial. The kernel answers it, whatever the process is doing.
func (s *Socket) pickUp(dial *segment) {
	h := s.network.host(s.Host)
	i := slices.IndexFunc(h.open, func(l *Socket) bool {
		return l.state == listening && l.local.Port() == s.local.Port() && covers(l.local.Addr(), s.local.Addr())
	})
	if i < 0 {
		s.state, s.closed = broken, true
		s.trace(Refused, dial.text, dial.message)
		s.send(segment{kind: refusal}, untold)
		return
	}
	listener := h.open[i]
	s.state, h.open, listener.backlog = connected, append(h.open, s), append(listener.backlog, s)
	s.trace(Connected, dial.text, dial.message)
	s.send(segment{kind: synAck}, untold)
	listener.reading.advance()
}

func (s *Socket) accept(c *Call) bool {
	if len(s.backlog) == 0 {
		return false
	}
	s.backlog[0].handTo(c)
	s.backlog = s.backlog[1:]
	return true
}

// Connection returns the same socket for both ends of a connection. A listener is its own.
func (s *Socket) Connection() *Socket {
	if s.accepted {
		return s.peer
	}
	return s
}

// Connections yields each open end of a connection that a drop could reset.
func (n *Network) Connections(yield func(*Socket) bool) {
	for _, h := range n.hosts {
		for _, s := range h.open {
			if s.CanReset() && !yield(s) {
				return
			}
		}
	}
}

// CanReset reports whether a reset of the connection could be noticed at this end.
func (s *Socket) CanReset() bool { return s.state == connected && !s.closed }

// Reset breaks a connection at both ends at once. What was on its way is lost.
func (s *Socket) Reset() {
	ends := []*Socket{s, s.peer}
	s.trace(WasReset, s.service(), 0)
	for _, end := range ends {
		for _, lost := range end.coming {
			if lost.message != 0 {
				end.peer.trace(Lost, lost.text, lost.message)
			}
		}
		end.coming, s.network.awaited = nil, without(s.network.awaited, end)
	}
	for _, end := range ends {
		end.breakOff(syscall.ECONNRESET)
	}
}
