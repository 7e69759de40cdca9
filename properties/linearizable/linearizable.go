// Package linearizable checks that a concurrent service behaves like a simple
// sequential object: that each call seems to take effect at one instant between
// its start and its return.
//
// A client emits a [Call] before it sends a request, and a [Return] when it has
// the reply. A [Model] says what the object would do if calls came one at a
// time, and is the property to check. After every return, some order of the calls
// so far must give the same outputs in the model. No verdict waits for the end of
// a run, so runs that are cut, deadlock or go on for ever are judged as far as
// they got.
//
// # Calls that do not return
//
// A call that has not returned may have taken effect already, may do so at any
// later time, or may never. So a client that times out, or gets an error that
// leaves the outcome open, emits no Return. A client that sends the same request
// again emits no second Call: if the service then applies it twice, that is a bug
// to be found.
//
// A history without returns is linearizable. Add a [properties.Sometimes] to show
// that the service does answer.
//
// # Cost
//
// The explored state does not hold the history. It holds the open calls and the
// ways in which they can have taken effect so far, so histories that leave the same
// ways open are one state.
//
// The ways multiply with each call that is open at once. When they are too many
// to list, the state holds the recent history instead, and each return starts a
// search for one order that explains it. If that search passes a fixed amount of
// work, the check ends with an error, never with a pass. Two things keep it short:
//
//   - Set [Model.Key] if calls on different keys have nothing to do with each other.
//   - Let a client that has timed out use the same [Call.ID] again. A call that was
//     given up costs far less than one that might yet return.
package linearizable

import (
	"cmp"
	"fmt"
	"reflect"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/seam"
	"github.com/doubletake-go/doubletake/properties"
)

// Call is the event that a client emits before it sends a request.
type Call[I any] struct {
	// ID tells apart the open calls of one actor, and can stay 0 if it makes one at
	// a time. A second Call with the ID of an open one gives that one up: it stays
	// open for ever.
	ID    int
	Input I
}

// Return is the event that a client emits when it has the reply to its open
// [Call] with the same ID. If it has no such call, that is misuse.
type Return[O any] struct {
	ID     int
	Output O
}

// Model is a sequential object with states S, inputs I and outputs O, all plain
// data. It is a [sched.Property], which breaks when the object cannot explain the
// emitted calls and returns.
//
// It judges every Call and Return of the system, and one that does not hold an I
// or an O is misuse. To check several objects, give them one model.
type Model[S, I, O any] struct {
	// Name names the property. Empty means "linearizable".
	Name string
	// Init is the state before any call.
	Init S
	// Step applies one call, and may change state in place. It must be
	// deterministic, and must accept any input in any state, since it is also tried
	// on orders that did not happen. Outputs are compared deeply, and a nil slice or
	// map differs from an empty one.
	Step func(state S, input I) (S, O)
	// Key, unless nil, splits the object into independent ones, such as the entries of
	// a map. Each starts at Init, and Step sees only the calls with its key. So leave
	// Key nil if any call, such as a scan or a transfer, touches several.
	Key func(input I) string
}

// Rule makes a Model a [sched.Property]. It is for Doubletake's own use.
func (m Model[S, I, O]) Rule() machine.Rule {
	rule := properties.Observer[histories[S, I, O], event]{Name: cmp.Or(m.Name, "linearizable"), On: m.observe}.Rule()
	rule.Explain = m.explain
	if m.Step == nil {
		rule.Flaw = "its Step is nil; give it one"
	}
	return rule
}

// event is a Call or a Return of any type. A model that saw only its own types
// would pass a system whose events it had missed.
type event interface {
	parts() (id int, payload any, isCall bool)
}

func (c Call[I]) parts() (int, any, bool)   { return c.ID, c.Input, true }
func (r Return[O]) parts() (int, any, bool) { return r.ID, r.Output, false }

func (m Model[S, I, O]) observe(all histories[S, I, O], client actor.ID, e event) (histories[S, I, O], error) {
	id, payload, isCall := e.parts()
	h, open := all.open(client, id)
	if isCall {
		input := as[I](payload, client, "Call")
		if h != nil {
			h.Ops[open].GivenUp = true
			newStepper(m).summarizeAll(h)
		}
		all.of(m.key(input)).call(client, id, input)
		return all.tidy(), nil
	}
	if h == nil {
		panic(misuse("actor %d emitted a Return with ID %d, and has no such call open; emit one Call first, and ignore a second reply to it", client, id))
	}
	h.finish(open, as[O](payload, client, "Return"))
	if returned := h.Ops[open]; !newStepper(m).judge(h) {
		return all, returned.impossible()
	}
	return all.tidy(), nil
}

func (m Model[S, I, O]) key(input I) string {
	if m.Key == nil {
		return ""
	}
	return m.Key(input)
}

func as[T any](payload any, client actor.ID, kind string) T {
	if !seam.Is[T](payload) {
		panic(misuse("actor %d emitted a %s that holds type %T, and the model needs %v; make the two agree", client, kind, payload, reflect.TypeFor[T]()))
	}
	return seam.As[T](payload)
}

func misuse(format string, args ...any) error {
	return fmt.Errorf("%w: %s", actor.ErrMisuse, fmt.Sprintf(format, args...))
}
