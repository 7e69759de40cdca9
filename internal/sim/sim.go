package sim

import (
	"errors"
	"runtime"
	"slices"
	"strings"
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
	if len(s.doubts) == 0 {
		return nil
	}
	slices.Sort(s.doubts)
	return errors.New(strings.Join(s.doubts[:min(3, len(s.doubts))], "\n"))
}

// Raced reports whether the race detector has printed a report since New. It
// prints each race once in a process, so a second run of the same seed is silent.
func (s *Sim) Raced() bool {
	if s.closed {
		return s.races > 0
	}
	return raceErrors() > s.races
}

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
