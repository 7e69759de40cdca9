package sim

import "slices"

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
		s.unset(g.sleep)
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
