package script

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/pretty"
	"github.com/doubletake-go/doubletake/internal/value"
)

// A cache would freeze one map order or one random number and then call the
// result proved. So a new script is run again at once and compared, which is
// this file, and again before a check passes, which is audit.go.
const (
	// The first scripts of each shape get enoughRounds of reruns in a model of any
	// size. They get a few at once, so that most mistakes are reported before a long
	// search, and are owed the rest if the check passes.
	firstOfShape = 2
	rerunsAtOnce = 16
	// rerunWork caps the operations spent on comparing one new script.
	rerunWork = 4096
	// maxShapes bounds how many shapes get that treatment.
	maxShapes = 4096
	// A search compares each later script once. A sample, and an Opaque actor whose
	// history must be rebuilt first, pay for that from a credit that grows by one
	// with each new script.
	firstCredit  = 50_000
	creditPerRun = 8
	// maxEarly is how many scripts are kept for Recheck.
	maxEarly = 256
)

// shape groups the scripts that probably took the same path through the code.
// It holds addresses, but decides only how often code is compared.
type shape struct {
	sites   uint64
	message reflect.Type
	hasMap  bool
}

// vetting is what a Runner remembers in order to compare new scripts.
type vetting struct {
	seen   map[shape]int
	credit int
	early  []earlyRun
}

// earlyRun is one of the first scripts of its shape.
type earlyRun struct {
	recorded
	owed int // reruns
}

// recorded is one run of an attempt.
type recorded struct {
	attempt *Attempt
	run     []entry
}

// given reports whether the state, the message or a cell that was read is of
// some kind.
func (s recorded) given(kind func(*value.Value) bool) bool {
	is := func(v *value.Value) bool { return v != nil && kind(v) }
	return is(s.attempt.State.Value) || is(s.attempt.Message) ||
		slices.ContainsFunc(s.run, func(e entry) bool { return is(e.answer.Value) })
}

func hasMap(v *value.Value) bool      { return v.HasMap }
func hasSentinel(v *value.Value) bool { return v.HasSentinel }

// reruns decides how often a new run is compared.
func (r *Runner) reruns(a *Attempt, run []entry) int {
	if r.mode < Sampled {
		return 0
	}
	s := shape{sites: uint64(a.Behavior.site), hasMap: recorded{a, run}.given(hasMap)}
	if a.Message != nil {
		s.message = a.Message.Type()
	}
	for i := range run {
		s.sites = value.Mix(s.sites, uint64(run[i].Site))
	}
	v, calls := &r.vetting, 1+int(a.history)
	v.credit++
	switch {
	case v.seen[s] < firstOfShape && len(v.seen) < maxShapes:
		v.seen[s]++
		reruns := max(1, min(enoughRounds, rerunWork/(len(run)+16*int(a.history))))
		if len(v.early) == maxEarly || reruns == 1 || a.Behavior.Opaque {
			return reruns
		}
		v.early = append(v.early, earlyRun{recorded{a, slices.Clone(run)}, reruns - rerunsAtOnce})
		return min(reruns, rerunsAtOnce)
	case r.mode == Thorough && calls == 1:
		return 1
	case v.credit >= calls*creditPerRun:
		v.credit -= calls * creditPerRun
		return 1
	}
	return 0
}

// verify runs a new script again on the same answers.
//
// Every other rerun uses the behaviour's twin: the same closure, but made by
// another run of the spawner. That exposes a random number that the spawner drew
// and the closure captured, or a variable that a sibling has changed. A run that
// was given a sentinel gets no twin, because the spawner may have made that
// error, and the twin would compare it with another.
func (r *Runner) verify(a *Attempt, run []entry, born *closures) {
	b := a.Behavior
	reruns := r.reruns(a, run)
	useTwin := reruns > 1 && b.twin != nil && !b.Opaque && !recorded{a, run}.given(hasSentinel)
	for i := range reruns {
		code, byTwin := b.Behavior, useTwin && i%2 == 1
		if byTwin {
			code = b.twin
		}
		again := r.record(&r.buffers.check, a, code, r.take(a.State), run, nil)
		if !r.agree(a, run, again, byTwin) {
			return
		}
		// Siblings take their twins from different runs, so that those share nothing.
		if born != nil && i < len(born.code) {
			born.twins = append(born.twins[:i], spawnedBy(again)[i:]...)
		}
	}
}

// Recheck runs the first scripts of each shape once more. A run that repeated
// itself at once can still differ later, if it reads a variable that another
// actor has changed since.
func (r *Runner) Recheck() { r.settleEarly(enoughRounds) }

// settleEarly reruns the early scripts, at least once, until each has had what it
// is owed. An audit may have paid some rounds of that.
func (r *Runner) settleEarly(paid int) {
	for _, s := range r.vetting.early {
		for i := 0; i < max(1, s.owed-paid) && r.guard.Err() == nil; i++ {
			r.rerun([]recorded{s.recorded}, nil)
		}
	}
	r.vetting.early = nil
}

// agree checks that got begins with want, and ends the check if it does not.
// With byText, values that hold a sentinel need only read alike, since each run
// of a spawner makes its own errors.
func (r *Runner) agree(a *Attempt, want, got []entry, byText bool) bool {
	for i := range want {
		if i >= len(got) || !alike(&want[i].Operation, &got[i].Operation, byText) {
			r.guard.Fail(disagreement(a, want, got, i))
			break
		}
	}
	return r.guard.Err() == nil
}

// alike compares two operations in all but the line that they came from.
func alike(a, b *Operation, byText bool) bool {
	if a.Op != b.Op || a.Masked != b.Masked || a.Anonymous != b.Anonymous || a.Target != b.Target {
		return false
	}
	if a.Note != nil && (a.Note.Text != b.Note.Text || a.Note.Number != b.Note.Number) {
		return false
	}
	return a.Value.Like(b.Value) || byText && a.Value != nil && a.Value.HasSentinel && a.Value.String() == b.Value.String()
}

// disagreement prefers the error of a run that ended in misuse, which says more.
func disagreement(a *Attempt, want, got []entry, at int) error {
	for _, run := range [][]entry{want, got} {
		if at < len(run) && run[at].Op == Misuse {
			return run[at].Note.Err
		}
	}
	doing := "in Init"
	switch {
	case a.Message != nil:
		doing = fmt.Sprintf("handling %v in the same state", a.Message)
	case a.Behavior.Subject.Actor < 0:
		doing = "from the start"
	}
	diff := pretty.DiffLines(describe(want), describe(got[:min(len(got), max(len(want), at+1))]))
	if at < len(got) && want[at].Value != nil && got[at].Value != nil && want[at].String() == got[at].String() {
		diff = pretty.Diff(want[at].Value.Peek(), got[at].Value.Peek()) // too long to tell apart on one line
	}
	return Nondeterministic(&a.Behavior.Subject, "two runs "+doing+" differ", diff)
}

func describe(run []entry) []string {
	lines := make([]string, len(run))
	for i := range run {
		if lines[i] = run[i].String(); run[i].Site != 0 {
			lines[i] += " at " + run[i].Site.String()
		}
	}
	return lines
}

// Nondeterministic returns the error for code that did not repeat itself. The
// subject is nil if it is not known.
func Nondeterministic(who *guard.Subject, evidence, diff string) error {
	name := "the system"
	if who != nil {
		name = who.String()
	}
	return fmt.Errorf("%s is nondeterministic: %s:\n%s\n"+
		"Keep what changes in the state or a cell and not in a captured variable, use Choose for randomness and After for time, and sort a map's keys before acting on them",
		name, evidence, diff)
}
