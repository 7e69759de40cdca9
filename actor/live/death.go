package live

import (
	"maps"
	"slices"

	"github.com/doubletake-go/doubletake/actor"
)

// ending is who must learn of an actor's death.
type ending struct {
	watchers []int         // An ID for each call of Monitor.
	wake     chan struct{} // Nil until somebody waits for it to be closed.
}

func (e *ending) died() <-chan struct{} {
	if e.wake == nil {
		e.wake = make(chan struct{})
	}
	return e.wake
}

// atEnd returns the actor's ending. The caller holds fate.
func (p *process) atEnd() *ending {
	if p.ending == nil {
		p.ending = new(ending)
	}
	return p.ending
}

// die ends the actor, unless it is dead. An attempt under way finds out at its
// next operation. The caller holds fate.
func (p *process) die(reason string) {
	if p.dead.Load() {
		return
	}
	p.acting.Lock()
	p.dead.Store(true)
	p.acting.Unlock()

	s := p.system
	if p != s.main {
		s.actors.remove(p.id)
		s.reasons.note(p.id, reason)
	}
	p.dropWork()

	if p.ending == nil {
		return
	}
	if threads := s.hung[p]; threads > 0 {
		delete(s.hung, p)
		s.work.add(threads)
	}
	if p.ending.wake != nil {
		close(p.ending.wake)
	}
	for _, watcher := range p.ending.watchers {
		s.actors.get(watcher).hearOfDeath(p.id, reason)
	}
	p.ending = nil
}

// dropWork ends a dead actor's timers and calls, and the calls from outside that it
// never got to.
func (p *process) dropWork() {
	p.mu.Lock()
	unread := p.inbox
	p.inbox = queue[envelope]{}
	p.cancelTimers(false)
	var calls []int
	if len(p.waits) > 0 {
		calls = slices.Collect(maps.Keys(p.waits))
	}
	p.mu.Unlock()

	for _, number := range calls {
		p.abandon(number)
	}
	for e, ok := unread.pop(); ok; e, ok = unread.pop() {
		if e.call != 0 {
			p.system.outsider.abandon(e.call)
		}
	}
}

// hearOfDeath delivers a Down. The caller holds fate.
func (p *process) hearOfDeath(id int, reason string) {
	if !p.over() {
		p.arrive(envelope{sender: id, message: actor.Down{Actor: actor.ID(id), Reason: reason}})
	}
}

func (a *attempt) Kill(id int) {
	a.withFate(func() { a.target("Kill of", id).die(killed) })
	a.check() // It may have killed itself.
}

func (a *attempt) Stop() {
	a.check()
	a.stopping = true
}

func (a *attempt) Monitor(id int) {
	a.withFate(func() {
		watcher, target := a.process, a.target("Monitor of", id)
		switch {
		case watcher == watcher.system.main: // It has no inbox.
		case target.dead.Load():
			watcher.hearOfDeath(id, watcher.system.reasons.of(id))
		default:
			target.atEnd().watch(watcher)
		}
	})
}

func (e *ending) watch(watcher *process) {
	// Watchers that come and go must not pile up on an actor that stays.
	if len(e.watchers) == cap(e.watchers) {
		e.watchers = slices.DeleteFunc(e.watchers, func(id int) bool { return watcher.system.actors.get(id) == tombstone })
		e.watchers = slices.Grow(e.watchers, len(e.watchers))
	}
	e.watchers = append(e.watchers, watcher.id)
}

func (a *attempt) Hang() {
	p, s := a.process, a.process.system
	var wake <-chan struct{}
	a.withFate(func() {
		wake = p.atEnd().died()
		s.hung[p]++
		a.release()
	})
	if p == s.main {
		s.started()
	}
	s.work.done() // Death counts this goroutine again.
	<-wake
	a.unwind()
}
