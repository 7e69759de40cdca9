package machine

import (
	"maps"

	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

// forecast answers one thread's operations as if nobody else took a step. For the
// next operation that is the truth, and for later ones it is the guess on which
// user code runs ahead.
type forecast struct {
	w      *World
	actor  *actorData
	id     int
	thread *thread
	// binding says that the answers are real and not guesses, so the parts read for them go into the
	// footprint, and the decider is asked to Choose and not to Foresee.
	binding bool
	// looksAhead says that more than one operation will be answered.
	looksAhead   bool
	ahead, start assumed
}

// assumed is what the operations answered so far would have changed.
type assumed struct {
	actors, cells, choices, lastTimer int
	written                           map[int]*value.Value
}

// foresee returns the guesser for what a thread does next.
func (w *World) foresee(a *actorData, t *thread) *forecast {
	f := &w.forecast
	f.w, f.actor, f.id, f.thread = w, a, a.id(), t
	f.binding, f.looksAhead, f.start.lastTimer = false, true, int(t.lastTimer)
	return f
}

func (f *forecast) Rewind() {
	f.ahead = f.start
	f.ahead.written = maps.Clone(f.start.written)
}

func (f *forecast) Guess(o *script.Operation) (script.Answer, bool) {
	if answer := operations[o.Op].answer; answer != nil {
		return answer(f, o)
	}
	return script.Answer{}, true
}

func (f *forecast) counts() census {
	if f.binding {
		return f.w.readCensus()
	}
	return f.w.peekCensus()
}

func (f *forecast) cell(number int) cell {
	if f.binding {
		return f.w.readCell(number)
	}
	return f.w.peekCell(number)
}

func (a *assumed) write(cell int, v *value.Value) {
	if a.written == nil {
		a.written = map[int]*value.Value{}
	}
	a.written[cell] = v
}

// decide returns the answer to the thread's next operation. If the thread has a
// plan, or needs one, the plan afterwards goes on with that answer.
func (t *turn) decide() (a script.Answer) {
	th, n := t.thread(), t.node
	planned := th.plan != nil || n.Op == script.Spawn
	if operations[n.Op].answer != nil && (!planned || n.Op != script.Choose) {
		truth := t.w.foresee(t.actor, th)
		truth.binding, truth.looksAhead, truth.ahead = true, false, truth.start
		a, _ = truth.Guess(&n.Operation)
	}
	if !planned || n.Ends() {
		return a
	}
	var next *script.Node
	if th.plan != nil {
		next = th.plan.After(n)
	}
	if next == nil || n.Op != script.Choose && next.Given != a {
		t.w.plan(t.actor, th)
		next = th.plan.After(n)
	}
	return next.Given
}
