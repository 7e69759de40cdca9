package live

import (
	"math/rand/v2"
	"runtime"
	"sync/atomic"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/seam"
)

// attempt is one call of Main, an Init or an intent, and the [seam.Runtime]
// behind its context. None is reused, so a context that was kept is found out.
type attempt struct {
	context seam.Context
	process *process
	lane    *lane
	nursery *nursery
	inHand  origin
	replied map[int]bool // The numbers of the calls that it has answered.
	ended   atomic.Bool

	returned bool // The user's function came to its end.
	unwound  bool // The Goexit under way is ours.
	stopping bool
	updating bool
}

// attempt calls the user's code and commits its result, unless the actor is over.
// The goroutine may end inside it, by the user's Goexit or by unwind.
func (p *process) attempt(l *lane, inHand origin, call func(*seam.Context) (state any)) {
	if p.over() {
		return
	}
	a := l.newAttempt()
	a.context, a.process, a.lane, a.inHand = seam.NewContext(a), p, l, inHand
	defer a.end()
	// No thread may start from the state of an attempt that stops the actor.
	if state := call(&a.context); !a.stopping && p != p.system.main {
		p.commit(state)
	}
	a.returned = true
}

func (a *attempt) end() {
	a.ended.Store(true)
	if !a.returned {
		a.fail(recover())
	} else if a.stopping {
		a.stop()
	}
	a.release()
}

func (a *attempt) fail(value any) {
	if value == nil {
		if a.unwound {
			return
		}
		value = errGoexit
	}
	p, s := a.process, a.process.system
	crash := newCrash(p.id, p.label(), value)
	s.fate.Lock()
	defer s.fate.Unlock()
	s.report(crash, p)
}

func (a *attempt) stop() {
	s := a.process.system
	s.fate.Lock()
	defer s.fate.Unlock()
	a.process.die(stopped)
}

// unwind leaves the code of an actor that is over. A panic would not do: the
// user's code could recover from it and carry on.
func (a *attempt) unwind() {
	a.unwound = true
	runtime.Goexit()
}

// checkUse panics if the context is being used where it is not valid.
func (a *attempt) checkUse() {
	if a.ended.Load() || a.updating {
		a.misused()
	}
}

func (a *attempt) misused() {
	if a.ended.Load() {
		panic(misuse("a context of %s was used after its function returned; use the one passed to the function that is running", a.process.label()))
	}
	panic(misuse("the function given to Update used the context; perform that operation before or after the Update"))
}

// check comes before every operation, and returns only if it may go ahead.
func (a *attempt) check() {
	a.checkUse()
	if a.process.over() {
		a.unwind()
	}
}

// begin is check for an operation with an effect. The actor cannot die until
// the caller unlocks acting.
func (a *attempt) begin() {
	a.checkUse()
	p := a.process
	p.acting.Lock()
	if p.over() {
		p.acting.Unlock()
		a.unwind()
	}
}

// withFate performs an operation that can cause a death or depends on one.
func (a *attempt) withFate(operation func()) {
	s := a.process.system
	s.fate.Lock()
	defer s.fate.Unlock()
	a.check()
	operation()
}

// target returns the actor that an operation names, or the tombstone.
func (a *attempt) target(operation string, id int) *process {
	p := a.process.system.actors.get(id)
	if p == nil {
		panic(noSuchActor(operation, id))
	}
	return p
}

// Self is no operation, and is allowed anywhere.
func (a *attempt) Self() int { return a.process.id }

func (a *attempt) Send(to int, message any, anonymous bool) {
	if to == int(actor.Main) {
		a.check()
		return
	}
	e := envelope{sender: a.process.id, message: message}
	if anonymous {
		e.sender = int(actor.Nobody)
	}
	recipient := a.process.system.actors.get(to)
	if recipient == nil || recipient.refuses(message) {
		a.withFate(func() { a.target("Send to", to).arrive(e) })
		return
	}
	a.begin()
	recipient.post(e, a.lane)
	a.process.acting.Unlock()
}

func (a *attempt) Emit(event any) {
	a.begin()
	a.process.system.events.put(Event{Actor: actor.ID(a.process.id), Value: event})
	a.process.acting.Unlock()
}

func (a *attempt) Yield() {
	a.check()
	a.poll(yields)
	runtime.Gosched()
	a.check()
}

func (a *attempt) Choose(n int) int {
	a.check()
	if n < 1 {
		panic(misuse("Choose(%d) has nothing to choose from; pass at least 1", n))
	}
	return rand.IntN(n)
}

// Uninterruptible has nothing to hold off, since no arrival interrupts.
func (a *attempt) Uninterruptible(f func()) {
	a.check()
	f()
}
