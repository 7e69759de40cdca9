package live

import (
	"cmp"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/seam"
)

type envelope struct {
	sender  int
	call    int // The number of the sender's wait, or 0 if it is no call.
	message any
}

// origin is where an attempt's reply goes. Main and Init have the zero origin.
type origin struct {
	sender, call int
	exists       bool
}

func (e envelope) origin() origin { return origin{e.sender, e.call, true} }

// process is an actor, or Main. It occupies a goroutine only while it has work.
type process struct {
	system   *System
	id       int
	behavior *seam.Behavior // Nil for Main.

	// acting is held during each operation that has an effect, and to set dead,
	// so that nothing an actor does can come after its death.
	acting sync.Mutex
	dead   atomic.Bool

	mu    sync.Mutex
	inbox queue[envelope]
	// claimed says that somebody will look in the inbox, so a sender need not
	// put the actor in a lane. A new actor's claim is its spawner's.
	claimed bool
	begun   bool // Init has been called. It belongs to whoever has the claim.
	// state belongs to whoever has the claim. A Concurrent actor's is a snapshot,
	// and under mu.
	state any

	// Few actors need the rest.
	timers *timers       // Under mu.
	waits  map[int]*wait // Under mu.
	ending *ending       // Under fate.
}

func (p *process) label() string {
	if p.behavior == nil {
		return "main"
	}
	return fmt.Sprintf("%s#%d", cmp.Or(p.behavior.Name, "actor"), p.id)
}

// label names any ID that can be a sender.
func (s *System) label(id int) string {
	switch actor.ID(id) {
	case actor.Main:
		return "main"
	case actor.Nobody:
		return "nobody"
	}
	if p := s.actors.get(id); p != nil && p != tombstone {
		return p.label()
	}
	return fmt.Sprintf("actor#%d", id) // The name of a dead actor is not kept.
}

// over reports whether the actor may do no more. It asks the context so that
// this holds as soon as cancel returns, before the shutdown gets to the actor.
func (p *process) over() bool { return p.dead.Load() || p.system.contextError() != nil }

// refuses reports whether the arrival of a message would crash a living actor.
func (p *process) refuses(message any) bool {
	return !p.dead.Load() && p.behavior.Static && !p.behavior.Accepts(message)
}

// arrive is post for a message that the actor may refuse. The caller holds fate.
func (p *process) arrive(e envelope) {
	switch {
	case p.dead.Load():
	case p.refuses(e.message):
		p.system.report(newCrash(p.id, p.label(), p.typeError(e.message)), p)
	default:
		p.post(e, &p.system.outside)
	}
}

// post puts an envelope in the inbox, and the actor in a lane if it was idle.
func (p *process) post(e envelope, l *lane) {
	p.mu.Lock()
	wasIdle := p.accept(e)
	p.mu.Unlock()
	if wasIdle {
		l.add(p)
	}
}

// accept takes an envelope in, and reports whether the caller, who holds mu, has
// thereby claimed the actor and must add it to a lane.
func (p *process) accept(e envelope) (wasIdle bool) {
	switch {
	case p.dead.Load():
	case p.behavior.Concurrent && !p.claimed:
		p.fork(e)
	default:
		p.inbox.push(e)
		wasIdle, p.claimed = !p.claimed, true
	}
	return wasIdle
}

// run does all the work that the actor has, and gives up the claim.
func (p *process) run(l *lane) {
	if !p.begun {
		p.begun = true
		p.attempt(l, origin{}, p.behavior.Init)
	}
	for {
		p.mu.Lock()
		e, ok := p.inbox.pop()
		for ; ok && p.behavior.Concurrent; e, ok = p.inbox.pop() {
			p.fork(e)
		}
		p.claimed = ok
		p.mu.Unlock()
		switch {
		case !ok:
			return
		case p.behavior.Accepts(e.message):
			p.attempt(l, e.origin(), func(c *seam.Context) any { return p.behavior.Intent(c, p.state, e.sender, e.message) })
		default:
			p.reject(e)
		}
	}
}

// commit replaces the state. That of a dead actor is never read again.
func (p *process) commit(state any) {
	if p.behavior.Concurrent {
		state = takeSnapshot("the state of a Concurrent actor", p.behavior.State, state)
		p.mu.Lock()
		defer p.mu.Unlock()
	}
	p.state = state
}

// fork gives an envelope of a Concurrent actor its thread. The caller holds mu.
func (p *process) fork(e envelope) {
	state := p.state
	p.system.work.add(1)
	go func() {
		defer p.system.work.done()
		if !p.behavior.Accepts(e.message) {
			p.reject(e)
			return
		}
		p.attempt(&lane{work: &p.system.work}, e.origin(), func(c *seam.Context) any {
			return p.behavior.Intent(c, state.(snapshot).copy(), e.sender, e.message)
		})
	}()
}

// reject returns a message of the wrong type, which crashes its sender.
func (p *process) reject(e envelope) {
	s := p.system
	s.fate.Lock()
	defer s.fate.Unlock()
	if p.over() {
		return
	}
	sender := s.actors.get(e.sender)
	if e.sender == int(actor.Main) && e.call != 0 {
		sender = s.main // Its wait has to end.
	}
	s.report(newCrash(e.sender, s.label(e.sender), p.typeError(e.message)), sender)
}
