package reference

import "github.com/doubletake-go/doubletake/sched"

// The interpreter's time passes one tick at a time. Where the clock has no Tick it
// passes by seconds, and such programs have even durations, so it also tries
// instants that the engine leaves out.

func (p *program) tick() int { return max(p.Clock.Tick, 1) }

// rounded returns a duration in whole ticks. Without a clock, nothing has a length.
func (p *program) rounded(d int) int {
	if !p.Clock.On {
		return 0
	}
	return (d + p.tick() - 1) / p.tick() * p.tick()
}

func (p *program) latency() int { return p.rounded(p.Clock.Latency) }

// strikesAnyTime reports whether the moment at which a fault strikes can matter.
func (p *program) strikesAnyTime() bool {
	f := p.Faults
	return f.Restarts+f.Redeliveries+f.Kills > 0 || p.Delivery == sched.Exceptions && f.Drops+f.Partitions > 0
}

// searchable reports whether p has the clock that Explore needs for it.
func (p *program) searchable() bool {
	switch c := p.Clock; {
	case p.Faults.Pauses > 0 && c.Pause == 0:
		return false
	case !c.On:
		return c == clock{} && !p.uses(opNow)
	case c.Tick == 0:
		return c.Latency+c.Skew+p.Faults.Pauses == 0 && !(p.uses(opNow) && p.strikesAnyTime())
	}
	return true
}

// countdowns returns the time left to each deadline that lies ahead.
func (w *world) countdowns() (all []*int) {
	add := func(left *int) {
		if *left > 0 {
			all = append(all, left)
		}
	}
	for i := range w.flight {
		add(&w.flight[i].left)
	}
	for i := range w.processes {
		p := &w.processes[i]
		add(&p.pauseLeft)
		for j := range p.threads {
			add(&p.threads[j].call.left)
		}
	}
	return all
}

func (w *world) deadlineAhead() bool { return len(w.countdowns()) > 0 }

func (s *step) wait() {
	// An envelope that ages is owed its turn under another name.
	for _, e := range s.flight {
		if e.left > 0 {
			s.served = append(s.served, turn{envelope: e})
		}
	}
	s.elapsed = s.tick()
	for _, left := range s.countdowns() {
		*left -= s.elapsed
	}
	if s.keepsTime {
		s.now += s.elapsed
	}
	s.cut = s.Clock.Until > 0 && s.now > s.rounded(s.Clock.Until)
	s.done(s)
}

// readClock performs Now, with each offset that the actor may have.
func (s *step) readClock(id, i int) {
	for offset := 0; offset <= s.rounded(s.Clock.Skew); offset += s.tick() {
		if chosen := s.process(id).offset; chosen != 0 && chosen != 1+offset || id == mainID && offset > 0 {
			continue
		}
		s := s.fork()
		p := s.process(id)
		s.readNow = true
		p.offset, p.threads[i].n = 1+offset, (s.now+offset)%values
		s.proceed(id, i)
	}
}
