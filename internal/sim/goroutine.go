package sim

import (
	"fmt"
	"slices"
	"strings"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/overlay/bridge"
)

// A G is a simulated goroutine. Anyone may read ID and Host. The rest, and the
// methods, are the controller's.
type G struct {
	ID   int // from 0, in order of birth
	Host int
	Data any

	sim    *Sim
	handle bridge.SimG
	host   *host
	f      func()
	origin bridge.SimCallers // who started it
	last   Site              // where it panicked

	state   state
	killed  bool
	trapped bool

	kind   OpKind // what it is doing, and to what
	object unsafe.Pointer
	place  uint32

	key      uint64 // from the seed and its ancestry, not from the schedule
	draws    []drawCount
	fewDraws [2]drawCount // where draws begins

	queued   bool     // it has joined the waiters for object
	admitted bool     // it waited for a read lock, and has been given it
	sleep    *timer   // of its Sleep
	watching []*timer // whose channels it is blocked on

	onces  []unsafe.Pointer // the Once calls that it is inside; nil for one that dies with the run
	quiet  int              // how many of those outlive the run
	daemon unsafe.Pointer   // the Once that outlives the run and started it, or nil
}

type state uint8

const (
	runnable state = iota
	blocked
	ended
)

// newG hides its writes from the race detector, so that a goroutine may read its own ID and Host.
//
//go:norace
//go:noinline
func newG(id, host int) *G { return &G{ID: id, Host: host} }

// Ended reports whether g has returned, panicked or been killed.
func (g *G) Ended() bool { return g.state == ended }

// Name gives g's function and the line that started it: "shop.(*Till).run (till.go:31)".
func (g *G) Name() string { return fmt.Sprintf("%s (%v)", g.Func(), g.Origin()) }

// Func names g's function. For WaitGroup.Go and errgroup, that is the one they were given.
func (g *G) Func() string {
	entry := frameOfEntry(rt.Entry(g.f))
	if entry.wrapper || entry.launcher {
		if inner := rt.Captured(g.f); inner != 0 {
			entry = frameOfEntry(inner)
		}
	}
	return entry.Func
}

// Origin is the line that started g, or that set the timer that did.
func (g *G) Origin() Site {
	site, _ := bestSite(framesOf(&g.origin))
	return site
}

// Where is the line at which g is stopped: the innermost that is the user's or a
// library's, or failing that the standard library's. It is Origin if g has no such
// line, has yet to run, or has ended without a panic. It walks the stack; SiteOf is cheaper.
func (g *G) Where() Site {
	if g.state != ended {
		if site, ok := bestSite(stackOf(g.handle)); ok && g.kind != NoOp {
			return site
		}
	} else if g.last != (Site{}) {
		return g.last
	}
	return g.Origin()
}

// An OpKind is a kind of operation.
type OpKind uint8

const (
	NoOp OpKind = iota // it has yet to run
	Send
	Receive
	Select
	CloseChan
	Lock
	TryLock
	Unlock
	RLock
	TryRLock
	CondWait
	Signal
	Broadcast
	WaitGroupAdd
	WaitGroupWait
	OnceDo
	Atomic
	SyncMap
	Context
	Sleep
	TimerReset
	TimerStop
	Gosched
	SynctestWait
	Trapping
	Panicking
	Listen // The network's come last.
	Dial
	Accept
	Read
	Write
	Close
	Shutdown
	SetDeadline
)

var opNames = [...]string{
	NoOp: "start", Send: "send", Receive: "receive", Select: "select", CloseChan: "close",
	Lock: "Lock", TryLock: "TryLock", Unlock: "Unlock", RLock: "RLock", TryRLock: "TryRLock",
	CondWait: "Cond.Wait", Signal: "Cond.Signal", Broadcast: "Cond.Broadcast",
	WaitGroupAdd: "WaitGroup.Add", WaitGroupWait: "WaitGroup.Wait", OnceDo: "Once.Do",
	Atomic: "atomic", SyncMap: "sync.Map", Context: "context",
	Sleep: "sleep", TimerReset: "Timer.Reset", TimerStop: "Timer.Stop",
	Gosched: "Gosched", SynctestWait: "synctest.Wait", Trapping: "trap", Panicking: "panic",
	Listen: "Listen", Dial: "Dial", Accept: "Accept", Read: "Read", Write: "Write",
	Close: "Close", Shutdown: "a half-close", SetDeadline: "SetDeadline",
}

func (k OpKind) String() string { return opNames[k] }

// Place is a hash of the line of g's latest scheduling point or, before the first, of
// the line that started it.
func (g *G) Place() uint32 { return g.place }

// Kind is that of the operation that g is stopped before, or blocked in.
func (g *G) Kind() OpKind { return g.kind }

// Holders returns who holds the Mutex or RWMutex that g waits for, by ID. A
// holder may have ended.
func (g *G) Holders() []*G {
	l := g.sim.locks[g.object]
	switch {
	case l == nil || g.kind != Lock && g.kind != RLock:
		return nil
	case l.writer != nil:
		return []*G{l.writer}
	}
	return slices.Compact(slices.SortedFunc(slices.Values(l.readers), byID))
}

// WaitsOutside reports whether g is blocked on a channel that this run did not
// make, or on a WaitGroup that it never added to. A goroutine outside the
// simulation might then have woken it, so what looks like a deadlock may not be one.
func (g *G) WaitsOutside() bool {
	s := g.sim
	if g.state != blocked {
		return false
	}
	if g.kind == WaitGroupWait {
		return !s.groups[g.object]
	}
	return slices.ContainsFunc(rt.Waits(g.handle, nil), func(c bridge.SimChan) bool { return c.Run != s.run })
}

func framesOf(callers *bridge.SimCallers) []frame {
	var frames []frame
	for _, pc := range callers {
		if pc == 0 {
			break
		}
		frames = append(frames, framesAt(pc)...)
	}
	return frames
}

// stackOf returns the frames of a goroutine, or of the one that is running if g is nil.
func stackOf(g bridge.SimG) []frame {
	var pcs [100]uintptr
	var frames []frame
	for _, pc := range pcs[:rt.Stack(g, pcs[:])] {
		frames = append(frames, framesAt(pc)[0]) // inlined callers have entries of their own
	}
	return frames
}

func describeStack(frames []frame) string {
	var lines []string
	for _, f := range frames {
		if f.home != inRuntime && !f.wrapper && !f.ours {
			lines = append(lines, fmt.Sprintf("%s (%s:%d)", f.Func, f.path, f.Line))
		}
	}
	return strings.Join(lines, "\n")
}
