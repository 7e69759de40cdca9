package sim

import (
	"cmp"
	"errors"
	"runtime"
	"slices"
	"time"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/overlay/bridge"
)

// rt is the hooked runtime, or nil. The overlay adds a method to runtime.Frames,
// which lets this package find the hooks and still compile without them.
var rt = func() bridge.SimRuntime {
	if hooked, ok := any((*runtime.Frames)(nil)).(interface{ Doubletake(int) bridge.SimRuntime }); ok {
		return hooked.Doubletake(bridge.SimProtocol)
	}
	return nil
}()

// Check returns nil if this binary has the hooks, and otherwise says how to get them.
func Check() error {
	if rt == nil {
		return errors.New("checking goroutines needs a test binary built with Doubletake's hooks; add this line to the package's tests:\n\n" +
			"\tfunc TestMain(m *testing.M) { properties.Main(m) }")
	}
	return nil
}

// turn is held from New to Close. Runs share the program's globals, so two at
// once could not repeat.
var turn = make(chan struct{}, 1)

// A Sim is one run. Only its controller may call its methods.
type Sim struct {
	seed   uint64
	run    uint64 // the runtime's number for it
	closed bool
	races  int // reports before the run began

	stopsBeforeUnlock, ordersAll, usedTest bool

	hosts  []*host
	living []*G // by ID; may still hold some that have ended
	ended  int  // how many of those
	nextID int

	woken, handedOut []*G
	ordered          int  // how many of woken have their place
	idleWaiters      []*G // in synctest.Wait

	controllerDraws uint64

	stop Stop // of the Resume in progress
	skip int

	now     time.Duration
	objects map[unsafe.Pointer]int // as Doing numbers them
	locals  map[unsafe.Pointer]*local

	tables
	globals
}

// tables is what nearly every run needs and none needs after Close, so each
// run leaves it to the next, emptied.
type tables struct {
	timers map[unsafe.Pointer]*timer // those that are set or watched, by the runtime's timer
	due    timerHeap                 // those whose firing somebody would notice
	chans  []bridge.SimChan          // scratch

	locks  map[unsafe.Pointer]*lock
	tried  map[unsafe.Pointer]bool // locks that have seen a TryLock
	queues map[unsafe.Pointer][]*G // the waiters of each Cond and WaitGroup
	groups map[unsafe.Pointer]bool // WaitGroups that the run has added to
	pools  map[unsafe.Pointer][]any
}

// spareTables is guarded by the turn.
var spareTables tables

func (t tables) emptied() tables {
	clear(t.timers)
	clear(t.due[:cap(t.due)])
	clear(t.chans[:cap(t.chans)])
	clear(t.locks)
	clear(t.tried)
	clear(t.queues)
	clear(t.groups)
	clear(t.pools)
	t.due = t.due[:0]
	return t
}

// A host is what the goroutines of one process share.
type host struct {
	id     int
	skew   time.Duration
	starts uint64
	name   string
	locals map[unsafe.Pointer]*local // until it is killed
}

// token is released by each of the host's goroutines as it ends.
func (h *host) token() unsafe.Pointer { return unsafe.Pointer(h) }

// New opens a run, after waiting for any other to close. The caller is its
// controller until Close. The seed decides select's choice, map order,
// math/rand, crypto/rand and the order of timers that are due together.
func New(seed uint64) (*Sim, error) {
	if err := Check(); err != nil {
		return nil, err
	}
	if rt.Inside() {
		return nil, errors.New("a check of goroutines cannot start inside another, or inside synctest.Test; call it from the test itself")
	}
	select {
	case turn <- struct{}{}:
	case <-abandoned:
		return nil, errAbandoned
	}
	s := &Sim{seed: mix(seed, 0), races: raceErrors(), tables: spareTables}
	const few = 8
	room := make([]*G, 3*few)
	s.living, s.woken, s.handedOut = room[:0:few], room[few:few:2*few], room[2*few:2*few]
	s.run = rt.Begin(s.decide, s.seed|1)
	return s, nil
}

// Close ends every goroutine with no deferred calls, and frees the locks that
// they held. Its error says why this run, or those after it, cannot be trusted:
// it met something outside the simulation, or damaged something that outlives it.
func (s *Sim) Close() error {
	if !s.closed {
		s.closed = true
		s.auditSenders()
		s.kill(func(*host) bool { return true })
		s.auditGlobals()
		rt.End(unsafe.Pointer(s))
		rt.Acquire(nil, unsafe.Pointer(s))
		s.races = raceErrors() - s.races
		spareTables, s.tables = s.emptied(), tables{}
		<-turn
	}
	return s.Err()
}

// Raced reports whether the race detector has printed a report since New. It
// prints each race once in a process, so a second run of the same seed is silent.
func (s *Sim) Raced() bool {
	if s.closed {
		return s.races > 0
	}
	return raceErrors() > s.races
}

// DetectsRaces says that this binary was built with -race.
const DetectsRaces = raceEnabled

// OrderAll makes each Resume happen before the next, so that the controller may read
// what the goroutines write. The race detector can then find no race among them.
func (s *Sim) OrderAll() { s.ordersAll = true }

// UsedTest reports whether a goroutine has taken a lock in package testing since the
// last call, as failing a test does.
func (s *Sim) UsedTest() (used bool) {
	used, s.usedTest = s.usedTest, false
	return used
}

// StopBeforeUnlock makes every Unlock a scheduling point.
func (s *Sim) StopBeforeUnlock() { s.stopsBeforeUnlock = true }

// SetLastWords sets what is printed if the program dies before Close, of a
// stack overflow, a fatal error or os.Exit.
func (s *Sim) SetLastWords(text string) { rt.SetLastWords(text) }

func (s *Sim) host(id int) *host {
	for _, h := range s.hosts {
		if h.id == id {
			return h
		}
	}
	h := &host{id: id}
	s.hosts = append(s.hosts, h)
	return h
}

// Start makes a runnable goroutine, which the next Woken includes. Its
// descendants, and the goroutines of its AfterFunc timers, have the same host.
func (s *Sim) Start(host int, f func()) *G {
	h := s.host(host)
	h.starts++
	g := s.adopt(rt.Spawn(f, nil), h, f, mix(mix(s.seed, uint64(host)), h.starts))
	runtime.Callers(2, g.origin[:1])
	return g
}

func (s *Sim) adopt(handle bridge.SimG, h *host, f func(), key uint64) *G {
	g := newG(s.nextID, h.id)
	g.sim, g.handle, g.host, g.f, g.key = s, handle, h, f, key
	g.draws = g.fewDraws[:0]
	s.nextID++
	rt.Adopt(handle, g, h.token())
	s.living = append(s.living, g)
	s.woken = append(s.woken, g)
	return g
}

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
	if raceEnabled {
		rt.Release(from, token)
		rt.Acquire(to, token)
	}
}

func (s *Sim) bury(g *G) {
	g.state, g.handle = ended, nil
	if s.ended++; s.ended > 16+len(s.living)/2 {
		s.sweep()
	}
}

func (s *Sim) sweep() {
	s.living, s.ended = slices.DeleteFunc(s.living, (*G).Ended), 0
}

// Goroutines returns those that have not ended, by ID.
func (s *Sim) Goroutines() []*G {
	s.sweep()
	return slices.Clone(s.living)
}

// Woken returns the goroutines that were born or became runnable since the last
// call, by ID between one scheduling point and the next. The slice is valid until the next call.
func (s *Sim) Woken() []*G {
	s.orderWoken()
	s.woken, s.handedOut, s.ordered = s.handedOut[:0], slices.DeleteFunc(s.woken, (*G).Ended), 0
	return s.handedOut
}

// orderWoken sorts those who have woken since it was last called. It is called at each
// point that is passed, so the order is the same as if the controller had stopped there.
func (s *Sim) orderWoken() {
	if s.collect(); len(s.woken) > s.ordered+1 {
		slices.SortFunc(s.woken[s.ordered:], byID)
	}
	s.ordered = len(s.woken)
}

func byID(a, b *G) int { return cmp.Compare(a.ID, b.ID) }

// collect learns which channel operations have completed.
func (s *Sim) collect() {
	for {
		owner, fromOutside := rt.NextWoken()
		if owner == nil {
			return
		}
		g := owner.(*G)
		if fromOutside {
			s.distrust("%s, waiting at %v, was woken by a goroutine or timer outside the simulation, so the run cannot repeat; "+
				"start everything that it talks to inside the code under test", g.Name(), g.Where())
		}
		s.wake(g)
	}
}

func (s *Sim) wake(g *G) {
	if g.state == blocked {
		s.unwatchChannels(g)
		g.state = runnable
		s.woken = append(s.woken, g)
	}
}

// ReleaseWait wakes the goroutines that are in synctest.Wait, and reports
// whether there were any. Call it when nothing is runnable and no timer is due.
func (s *Sim) ReleaseWait() bool {
	waiters := s.idleWaiters
	s.idleWaiters = nil
	for _, waiter := range waiters {
		// As under synctest, all that the others have done happens before Wait returns.
		if raceEnabled {
			for _, g := range s.Goroutines() {
				happensBefore(g.handle, waiter.handle, unsafe.Pointer(&waiter.key))
			}
			for _, h := range s.hosts {
				rt.Acquire(waiter.handle, h.token())
			}
		}
		s.wake(waiter)
	}
	return len(waiters) > 0
}

// Kill ends the host's goroutines with no deferred calls, stops its timers, and
// frees the locks that it held, as an operating system frees a dead process's.
func (s *Sim) Kill(id int) {
	s.kill(func(h *host) bool { return h.id == id })
}

func (s *Sim) kill(doomed func(*host) bool) {
	var victims []*G
	for _, g := range s.living {
		if g.state != ended && doomed(g.host) {
			victims = append(victims, g)
			rt.Unblock(g.handle)
		}
	}
	s.collect()
	for _, g := range victims {
		rt.Destroy(g.handle)
	}
	for _, h := range s.hosts {
		if doomed(h) {
			h.locals = nil
			rt.Acquire(nil, h.token())
		}
	}
	for _, g := range victims {
		s.unwatchChannels(g)
		s.leaveQueue(g)
		s.stopSleeping(g)
		s.auditKilled(g)
		g.killed = true
		s.bury(g)
	}
	s.idleWaiters = slices.DeleteFunc(s.idleWaiters, (*G).Ended)
	s.freeLocks(doomed)
	for _, t := range s.timers {
		if doomed(t.host) {
			s.unset(t)
		}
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

// Self returns the calling goroutine, or nil if it is not simulated.
func Self() *G {
	if rt == nil {
		return nil
	}
	g, _ := rt.Self().(*G)
	return g
}

// put stores into a map that is made on first use, since most runs need few of them.
func put[K comparable, V any](m *map[K]V, key K, value V) {
	if *m == nil {
		*m = map[K]V{}
	}
	(*m)[key] = value
}

func without[T comparable](list []T, item T) []T {
	if i := slices.Index(list, item); i >= 0 {
		return slices.Delete(list, i, i+1)
	}
	return list
}
