package reference

import (
	"slices"

	"github.com/doubletake-go/doubletake/sched"
)

// Each fault leaves s alone: where it can strike, it does so in a fork.

// canMisfire reports whether the Send that a thread is at can be dropped or duplicated.
func (s *step) canMisfire(id, i int) bool {
	_, to := s.next(id, &s.process(id).threads[i])
	return !s.lost(id, i) && !s.severed(id, to) && !(s.direct() && s.unborn(to))
}

func (s *step) drop(id, i int) {
	if s.left.Drops > 0 && s.canMisfire(id, i) {
		s = s.fork()
		s.left.Drops--
		s.send(id, i, 0)
	}
}

func (s *step) duplicate(id, i int) {
	if s.left.Duplicates > 0 && s.canMisfire(id, i) {
		s = s.fork()
		s.left.Duplicates--
		s.send(id, i, 2)
	}
}

func (s *step) redeliver(id, i int) {
	if s.left.Redeliveries == 0 || id == mainID || !s.process(id).ready || s.roleOf(id).Reliable {
		return
	}
	s = s.fork()
	s.left.Redeliveries--
	if e, p := s.abandon(id, i), s.process(id); s.Delivery == sched.Unordered {
		e.left = s.latency()
		s.flight = slices.Insert(s.flight, 0, e)
	} else {
		p.inbox = slices.Insert(p.inbox, 0, e)
	}
	s.begin(id)
	s.done(s)
}

// strike tries each fault that befalls a whole actor.
func (s *step) strike(id int) {
	if !s.alive(id) || s.roleOf(id).Reliable {
		return
	}
	if s.left.Restarts > 0 {
		s.fork().restart(id)
	}
	if s.left.Kills > 0 {
		s := s.fork()
		s.left.Kills--
		s.die(id, killed)
		s.done(s)
	}
	if s.left.Pauses > 0 && !s.process(id).paused {
		s := s.fork()
		s.left.Pauses--
		s.process(id).paused, s.process(id).pauseLeft = true, s.rounded(s.Clock.Pause)
		s.done(s)
	}
}

func (s *step) restart(id int) {
	s.left.Restarts--
	p := s.process(id)
	for i := range p.threads {
		s.hangUp(id, i)
	}
	if s.roleOf(id).DurableInbox {
		for p.ready && len(p.threads) > 0 {
			p.inbox = slices.Insert(p.inbox, 0, s.abandon(id, 0))
		}
	} else {
		p.inbox = nil
	}
	s.flight = slices.DeleteFunc(s.flight, func(e envelope) bool { return e.to == id && e.handle != 0 })
	s.boot(id)
	s.done(s)
}

// partition calls then with each split of the living actors. The lowest ID is
// never on the far side.
func (s *step) partition(then func(*step)) {
	ids := s.living()
	if s.left.Partitions == 0 || s.partitioned || len(ids) < 2 {
		return
	}
	for split := 1; split < 1<<(len(ids)-1); split++ {
		s := s.fork()
		s.left.Partitions--
		s.partitioned = true
		for bit, id := range ids[1:] {
			s.process(id).farSide = split>>bit&1 == 1
		}
		then(s)
	}
}

func (s *step) heal() {
	s.partitioned = false
	for i := range s.processes {
		s.processes[i].farSide = false
	}
}

// repartition calls then with each way that the network can change in the
// middle of a step.
func (s *step) repartition(then func(*step)) {
	if s.partitioned {
		s = s.fork()
		s.heal()
		then(s.fork())
	}
	s.partition(then)
}
