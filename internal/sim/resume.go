package sim

import (
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/overlay/bridge"
)

// A StopKind says why Resume returned.
type StopKind uint8

const (
	AtPoint  StopKind = iota // before an operation; still runnable
	Yielded                  // in runtime.Gosched or a Sleep of no length; still runnable
	Blocked                  // until Woken returns it
	Ended                    // it returned or called runtime.Goexit
	Panicked                 // and has ended; its deferred calls have run, unless Go would have called it a fatal error
	Trapped                  // in Trap, which returns at the next Resume
)

// A Stop is the outcome of a Resume.
type Stop struct {
	Kind    StopKind
	Points  int     // how many it passed
	Path    uint64  // has a bit for the Place of each point that it came to
	PC      uintptr // for AtPoint, an identity of the point within this binary; see SiteOf
	Request any     // for Trapped
	Panic   any     // for Panicked
	Stack   string  // for Panicked: a line for each frame, with no addresses
}

// Resume runs g, which must be runnable, past skip scheduling points and up to
// the next, unless it stops before that. A goroutine that stopped at a point
// begins with that operation, and the point does not count again.
func (s *Sim) Resume(g *G, skip int) Stop {
	if g.state != runnable || g.sim != s {
		panic("sim: Resume of a goroutine that cannot run")
	}
	if g.trapped || s.ordersAll {
		g.trapped = false
		happensBefore(nil, g.handle, unsafe.Pointer(g))
	}
	s.stop, s.skip = Stop{}, skip
	now := epoch + int64(s.now)
	switch rt.Resume(g.handle, now, now+int64(g.host.skew)) {
	case bridge.SimBlocked:
		s.stop.Kind, g.state = Blocked, blocked
		s.watchChannels(g)
	case bridge.SimEnded:
		s.stop.Kind = Ended
		s.bury(g)
	case bridge.SimParked:
		switch s.stop.Kind {
		case Trapped:
			g.trapped = true
			happensBefore(g.handle, nil, unsafe.Pointer(g))
		case Panicked:
			s.stop.Stack, g.last = describeStack(stackOf(g.handle)), g.Where()
			rt.Destroy(g.handle)
			rt.Acquire(nil, g.host.token())
			s.bury(g)
		}
	}
	if s.ordersAll && g.state == ended {
		rt.Acquire(nil, g.host.token())
	} else if s.ordersAll {
		happensBefore(g.handle, nil, unsafe.Pointer(g))
	}
	return s.stop
}

// happensBefore gives the race detector an edge. Nil stands for the controller.
func happensBefore(from, to bridge.SimG, token unsafe.Pointer) {
	if DetectsRaces {
		rt.Release(from, token)
		rt.Acquire(to, token)
	}
}

// Trap stops the calling goroutine with Trapped, and returns when it is next
// resumed. For the race detector, what it did before happens before the
// controller goes on, and what the controller then does happens before it returns.
func Trap(request any) {
	if Self() == nil {
		panic("sim: Trap outside a simulation")
	}
	rt.Trap(request)
}
