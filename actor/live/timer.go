package live

import "time"

// timers are the pending timers of one actor. Each counts as work until it has
// been stopped or its function has run.
type timers struct {
	last    int
	pending map[int]timer
}

type timer struct {
	*time.Timer
	message any
	// delayed is false for a timer of no length, which is as good as mail.
	delayed bool
}

func (a *attempt) Now() time.Time {
	a.check()
	return time.Now()
}

func (a *attempt) After(d time.Duration, message any) int {
	a.begin()
	p, s := a.process, a.process.system
	defer p.acting.Unlock()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.timers == nil {
		p.timers = &timers{pending: map[int]timer{}}
	}
	p.timers.last++
	id, number := p.id, p.timers.last
	if p == s.main || d > 0 && s.draining.Load() { // Main has no inbox.
		return number
	}
	s.work.add(1)
	// Go can hold on to a stopped timer, so its function must not hold the actor.
	p.timers.pending[number] = timer{time.AfterFunc(d, func() { s.ring(id, number) }), message, d > 0}
	return number
}

// ring delivers a timer's message, unless Cancel or death got there first.
func (s *System) ring(id, number int) {
	defer s.work.done()
	p := s.actors.get(id)
	if p == tombstone {
		return
	}
	p.mu.Lock()
	t, due := p.timers.pending[number]
	delete(p.timers.pending, number)
	e := envelope{sender: id, message: t.message}
	refused := due && p.refuses(t.message)
	wasIdle := due && !refused && p.accept(e)
	p.mu.Unlock()

	if wasIdle {
		s.outside.add(p)
	}
	if refused {
		s.fate.Lock()
		defer s.fate.Unlock()
		p.arrive(e)
	}
}

func (a *attempt) Cancel(owner, number int) {
	a.begin()
	defer a.process.acting.Unlock()
	if p := a.process.system.actors.get(owner); p != nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.cancelTimer(number)
	}
}

// cancelTimer withdraws a timer if it is pending. The caller holds mu.
func (p *process) cancelTimer(number int) {
	if p.timers == nil {
		return
	}
	if t, pending := p.timers.pending[number]; pending && t.Stop() {
		p.system.work.done()
	}
	delete(p.timers.pending, number)
}

// cancelTimers withdraws them all, or all that are delayed. The caller holds mu.
func (p *process) cancelTimers(onlyDelayed bool) {
	if p.timers == nil {
		return
	}
	for number, t := range p.timers.pending {
		if t.delayed || !onlyDelayed {
			p.cancelTimer(number)
		}
	}
}
