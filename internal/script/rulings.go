package script

import (
	"fmt"

	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/pretty"
	"github.com/doubletake-go/doubletake/internal/source"
	"github.com/doubletake-go/doubletake/internal/value"
)

// Actors run ahead of the schedule, and once for many runs, so a variable that
// they change says nothing about the world that a property is judging. Three
// things catch a property that reads one:
//
//   - A Runner keeps some of the questions that the property has answered, and
//     asks them again after actors have run, and in the audit.
//   - A function that ignores its arguments needs no world, so it is first asked
//     before any actor has run. That matters for an AtEnd.
//   - Where the source shows that an intent or an Init which has run always
//     assigns the variable, that is enough.
const (
	// A watch keeps so many questions, or fewer if they come to maxKeptUnits.
	maxQuestions = 2048
	maxKeptUnits = 1 << 14
	// Asking again between scripts draws on a credit, in the audit's units, that
	// grows by one with each new script.
	firstAskingCredit = 1 << 12
)

// Ruling is what a property's function returned.
type Ruling struct {
	Holds    bool         // of an Eventually or a Sometimes
	State    *value.Value // of an observer
	Err      error
	Discards bool // Err is sched.Discard
}

// same ignores the text of an error, which may name any one of several culprits.
func (a Ruling) same(b Ruling) bool {
	return a.Holds == b.Holds && a.State.Like(b.State) && a.Discards == b.Discards && (a.Err == nil) == (b.Err == nil)
}

// Watch checks that one function of a property gives the same ruling when a call is repeated.
// A nil Watch keeps no calls.
type Watch struct {
	who       *guard.Subject
	source    source.Function
	unasked   func() Ruling   // calls a function that ignores its arguments, until that has been done
	keys      map[uint64]bool // of every question that it has kept
	questions spread[question]
}

// question is one call of a property's function, which can be made again.
type question struct {
	first Ruling
	ask   func() Ruling
	units int
}

// rulings is what a Runner knows of the properties.
type rulings struct {
	watches []*Watch
	spent   int  // of the credit for asking again
	turn    int  // picks the question to ask next
	asking  bool // an Opaque state must be rebuilt from Init
}

// Watch returns the watch for a function that the user gave a property. Bare must
// call it with no world, or be nil. A runner that compares nothing returns nil.
func (r *Runner) Watch(who *guard.Subject, function any, bare func() Ruling) *Watch {
	if r.mode < Sampled {
		return nil
	}
	w := &Watch{who: who, source: source.Of(function), keys: map[uint64]bool{}}
	if w.source.IgnoresArguments && !w.source.ReturnsOnlyNil {
		w.unasked = bare
	}
	r.rulings.watches = append(r.rulings.watches, w)
	return w
}

// Wants counts one call of the function, and reports whether to Keep it. A
// function that cannot fail is left alone, as it may be counting what it sees.
func (w *Watch) Wants() bool { return w != nil && !w.source.ReturnsOnlyNil && w.questions.wants() }

// Lacks reports whether no question with this hash of its arguments has been kept.
func (w *Watch) Lacks(key uint64) bool { return !w.keys[key] }

// Keep records a ruling. Ask must repeat the call at any later time, at a cost of
// so many units.
func (w *Watch) Keep(key uint64, units int, first Ruling, ask func() Ruling) {
	w.keys[key], units = true, units+callUnits
	w.questions.add(question{first, ask, units}, min(maxQuestions, max(2, maxKeptUnits/units)))
}

// forget drops the questions, which refer to values that are about to be freed.
func (rs *rulings) forget() {
	for _, w := range rs.watches {
		w.questions = spread[question]{}
		clear(w.keys)
	}
}

// noteWrites is told of each new run, before that is repeated. After Main it asks
// the functions that need no world, and after an actor it compares sources.
func (r *Runner) noteWrites(a *Attempt, run []entry) {
	if len(r.rulings.watches) == 0 || run[len(run)-1].Op != Commit {
		return
	}
	for _, w := range r.rulings.watches {
		switch {
		case a.Behavior.Subject.Actor >= 0:
			r.refuseSharing(w, a)
		case w.unasked != nil:
			// Main may set variables up, so the first ruling that counts is after it.
			var first Ruling
			ask := w.unasked
			if w.unasked = nil; r.guard.Call(w.who, func() { first = ask() }) == nil && w.Wants() {
				w.Keep(0, 0, first, ask)
			}
		}
	}
}

// refuseSharing fails if the attempt's source assigns what the property's reads.
func (r *Runner) refuseSharing(w *Watch, a *Attempt) {
	if len(w.source.Reads) == 0 {
		return
	}
	function := a.Behavior.UserIntent
	if a.Message == nil {
		function = a.Behavior.UserInit
	}
	for _, write := range source.Of(function).Writes {
		for _, read := range w.source.Reads {
			if read.Sees(write) {
				r.guard.Fail(fmt.Errorf("%v reads the captured variable %s at %s, which %v changes at %s.\n%s",
					w.who, read.Name, read.Line, a.Behavior, write.Line, sharingRemedy))
			}
		}
	}
}

const sharingRemedy = "The checker runs actors ahead of the schedule, and once for many runs, so a property must depend on its arguments alone. " +
	"Keep what changes in a state or a cell and read it with sched.States or sched.Cells, or emit it to an Observer"

// askAgain follows each new script, since a later one may put a variable back.
// It asks each function its first question, its latest, and one other in turn.
func (r *Runner) askAgain() {
	rs := &r.rulings
	if rs.spent--; rs.spent > firstAskingCredit {
		return
	}
	rs.turn++
	for _, w := range rs.watches {
		kept := w.questions.items
		if len(kept) > 0 {
			rs.spent += r.ask(w, &kept[0])
		}
		if len(kept) > 1 {
			rs.spent += r.ask(w, &kept[len(kept)-1])
		}
		if len(kept) > 2 {
			rs.spent += r.ask(w, &kept[1+rs.turn%(len(kept)-2)])
		}
	}
}

// jobs returns the audit's jobs for the properties.
func (rs *rulings) jobs(r *Runner) (jobs []job) {
	for _, w := range rs.watches {
		for i := range w.questions.items {
			q := &w.questions.items[i]
			jobs = append(jobs, job{q.units, func() { r.ask(w, q) }})
		}
	}
	return jobs
}

// ask repeats a question, fails the guard if the ruling differs, and returns the
// work done. It leaves r.Calls unchanged, so that a shrinker is not charged for this work.
func (r *Runner) ask(w *Watch, q *question) (units int) {
	if r.guard.Err() != nil {
		return 0
	}
	defer r.Values.Return(r.Values.Borrow())
	calls := r.Calls
	var again Ruling
	r.rulings.asking = true
	panicked := r.guard.Call(w.who, func() { again = q.ask() })
	rebuilt := r.Calls > calls
	r.rulings.asking, r.Calls = false, calls
	if panicked == nil && again.same(q.first) {
		return q.units
	}
	second := again.describe(q.first)
	if panicked != nil {
		second = fmt.Sprintf("panic(%v)", panicked.Value)
	}
	causes := "It reads a captured variable that has changed, or depends on a map's order or on chance"
	if rebuilt {
		causes += "; or else an Opaque state that it reads comes out differently each time that it is built, and its actor must use Choose for randomness"
	}
	r.guard.Fail(fmt.Errorf("%v is nondeterministic: two calls with the same arguments differ:\n%s\n%s.\n%s",
		w.who, pretty.DiffLines([]string{q.first.describe(again)}, []string{second}), causes, sharingRemedy))
	return q.units
}

// describe writes the part of a ruling in which it differs from another.
func (a Ruling) describe(other Ruling) string {
	switch {
	case a.Holds != other.Holds:
		return fmt.Sprint("return ", a.Holds)
	case a.State != nil:
		return fmt.Sprintf("return %v, %s", a.State, pretty.Format(a.Err))
	}
	return "return " + pretty.Format(a.Err)
}

// Units is the work of showing the state to a property that is asked again.
func (s State) Units() int {
	if s.history == nil {
		return 1 + s.Value.Units()
	}
	return (callUnits + 2) * (1 + int(s.history.Attempt.history))
}
