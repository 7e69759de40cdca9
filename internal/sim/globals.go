package sim

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/overlay/bridge"
)

// globals is what a run knows about things that may outlive it.
type globals struct {
	doubts   []string
	ownOnces map[unsafe.Pointer]bool // made during it, by OnceFunc and its kin
	everSet  map[unsafe.Pointer]bool // timers from outside that it has set
	foreign  map[unsafe.Pointer]*foreignChannel
}

// A foreignChannel was not made during this run.
type foreignChannel struct {
	lenBefore int
	lastUser  *G
}

// What earlier runs left behind. The turn guards these.
var (
	// deadDaemons holds each Once whose goroutine ended with a run, and that goroutine's name.
	deadDaemons map[unsafe.Pointer]string
	// freedLocks holds the last few locks on the heap that were taken from a dead
	// goroutine. Only a later run that takes one shows that it is global.
	freedLocks []freedLock
)

type freedLock struct {
	object unsafe.Pointer
	run    uint64
	holder string
}

const freedLocksKept = 8

// distrust records a reason why the run's outcome is not a verdict.
func (s *Sim) distrust(format string, args ...any) {
	if doubt := fmt.Sprintf(format, args...); len(s.doubts) < 100 && !slices.Contains(s.doubts, doubt) {
		s.doubts = append(s.doubts, doubt)
	}
}

const lockAdvice = "what it guards may be half changed; make the lock and its data inside the code under test"

func (s *Sim) auditFreedLock(l *lock, holder *G) {
	switch {
	case !l.byUser:
	case rt.Static(l.object):
		s.distrust("%s was ended while it held a package-level lock, which outlives it, so %s", holder.Name(), lockAdvice)
	default:
		if len(freedLocks) == freedLocksKept {
			freedLocks = slices.Delete(freedLocks, 0, 1)
		}
		freedLocks = append(freedLocks, freedLock{l.object, s.run, holder.Name()})
	}
}

func (s *Sim) auditLockInUse(g *G, object unsafe.Pointer) {
	for i, freed := range freedLocks {
		if freed.object == object && freed.run != s.run {
			s.distrust("%s takes a lock that %s held when an earlier run ended, so %s", g.Name(), freed.holder, lockAdvice)
			freedLocks = slices.Delete(freedLocks, i, i+1)
			return
		}
	}
}

const daemonAdvice = "was started by a sync.Once that outlives the run, so it ends with the run and never starts again; " +
	"make the Once, and what it starts, inside the code under test"

// once follows the calls of sync.Once. One that outlives the run calls its
// function in the first run only, so that function must leave no mark on the run.
func (s *Sim) once(g *G, e *bridge.SimEvent) bridge.SimVerdict {
	switch e.Op {
	case bridge.SimOnce:
		if name, dead := deadDaemons[e.Object]; dead {
			s.distrust("%s %s", name, daemonAdvice)
		}
	case bridge.SimOnceMade:
		put(&s.ownOnces, e.Object, true)
	case bridge.SimOnceBegin:
		lasting := e.Object
		if !rt.Static(e.Object) && (s.ownOnces[e.Object] || !viaOnceFunc(e)) {
			lasting = nil
		} else if by, _ := caller(e, inOnce); !by.user() {
			return bridge.SimHandled // the standard library's daemons live outside
		} else {
			g.quiet++
		}
		g.onces = append(g.onces, lasting)
	case bridge.SimOnceEnd:
		last := len(g.onces) - 1
		if last < 0 { // it began on another goroutine, in an iterator that this one now pulls
			break
		}
		if g.onces[last] != nil {
			g.quiet--
		}
		g.onces = g.onces[:last]
	}
	return bridge.SimProceed
}

func viaOnceFunc(e *bridge.SimEvent) bool {
	for _, f := range framesOf(&e.Callers) {
		if f.home != inRuntime && (f.home != inOnce || f.File != "once.go") {
			return f.home == inOnce
		}
	}
	return false
}

// lastingOnce returns the Once that outlives the run and that g works for, or nil.
func (g *G) lastingOnce() unsafe.Pointer {
	for _, once := range g.onces {
		if once != nil {
			return once
		}
	}
	return g.daemon
}

func (s *Sim) auditSenders() {
	for _, g := range s.living {
		if g.state != blocked || g.kind != Send {
			continue
		}
		if c := s.foreign[g.object]; c != nil && rt.Chan(g.object).Run != 0 {
			s.distrustStaleChannel(g)
		}
	}
}

// auditKilled is told of each goroutine that is ended from outside.
func (s *Sim) auditKilled(g *G) {
	if g.daemon != nil {
		put(&deadDaemons, g.daemon, g.Name())
		s.distrust("%s %s", g.Name(), daemonAdvice)
	}
}

func (s *Sim) distrustStaleChannel(sender *G) {
	s.distrust("%s sends on a channel that an earlier run made, and nothing receives: its goroutines ended with that run; "+
		"make the channel, and what serves it, inside the code under test, and keep them in no global", sender.Name())
}

func (s *Sim) useForeignChannel(g *G, object unsafe.Pointer) {
	c := s.foreign[object]
	if c == nil {
		c = &foreignChannel{lenBefore: rt.Chan(object).Len}
		put(&s.foreign, object, c)
	}
	c.lastUser = g
}

// auditGlobals looks at what the dead have left in channels and WaitGroups that outlive them.
func (s *Sim) auditGlobals() {
	for object, before := range s.foreign {
		switch c := rt.Chan(object); {
		case c.Timer != nil || c.Len == before.lenBefore:
		case c.Run != 0 && c.Len > before.lenBefore:
			s.distrustStaleChannel(before.lastUser)
		case before.lastUser.killed:
			s.distrust("%s was ended after changing how much a channel holds, and that channel outlives the run; "+
				"make it inside the code under test", before.lastUser.Name())
		}
	}
	for group := range s.groups {
		if rt.Static(group) && groupState(group).Load() != 0 {
			*(*sync.WaitGroup)(group) = sync.WaitGroup{}
			s.distrust("the run ended while a package-level WaitGroup was above zero; make it inside the code under test")
		}
	}
}

var (
	abandoned    = make(chan struct{})
	abandonOnce  sync.Once
	errAbandoned = errors.New("an earlier run is stuck in a goroutine that never reached a scheduling point, so no other can start; fix that failure first")
)

// Abandon is for a watchdog, on a goroutine of its own. If a simulated goroutine
// is running, it returns its stack, innermost first, and from then on New fails
// instead of waiting for a run that will never close. Otherwise it returns "".
func Abandon() (stack string) {
	if rt == nil {
		return ""
	}
	frames := stackOf(nil)
	if len(frames) == 0 {
		return ""
	}
	abandonOnce.Do(func() { close(abandoned) })
	return describeStack(frames)
}
