package sim

import (
	"slices"
	"time"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/overlay/bridge"
)

// points describes the events that can be scheduling points.
var points = [...]struct {
	kind OpKind
	home home
}{
	bridge.SimSend:      {Send, inRuntime},
	bridge.SimReceive:   {Receive, inRuntime},
	bridge.SimClose:     {CloseChan, inRuntime},
	bridge.SimSelect:    {Select, inRuntime},
	bridge.SimLock:      {Lock, inMutex},
	bridge.SimTryLock:   {TryLock, inMutex},
	bridge.SimWLock:     {Lock, inMutex},
	bridge.SimTryWLock:  {TryLock, inMutex},
	bridge.SimRLock:     {RLock, inMutex},
	bridge.SimTryRLock:  {TryRLock, inMutex},
	bridge.SimUnlock:    {Unlock, inMutex},
	bridge.SimWUnlock:   {Unlock, inMutex},
	bridge.SimRUnlock:   {Unlock, inMutex},
	bridge.SimCondJoin:  {CondWait, inCond},
	bridge.SimSignal:    {Signal, inCond},
	bridge.SimBroadcast: {Broadcast, inCond},
	bridge.SimGroupAdd:  {WaitGroupAdd, inWaitGroup},
	bridge.SimGroupWait: {WaitGroupWait, inWaitGroup},
	bridge.SimOnce:      {OnceDo, inOnce},
	bridge.SimAtomic:    {Atomic, inAtomic},
	bridge.SimSyncMap:   {SyncMap, inSyncMap},
	bridge.SimContext:   {Context, inContext},
	bridge.SimTimerSet:  {TimerReset, inTime},
	bridge.SimTimerStop: {TimerStop, inTime},
	bridge.SimSocket:    {Listen, inSocket},
	bridge.SimRefused:   {},
}

// decide is the hook. A goroutine that it parks asks again when it is resumed,
// with Again set.
func (s *Sim) decide(owner any, e *bridge.SimEvent) bridge.SimVerdict {
	g, _ := owner.(*G)
	if g == nil {
		return s.decideForController(e)
	}
	var by *frame
	// Only TryLock can tell that a lock is held, and go on, so only then does a stop before Unlock show anything new.
	if p := points[e.Op]; p.kind != NoOp && (p.kind != Unlock || s.stopsBeforeUnlock || s.tried[e.Object]) {
		if e.Op == bridge.SimSocket {
			p.kind = socketKind(e)
		}
		var pc uintptr
		by, pc = caller(e, p.home)
		// A TryRLock that succeeds goes on as an RLock, with no second point.
		continued := e.Again || e.Op == bridge.SimRLock && g.kind == TryRLock && g.admitted
		g.kind, g.object = p.kind, e.Object
		s.usedTest = s.usedTest || by.testing
		if !continued && g.quiet == 0 && (by.user() || p.home == inSocket || p.home == inRuntime && by.std && by.home != inContext) {
			g.place = by.place
			s.stop.Path |= 1 << (g.place % 64)
			if s.stop.Points >= s.skip {
				s.stop.Kind, s.stop.PC = AtPoint, pc
				return bridge.SimPark
			}
			s.stop.Points++
			s.orderWoken()
		}
	}

	switch e.Op {
	case bridge.SimSelect:
		e.Random = g.draw(forSelect, by)
	case bridge.SimRandom:
		by, _ = caller(e, inRandom)
		e.Random = g.draw(forRandom, by)
	case bridge.SimMapOrder:
		e.Random = s.seed
		if by, _ = caller(e, inMaps); by.user() && g.quiet == 0 {
			e.Random = g.draw(forMapOrder, by)
		}
	case bridge.SimForeign:
		s.useForeignChannel(g, e.Object)

	case bridge.SimLock, bridge.SimWLock, bridge.SimTryLock, bridge.SimTryWLock:
		return s.lock(g, e, by)
	case bridge.SimRLock, bridge.SimTryRLock:
		return s.readLock(g, e, by)
	case bridge.SimUnlock, bridge.SimWUnlock:
		return s.unlock(g, e)
	case bridge.SimRUnlock:
		return s.readUnlock(g, e)

	case bridge.SimCondJoin:
		s.joinQueue(g, e.Object)
		return bridge.SimHandled
	case bridge.SimCondWait:
		return s.awaitTurn(g, CondWait, e.Object)
	case bridge.SimGroupPark:
		if !e.Again {
			s.joinQueue(g, e.Object)
		}
		return s.awaitTurn(g, WaitGroupWait, e.Object)
	case bridge.SimSignal, bridge.SimBroadcast, bridge.SimGroupWake, bridge.SimGroupAdd, bridge.SimTimerStop:
		return s.decideForAnyone(e)

	case bridge.SimOnce, bridge.SimOnceMade, bridge.SimOnceBegin, bridge.SimOnceEnd:
		return s.once(g, e)
	case bridge.SimPoolPut, bridge.SimPoolGet:
		return s.pool(e)

	case bridge.SimSleep:
		if !e.Again && e.When > 0 {
			s.startSleeping(g, time.Duration(e.When))
			return s.block(g, Sleep, nil)
		}
		return s.parkOnce(g, e, Yielded, Sleep)
	case bridge.SimTimerNew, bridge.SimTimerSet:
		return s.setTimer(g, e)
	case bridge.SimTimerPoll:
		s.poll(e.Object)

	case bridge.SimGo:
		child := s.adopt(e.Object, g.host, e.Value.(func()), g.draw(forChild, &nobody))
		child.origin, child.daemon = e.Callers, g.lastingOnce()
		if child.place = ^g.place; g.kind != WaitGroupAdd { // That may be WaitGroup.Go, which has one line for all.
			by, _ = caller(e, inRuntime)
			child.place = by.place
		}
	case bridge.SimGosched:
		return s.parkOnce(g, e, Yielded, Gosched)
	case bridge.SimIdleWait:
		if !e.Again {
			s.idleWaiters = append(s.idleWaiters, g)
			return s.block(g, SynctestWait, nil)
		}
		return bridge.SimHandled
	case bridge.SimTrap:
		if !e.Again {
			s.stop.Request = e.Value
		}
		return s.parkOnce(g, e, Trapped, Trapping)
	case bridge.SimProcessLocal, bridge.SimRunLocal:
		return s.local(g, e)
	case bridge.SimHostname:
		e.Value = g.host.name
	case bridge.SimPanic:
		return s.crash(g, e.Value)
	case bridge.SimRefused:
		site, _ := bestSite(framesOf(&e.Callers))
		s.distrust("%s, at %v: %s", g.Name(), site, e.Value)
	}
	return bridge.SimProceed
}

// decideForAnyone covers what the controller, too, may do to waiting goroutines.
func (s *Sim) decideForAnyone(e *bridge.SimEvent) bridge.SimVerdict {
	switch e.Op {
	case bridge.SimSignal, bridge.SimGroupWake:
		return handledIf(s.wakeFirst(e.Object))
	case bridge.SimBroadcast:
		for s.wakeFirst(e.Object) {
		}
	case bridge.SimGroupAdd:
		put(&s.groups, e.Object, true)
	case bridge.SimTimerStop:
		return handledIf(s.unset(s.timers[e.Object]))
	}
	return bridge.SimProceed
}

func (s *Sim) decideForController(e *bridge.SimEvent) bridge.SimVerdict {
	switch e.Op {
	case bridge.SimLock, bridge.SimWLock, bridge.SimRLock, bridge.SimTryLock, bridge.SimTryWLock, bridge.SimTryRLock:
		return s.lockForController(e)
	case bridge.SimOnceMade:
		put(&s.ownOnces, e.Object, true)
	case bridge.SimRandom:
		s.controllerDraws++
		e.Random = mix(^s.seed, s.controllerDraws)
	}
	return s.decideForAnyone(e)
}

func handledIf(handled bool) bridge.SimVerdict {
	if handled {
		return bridge.SimHandled
	}
	return bridge.SimProceed
}

func (s *Sim) block(g *G, kind OpKind, object unsafe.Pointer) bridge.SimVerdict {
	s.stop.Kind, g.state, g.kind, g.object = Blocked, blocked, kind, object
	return bridge.SimPark
}

// parkOnce stops g, and lets it go on when it is resumed.
func (s *Sim) parkOnce(g *G, e *bridge.SimEvent, stop StopKind, kind OpKind) bridge.SimVerdict {
	if e.Again {
		return bridge.SimHandled
	}
	s.stop.Kind, g.kind, g.object = stop, kind, nil
	return bridge.SimPark
}

func (s *Sim) crash(g *G, value any) bridge.SimVerdict {
	s.stop.Kind, s.stop.Panic, g.kind, g.object = Panicked, value, Panicking, nil
	return bridge.SimPark
}

// pool gives each sync.Pool a stack that lasts for the run.
func (s *Sim) pool(e *bridge.SimEvent) bridge.SimVerdict {
	items := s.pools[e.Object]
	if e.Op == bridge.SimPoolGet {
		if last := len(items) - 1; last >= 0 {
			e.Value = items[last]
			s.pools[e.Object] = slices.Delete(items, last, last+1)
		}
		return bridge.SimHandled
	}
	// An item orders its two users, so fmt's pool alone would hide most races.
	if DetectsRaces {
		if by, _ := caller(e, inPool); !by.user() {
			return bridge.SimHandled
		}
	}
	put(&s.pools, e.Object, append(items, e.Value))
	return bridge.SimHandled
}

// A purpose keeps one kind of draw from shifting another.
type purpose uint64

const (
	forSelect purpose = iota
	forRandom
	forMapOrder
	forTimer
	forChild
)

type drawCount struct{ stream, count uint64 }

// draw returns the next number of a stream that belongs to one goroutine, one
// purpose and one calling function, so that no draw elsewhere can change it.
func (g *G) draw(p purpose, by *frame) uint64 {
	stream := by.key + uint64(p)
	i := slices.IndexFunc(g.draws, func(d drawCount) bool { return d.stream == stream })
	if i < 0 {
		i, g.draws = len(g.draws), append(g.draws, drawCount{stream: stream})
	}
	g.draws[i].count++
	return mix(mix(g.key, stream), g.draws[i].count)
}

// mix hashes two words with the finaliser of Steele, Lea and Flood's SplitMix64.
func mix(a, b uint64) uint64 {
	z := a + (b+1)*0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}
