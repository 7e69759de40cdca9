package sim

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/overlay/bridge"
)

// A lock is a Mutex or RWMutex that a simulated goroutine holds or waits for.
type lock struct {
	object unsafe.Pointer
	rw     bool
	byUser bool // code under test has taken it, and not only the standard library

	writer  *G
	readers []*G
	entered int // readers that are past RLock; they share one hold on the real lock

	waiters        []*G // for Lock; each stays until it has the lock
	waitingReaders []*G
	// next is the waiter that nobody may overtake. As in Go, it is a writer that
	// waits only for readers, or a waiter that was woken and lost the lock again.
	next *G
}

// spareLocks are free to use again. The turn guards them.
var spareLocks []*lock

func (s *Sim) lockAt(g *G, object unsafe.Pointer, rw bool, by *frame) *lock {
	l := s.locks[object]
	if l == nil {
		if last := len(spareLocks) - 1; last >= 0 {
			l, spareLocks = spareLocks[last], spareLocks[:last]
		} else {
			l = new(lock)
		}
		l.object, l.rw, l.byUser = object, rw, false
		put(&s.locks, object, l)
	}
	if g.kind == TryLock || g.kind == TryRLock {
		put(&s.tried, object, true)
	}
	if by.user() && !l.byUser {
		l.byUser = true
		s.auditLockInUse(g, object)
	}
	return l
}

func (s *Sim) lock(g *G, e *bridge.SimEvent, by *frame) bridge.SimVerdict {
	l := s.lockAt(g, e.Object, e.Op == bridge.SimWLock || e.Op == bridge.SimTryWLock, by)
	if l.writer == nil && len(l.readers) == 0 && (l.next == nil || l.next == g) {
		l.writer, l.next, l.waiters, g.queued = g, nil, without(l.waiters, g), false
		return bridge.SimProceed
	}
	if g.kind == TryLock {
		return bridge.SimHandled
	}
	if l.next == nil && (g.queued || l.writer == nil) {
		l.next = g
	}
	if !g.queued {
		l.waiters, g.queued = append(l.waiters, g), true
	}
	return s.block(g, Lock, e.Object)
}

func (s *Sim) readLock(g *G, e *bridge.SimEvent, by *frame) bridge.SimVerdict {
	l := s.lockAt(g, e.Object, true, by)
	switch {
	case g.admitted:
	case l.writer == nil && l.next == nil:
		l.readers, g.admitted = append(l.readers, g), true
	case e.Op == bridge.SimTryRLock:
		return bridge.SimHandled
	default:
		l.waitingReaders = append(l.waitingReaders, g)
		return s.block(g, RLock, e.Object)
	}
	if e.Op == bridge.SimTryRLock {
		return bridge.SimProceed
	}
	g.admitted = false
	l.entered++
	return handledIf(l.entered > 1)
}

func (s *Sim) unlock(g *G, e *bridge.SimEvent) bridge.SimVerdict {
	l := s.locks[e.Object]
	if l != nil && l.writer != nil {
		l.writer = nil
		s.settle(l, true)
		return bridge.SimProceed
	}
	// Either it was locked outside the simulation, or Go would end the whole program.
	if e.Op == bridge.SimUnlock {
		if mu := (*sync.Mutex)(e.Object); mu.TryLock() {
			mu.Unlock()
			return s.crash(g, errors.New("sync: unlock of unlocked mutex"))
		}
	} else if rw := (*sync.RWMutex)(e.Object); rw.TryRLock() {
		rw.RUnlock()
		return s.crash(g, errors.New("sync: Unlock of unlocked RWMutex"))
	}
	return bridge.SimProceed
}

func (s *Sim) readUnlock(g *G, e *bridge.SimEvent) bridge.SimVerdict {
	l := s.locks[e.Object]
	if l == nil || l.entered == 0 {
		rw := (*sync.RWMutex)(e.Object)
		if l == nil || l.writer == nil {
			if !rw.TryLock() {
				return bridge.SimProceed // it was locked outside the simulation
			}
			rw.Unlock()
		}
		return s.crash(g, errors.New("sync: RUnlock of unlocked RWMutex"))
	}
	if !slices.Contains(l.readers, g) { // one goroutine may unlock for another
		g = l.readers[slices.IndexFunc(l.readers, func(r *G) bool { return !l.awaits(r) })]
	}
	l.readers = without(l.readers, g)
	l.entered--
	stillHeld := l.entered > 0
	s.settle(l, false)
	return handledIf(stillHeld)
}

// awaits reports whether a reader has been given the lock, and has yet to run.
func (l *lock) awaits(reader *G) bool { return reader.admitted && reader.object == l.object }

// settle wakes whoever can go on. As in Go, readers that waited for one writer go before the next.
func (s *Sim) settle(l *lock, afterWriter bool) {
	if l.writer != nil {
		return
	}
	if afterWriter || l.next == nil {
		for _, g := range l.waitingReaders {
			l.readers, g.admitted = append(l.readers, g), true
			s.wake(g)
		}
		l.waitingReaders = nil
	}
	switch {
	case l.next != nil:
		if len(l.readers) == 0 {
			s.wake(l.next)
		}
	case len(l.waiters) > 0:
		s.wake(l.waiters[0])
	case len(l.readers) == 0:
		delete(s.locks, l.object)
		l.object = nil
		spareLocks = append(spareLocks, l)
	}
}

// freeLocks takes the goroutines of dead hosts out of every lock.
func (s *Sim) freeLocks(dead func(*host) bool) {
	gone := func(g *G) bool { return g != nil && dead(g.host) }
	for _, l := range s.locks {
		l.waiters = slices.DeleteFunc(l.waiters, gone)
		l.waitingReaders = slices.DeleteFunc(l.waitingReaders, gone)
		if gone(l.next) {
			l.next = nil
		}
		hadWriter := gone(l.writer)
		if hadWriter {
			s.auditFreedLock(l, l.writer)
			if l.writer = nil; l.rw {
				(*sync.RWMutex)(l.object).Unlock()
			} else {
				(*sync.Mutex)(l.object).Unlock()
			}
		}
		for _, g := range l.readers {
			if gone(g) && !l.awaits(g) {
				if l.entered--; l.entered == 0 {
					(*sync.RWMutex)(l.object).RUnlock()
				}
			}
		}
		l.readers = slices.DeleteFunc(l.readers, gone)
		s.settle(l, hadWriter)
	}
}

// lockForController keeps the controller from waiting for a goroutine that only it can resume.
func (s *Sim) lockForController(e *bridge.SimEvent) bridge.SimVerdict {
	l := s.locks[e.Object]
	if l == nil || l.writer == nil && (l.entered == 0 || e.Op == bridge.SimRLock || e.Op == bridge.SimTryRLock) {
		return bridge.SimProceed
	}
	if kind := points[e.Op].kind; kind == TryLock || kind == TryRLock {
		return bridge.SimHandled
	}
	holder := l.writer
	if holder == nil {
		holder = l.readers[0]
	}
	e.Value = fmt.Errorf("code outside every process, such as a property, takes a lock that %s holds, and would wait for ever; "+
		"nothing else runs meanwhile, so read the data without the lock", holder.Name())
	return bridge.SimRaise
}

// joinQueue makes g the last waiter of a Cond or WaitGroup.
func (s *Sim) joinQueue(g *G, object unsafe.Pointer) {
	put(&s.queues, object, append(s.queues[object], g))
}

func (s *Sim) awaitTurn(g *G, kind OpKind, object unsafe.Pointer) bridge.SimVerdict {
	if slices.Contains(s.queues[object], g) {
		return s.block(g, kind, object)
	}
	return bridge.SimHandled
}

func (s *Sim) wakeFirst(object unsafe.Pointer) bool {
	queue := s.queues[object]
	if len(queue) == 0 {
		return false
	}
	if g := queue[0]; g.object == object { // else it is still inside its Locker's Unlock
		s.wake(g)
	}
	if s.queues[object] = queue[1:]; len(queue) == 1 {
		delete(s.queues, object)
	}
	return true
}

// leaveQueue forgets a killed waiter, so that it swallows no Signal.
func (s *Sim) leaveQueue(g *G) {
	queue := s.queues[g.object]
	if !slices.Contains(queue, g) {
		return
	}
	s.queues[g.object] = without(queue, g)
	if g.kind == WaitGroupWait {
		if state := groupState(g.object); uint32(state.Load()) > 0 {
			state.Add(^uint64(0))
		}
	}
}

// groupState returns a WaitGroup's first word: its counter in the high half, and
// how many wait in the low. The overlay checks that layout.
func groupState(group unsafe.Pointer) *atomic.Uint64 { return (*atomic.Uint64)(group) }
