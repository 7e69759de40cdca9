package simnet

import (
	"bytes"
	"cmp"
	"fmt"
	"strconv"
	"unicode"
	"unicode/utf8"

	"github.com/doubletake-go/doubletake/internal/overlay/socket"
)

// An Event is something that a trace shows. Peer is -1 if there is none.
type Event struct {
	Kind       EventKind
	Host, Peer int
	Text       string
	// Message is what Network.Trace returned when the segment was sent.
	Message int
}

// EventKind has the values of sched.EventKind, which documents them.
type EventKind string

// Dialled, Wrote and Closed are the sending of a segment.
const (
	untold    EventKind = ""
	Listened  EventKind = "listen"
	Dialled   EventKind = "dial"
	Connected EventKind = "connect"
	Refused   EventKind = "refuse"
	Wrote     EventKind = "write"
	Closed    EventKind = "close"
	Arrived   EventKind = "deliver"
	WasReset  EventKind = "reset"
	Lost      EventKind = "drop"
	TimedOut  EventKind = "deadline"
)

// Sends reports whether the event begins a message.
func (k EventKind) Sends() bool { return k == Dialled || k == Wrote || k == Closed }

func (s *Socket) trace(kind EventKind, text string, message int) int {
	if s.network.Trace == nil {
		return 0
	}
	e := Event{Kind: kind, Host: s.Host, Peer: -1, Text: text, Message: message}
	if s.peer != nil {
		e.Peer = s.peer.Host
	}
	if kind == Listened {
		e.Text = s.service()
	}
	return s.network.Trace(e)
}

// announce traces a segment that is about to be sent.
func (s *Socket) announce(g *segment, kind EventKind) {
	if s.network.Trace == nil || kind == untold {
		return
	}
	switch g.kind {
	case syn:
		g.text = s.service()
	case fin:
		g.text = "EOF"
	case rst:
		g.text = "a reset"
	default:
		g.text = summary(g.data)
	}
	g.message = s.trace(kind, g.text, 0)
}

// service names the address that is listened on, or was dialled, as "bank:8080".
func (s *Socket) service() string {
	at := s.remote
	if s.accepted || s.state == listening {
		at = s.local
	}
	port := ":" + strconv.Itoa(int(at.Port()))
	if at.Addr().IsUnspecified() {
		return port
	}
	return cmp.Or(s.network.nameOf(at.Addr()), at.Addr().String()) + port
}

// Describe says what a call that waits is waiting in: "Read on bank:8080".
func (c *Call) Describe() string {
	name := map[socket.SimOp]string{socket.SimAccept: "Accept", socket.SimRead: "Read", socket.SimWrite: "Write", socket.SimConnected: "Dial"}[c.Op]
	return name + " on " + c.Socket.(*Socket).service()
}

// longestLine is in characters.
const longestLine = 72

// summary returns the first line of what is text, and the size of anything else.
func summary(data []byte) string {
	line, _, _ := bytes.Cut(data, []byte("\n"))
	line = bytes.TrimSuffix(line, []byte("\r"))
	binary := func(r rune) bool { return !unicode.IsPrint(r) && r != '\t' }
	switch {
	case len(line) > 0 && utf8.Valid(line) && !bytes.ContainsFunc(line, binary):
		if runes := bytes.Runes(line); len(runes) > longestLine {
			return strconv.Quote(string(runes[:longestLine]) + "…")
		}
		return strconv.Quote(string(line))
	case len(data) == 1:
		return "1 byte"
	}
	return fmt.Sprintf("%d bytes", len(data))
}
