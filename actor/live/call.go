package live

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/seam"
)

// ErrDead is wrapped by the error of [Call] when the actor died without replying.
var ErrDead = errors.New("the actor is dead")

// Call sends a request from outside the system and waits for the reply, which must
// be an R. The actor answers with [actor.Context.Reply], or later through an
// [actor.Caller]. The envelope's sender is [actor.Main]. Between actors, use
// [actor.Call].
//
// If ctx is done or the system shuts down first, the error wraps that context's.
// It wraps [ErrDead] if the actor crashes, is killed, or stops before it gets to the
// request. In all these cases the request may yet have had an effect. The error
// wraps [actor.ErrMisuse] if there is no such actor, or a type is wrong.
func Call[R any](ctx context.Context, s *System, to actor.ID, request any) (R, error) {
	reply, err := s.call(ctx, int(to), request)
	if err == nil && !seam.Is[R](reply) {
		err = misuse("the reply to %T has type %T, but the caller used Call[%v]; make the two agree", request, reply, reflect.TypeFor[R]())
	}
	return seam.As[R](reply), err
}

func (s *System) call(ctx context.Context, to int, request any) (any, error) {
	if err := ctx.Err(); err != nil {
		return nil, fmt.Errorf("live: the call was not made: %w", err)
	}
	name := s.label(to)
	w := s.outsider.expect(false)
	defer s.outsider.withdraw(w.number)
	died, err := s.request(to, envelope{sender: int(actor.Main), call: w.number, message: request})
	if err != nil {
		return nil, err
	}
	for {
		select {
		case reply, ok := <-w.reply:
			if ok {
				return reply, nil
			}
			if err := s.shutDownError(); err != nil {
				return nil, err
			}
			return nil, fmt.Errorf("live: no reply from %s: %w (%s)", name, ErrDead, s.reasonOfDeath(to))
		case <-ctx.Done():
			return nil, fmt.Errorf("live: no reply from %s: %w", name, ctx.Err())
		case <-s.ctx.Done():
			s.outsider.abandon(w.number) // A reply that is in already still counts.
		case <-died:
			// An actor that stops of its own accord may have left the reply to another.
			if died = nil; s.reasonOfDeath(to) != stopped {
				s.outsider.abandon(w.number)
			}
		}
	}
}

// request delivers a call from outside, and returns a channel that the death of the
// actor closes.
func (s *System) request(to int, e envelope) (died <-chan struct{}, err error) {
	s.fate.Lock()
	defer s.fate.Unlock()
	s.work.add(1)
	defer s.work.done()
	p, err := s.admit("Call to", to, e.message)
	if err != nil {
		return nil, err
	}
	if p.dead.Load() {
		s.outsider.abandon(e.call)
		return nil, nil
	}
	p.post(e, &s.outside)
	return p.atEnd().died(), nil
}

// wait is a call that has had no reply.
type wait struct {
	// number is never used again in the system, so a late reply finds no wait.
	number int
	// reply gets the reply, or is closed when none will be taken.
	reply chan any
	// idle says that the waiting goroutine does not count as work. Whoever ends the
	// wait counts it again.
	idle bool
}

// expect notes a new call by p.
func (p *process) expect(idle bool) *wait {
	w := &wait{number: int(p.system.lastCall.Add(1)), reply: make(chan any, 1), idle: idle}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.waits == nil {
		p.waits = map[int]*wait{}
	}
	p.waits[w.number] = w
	return w
}

// withdraw returns a wait for the caller to end, or nil if another got there first.
func (p *process) withdraw(number int) *wait {
	p.mu.Lock()
	defer p.mu.Unlock()
	w := p.waits[number]
	delete(p.waits, number)
	if w != nil && w.idle {
		p.system.work.add(1)
	}
	return w
}

// answer ends a wait with a reply, if it is still on.
func (p *process) answer(number int, reply any) {
	if w := p.withdraw(number); w != nil {
		w.reply <- reply
	}
}

// abandon ends a wait without a reply, if it is still on.
func (p *process) abandon(number int) {
	if w := p.withdraw(number); w != nil {
		close(w.reply)
	}
}

func (a *attempt) Call(to int, request any, timeout time.Duration) (reply any, ok bool) {
	a.check()
	p, s := a.process, a.process.system
	a.target("Call to", to)
	if to == p.id {
		panic(misuse("%s called itself, and cannot answer while it waits; use Send, or call a function", p.label()))
	}
	var w *wait
	// One operation, so that no death can leave a wait with nobody in it.
	a.withFate(func() {
		w = p.expect(timeout == 0)
		if w.idle {
			s.calling[w] = p
		}
		s.actors.get(to).arrive(envelope{sender: p.id, call: w.number, message: request})
	})
	a.release() // The reply may depend on an actor that this one has spawned.

	if w.idle {
		reply, ok = s.waitIdle(w)
	} else {
		id, number := p.id, w.number // Go can hold on to a stopped timer.
		timer := time.AfterFunc(timeout, func() { s.callerOf(id).abandon(number) })
		reply, ok = <-w.reply
		timer.Stop()
	}
	a.check()
	return reply, ok
}

// waitIdle waits with no timeout. That must not keep the system from being quiet,
// which is how a deadlock comes to light.
func (s *System) waitIdle(w *wait) (reply any, ok bool) {
	s.work.done()
	reply, ok = <-w.reply
	s.fate.Lock()
	delete(s.calling, w)
	s.fate.Unlock()
	return reply, ok
}

func (a *attempt) Caller() (sender, call int) {
	a.check()
	if !a.inHand.exists {
		panic(misuse("%s has no envelope to reply to in Main or an Init; use Reply and Caller in an intent", a.process.label()))
	}
	return a.inHand.sender, a.inHand.call
}

func (a *attempt) Reply(caller, call int, response any) {
	if call == 0 {
		a.Send(caller, response, false)
		return
	}
	a.check()
	s := a.process.system
	if a.replied[call] {
		panic(misuse("%s replied twice to one call from %s; reply once, and use Send for anything more", a.process.label(), s.label(caller)))
	}
	if a.replied == nil {
		a.replied = map[int]bool{}
	}
	a.replied[call] = true

	a.begin()
	defer a.process.acting.Unlock()
	s.callerOf(caller).answer(call, response)
	if caller == int(actor.Main) {
		s.outsider.answer(call, response)
	}
}

// callerOf returns who holds the waits of the sender of a call.
func (s *System) callerOf(sender int) *process {
	if sender == int(actor.Main) {
		return s.main
	}
	return cmp.Or(s.actors.get(sender), tombstone)
}
