package sim

import (
	"container/heap"
	"math"
	"time"
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/overlay/bridge"
)

const (
	// epoch is when every run begins, as under synctest: 2000-01-01 UTC, in Unix nanoseconds.
	epoch int64 = 946684800e9
	// never is where the runtime puts a timer whose time overflows.
	never = time.Duration(math.MaxInt64 - epoch)
)

// A timer is a Sleep, or a Timer or Ticker that is set.
type timer struct {
	when, period time.Duration
	tie          uint64 // orders timers that are due together
	index        int    // in Sim.due, or -1
	host         *host

	sleeper *G

	object   unsafe.Pointer     // the runtime's timer
	watchers int                // goroutines blocked on its channel
	f        func()             // of AfterFunc
	origin   *bridge.SimCallers // who called that
}

type timerHeap []*timer

func (h timerHeap) Len() int { return len(h) }
func (h timerHeap) Less(i, j int) bool {
	return h[i].when < h[j].when || h[i].when == h[j].when && h[i].tie < h[j].tie
}
func (h timerHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}
func (h *timerHeap) Push(t any) {
	t.(*timer).index = len(*h)
	*h = append(*h, t.(*timer))
}
func (h *timerHeap) Pop() any {
	t := (*h)[len(*h)-1]
	*h, t.index = (*h)[:len(*h)-1], -1
	return t
}

// Now returns how long the run has lasted.
func (s *Sim) Now() time.Duration { return s.now }

// Advance moves the clock forward to a time, and runs no timer.
func (s *Sim) Advance(to time.Duration) { s.now = max(s.now, min(to, never-1)) }

// SetSkew adds d to what time.Now tells the host. Its timers keep their lengths.
func (s *Sim) SetSkew(host int, d time.Duration) { s.host(host).skew = d }

// NextTimer returns when Fire will next have work, which is never before Now.
// A Timer or Ticker counts only while a goroutine is blocked on its channel;
// otherwise it catches up when the channel is next read.
func (s *Sim) NextTimer() (time.Duration, bool) {
	s.collect()
	if len(s.due) == 0 {
		return 0, false
	}
	return max(s.due[0].when, s.now), true
}

// Fire runs one timer that is due, and reports whether there was one.
func (s *Sim) Fire() bool {
	if next, ok := s.NextTimer(); !ok || next > s.now {
		return false
	}
	s.fire(s.due[0])
	return true
}

func (s *Sim) fire(t *timer) {
	when := t.when
	if t.period > 0 {
		s.schedule(t, false)
		t.when, t.tie = after(s.now-(s.now-when)%t.period, t.period), mix(t.tie, 0)
		s.schedule(t, t.watchers > 0)
	} else {
		s.unset(t)
	}
	switch {
	case t.sleeper != nil:
		s.wake(t.sleeper)
	case t.f != nil:
		s.adopt(rt.Spawn(t.f, t.object), t.host, t.f, t.tie).origin = *t.origin
	default:
		value := time.Unix(0, epoch+int64(when+t.host.skew))
		rt.TimerSend(t.object, unsafe.Pointer(&value))
	}
}

func after(start, d time.Duration) time.Duration { return start + min(d, never-start) }

// schedule puts t among the timers that Fire runs, or takes it out.
func (s *Sim) schedule(t *timer, wanted bool) {
	switch wanted = wanted && t.when < never; {
	case wanted && t.index < 0:
		heap.Push(&s.due, t)
	case !wanted && t.index >= 0:
		heap.Remove(&s.due, t.index)
	}
}

// unset stops t, which may be nil, and reports whether it was set.
func (s *Sim) unset(t *timer) bool {
	if t == nil {
		return false
	}
	wasSet := t.when >= 0
	s.schedule(t, false)
	if t.when = -1; t.watchers == 0 {
		delete(s.timers, t.object)
	}
	return wasSet
}

func (s *Sim) setTimer(g *G, e *bridge.SimEvent) bridge.SimVerdict {
	t := s.timers[e.Object]
	wasSet := s.unset(t)
	if t == nil {
		t = &timer{object: e.Object, index: -1}
	}
	t.when, t.period = time.Duration(e.When-epoch), time.Duration(e.Period)
	t.host, t.tie = g.host, g.draw(forTimer, &nobody)
	if t.f, _ = e.Value.(func()); t.f != nil {
		t.origin = new(e.Callers)
	}
	put(&s.timers, e.Object, t)
	s.schedule(t, t.f != nil || t.watchers > 0)
	return handledIf(wasSet)
}

// poll fires a timer that fell due while nobody was blocked on its channel.
func (s *Sim) poll(object unsafe.Pointer) {
	s.collect()
	if t := s.timers[object]; t != nil && t.index < 0 && 0 <= t.when && t.when <= s.now {
		s.fire(t)
	}
}

func (s *Sim) startSleeping(g *G, d time.Duration) {
	if g.sleep == nil {
		g.sleep = &timer{sleeper: g, host: g.host, index: -1}
	}
	g.sleep.when, g.sleep.tie = after(s.now, d), g.draw(forTimer, &nobody)
	s.schedule(g.sleep, true)
}

// watchChannels notes the timers whose channels g has just blocked on.
func (s *Sim) watchChannels(g *G) {
	s.chans = rt.Waits(g.handle, s.chans[:0])
	for _, c := range s.chans {
		if c.Timer == nil {
			continue
		}
		t := s.timers[c.Timer]
		if t == nil { // it is not set, but another goroutine may Reset it
			if c.Run != s.run && !s.everSet[c.Timer] {
				s.distrust("%s, at %v, waits for a timer or ticker that was set outside this run, so it does not follow the simulated clock; "+
					"make it inside the code under test, and keep it in no global", g.Name(), g.Where())
			}
			t = &timer{object: c.Timer, when: -1, index: -1, host: g.host}
			put(&s.timers, c.Timer, t)
		} else if c.Run != s.run {
			put(&s.everSet, c.Timer, true)
		}
		t.watchers++
		g.watching = append(g.watching, t)
		s.schedule(t, t.when >= 0)
	}
}

func (s *Sim) unwatchChannels(g *G) {
	for _, t := range g.watching {
		if t.watchers--; t.watchers == 0 {
			s.schedule(t, false)
			if t.when < 0 {
				delete(s.timers, t.object)
			}
		}
	}
	g.watching = g.watching[:0]
}
