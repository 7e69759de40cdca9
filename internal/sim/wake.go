package sim

import (
	"cmp"
	"slices"
	"unsafe"
)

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
		if DetectsRaces {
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
