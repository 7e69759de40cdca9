package machine

import (
	"fmt"
	"time"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/overlay/socket"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/simnet"
)

// netWorld is a world as its network sees it. A host's number is its actor's.
type netWorld struct{ *World }

func (w netWorld) Round(d time.Duration) time.Duration { return w.m.Clock.Round(d) }
func (w netWorld) Severed(a, b int) bool               { return w.severed(a, b) }
func (w netWorld) Hosts() int                          { return w.readCensus().actors + 1 }

func (w netWorld) Host(id int) (name string, exists, alive bool) {
	a := w.read(id)
	if !a.isProcess() {
		return "", false, false
	}
	return hostname(a), true, a.life == Alive
}

func hostname(a *actorData) string {
	switch {
	case a.id() == mainID:
		return "main"
	case a.behavior.Subject.Name == "":
		return fmt.Sprint("actor", a.id())
	}
	return a.behavior.Subject.Name
}

func (w netWorld) Answered(c *simnet.Call) {
	g := c.Caller.(*goroutine)
	g.call = nil
	orderAfter(g, c)
	w.procs.enqueue(g)
}

// orderBefore and orderAfter tell the race detector that the calls on one connection
// happen one after another. Calls on different connections stay unordered.
func orderBefore(g *goroutine, s any) {
	if s, ok := s.(*simnet.Socket); ok {
		g.Release(unsafe.Pointer(s.Connection()))
	}
}

func orderAfter(g *goroutine, c *simnet.Call) {
	for _, s := range []any{c.Socket, c.Answer.Socket} {
		if s, ok := s.(*simnet.Socket); ok {
			g.Acquire(unsafe.Pointer(s.Connection()))
		}
	}
}

// serveSocket performs a goroutine's system call, and reports whether it goes on.
func (w *World) serveSocket(g *goroutine, request *socket.SimCall) bool {
	p := w.procs
	if p.net == nil {
		if p.net = simnet.New(netWorld{w}); w.tracer != nil {
			p.net.Trace = w.tracer.network
		}
	}
	if s, ok := request.Socket.(*simnet.Socket); ok && (!p.net.Owns(s) || s.Host != g.Host) {
		whose := "an earlier run"
		if p.net.Owns(s) {
			whose = w.Name(s.Host)
		}
		w.Err = misusef("%s, at %v, uses a socket of %s; listen and dial in the process that uses the socket, and keep it in no global",
			w.Name(g.Host), g.Where(), whose)
		return false
	}
	g.KeepApart()
	orderBefore(g, request.Socket)
	if g.lastCall == nil {
		g.lastCall = new(simnet.Call)
	}
	c := g.lastCall
	if *c = (simnet.Call{SimCall: request, Host: g.Host, Caller: g}); !p.net.Serve(c) {
		g.call = c
		return false
	}
	orderBefore(g, request.Answer.Socket)
	orderAfter(g, c)
	return true
}

// awaitsTraffic reports whether g is in Accept or Read.
func (g *goroutine) awaitsTraffic() bool {
	return g.call != nil && (g.call.Op == socket.SimAccept || g.call.Op == socket.SimRead)
}

// closeSockets is for a process whose goroutines have ended. One that exits or crashes
// closes its connections, and one that is restarted or killed resets them.
func (w *World) closeSockets(id int, struck bool) {
	if w.procs.net != nil {
		w.tracer.enter(nil)
		w.procs.net.Close(id, struck)
	}
}

// socket returns the socket that a move names, or nil.
func (p *processes) socket(mv Move) *simnet.Socket {
	if p.net == nil {
		return nil
	}
	return p.net.Socket(mv.Actor, mv.Index)
}

func socketMove(kind schedule.Kind, s *simnet.Socket) Move {
	return Move{Kind: kind, Actor: s.Host, Index: s.Number}
}

func init() {
	moveKinds[schedule.Deliver] = moveKind{
		ready: func(w *World, mv Move) Readiness {
			s := w.procs.socket(mv)
			return enabledIf(s != nil && s.IsDue())
		},
		play: func(w *World, mv Move) { w.procs.net.Deliver(w.procs.socket(mv)) },
	}
	moveKinds[schedule.Expire] = moveKind{
		ready: func(w *World, _ Move) Readiness {
			return enabledIf(w.procs.net != nil && w.procs.net.NextDeadline() <= w.Now())
		},
		play: func(w *World, _ Move) { w.procs.net.Expire() },
	}
	moveKinds[schedule.Reset] = moveKind{
		ready: func(w *World, mv Move) Readiness {
			s := w.procs.socket(mv)
			return enabledIf(s != nil && s.CanReset())
		},
		play: func(w *World, mv Move) { w.procs.socket(mv).Reset() },
	}
}

// NextOnNetwork returns the arrival that has been due longest, or else a deadline that has come.
func (w *World) NextOnNetwork() (Move, bool) {
	if w.procs.net == nil {
		return Move{}, false
	}
	for s := range w.procs.net.Due {
		return socketMove(schedule.Deliver, s), true
	}
	expire := Move{Kind: schedule.Expire}
	return expire, w.Ready(expire) == Enabled
}

// ProcessMoves appends the moves of the timers inside processes, and of the network.
func (w *World) ProcessMoves(moves []Move) []Move {
	if moves = append(moves, Move{Kind: schedule.Alarm}); w.procs.net == nil {
		return moves
	}
	for s := range w.procs.net.Due {
		moves = append(moves, socketMove(schedule.Deliver, s))
	}
	return append(moves, Move{Kind: schedule.Expire})
}

// ProcessFaults lists the faults that can strike a goroutine or a connection.
func (w *World) ProcessFaults() (moves []Move) {
	for _, g := range w.procs.ready {
		moves = append(moves, g.move(schedule.Hold))
	}
	if w.procs.net != nil {
		for s := range w.procs.net.Connections {
			moves = append(moves, socketMove(schedule.Reset, s))
		}
	}
	return moves
}

// network adds an event of the network, and returns the number of its message.
func (t *tracer) network(of simnet.Event) int {
	e := Event{Kind: string(of.Kind), Actor: publicID(of.Host), Value: of.Text, Message: of.Message}
	if of.Peer >= 0 {
		e.Peer = publicID(of.Peer)
	}
	if of.Kind.Sends() {
		e.Message = int(t.newSerial())
	}
	if g := t.running; g != nil && g.Host == of.Host {
		e.Site = g.UserLine()
	}
	t.add(e)
	return e.Message
}
