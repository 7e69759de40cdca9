package script

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/pretty"
	"github.com/doubletake-go/doubletake/internal/value"
)

// A cache would freeze one map order or clock reading and then call the result
// proved, so new scripts are run again and compared.
const (
	// Go visits a map of two entries in the same order seven times in eight, so
	// the first scripts of each shape are compared many times over.
	firstOfShape = 2
	manyReruns   = 64
	// With a map in sight a search stays suspicious for longer.
	firstWithMap = 64
	mapReruns    = 16
	// rerunWork caps the operations spent on comparing one script.
	rerunWork = 4096
	// The rest draw on a credit, which new scripts slowly refill.
	firstCredit  = 50_000
	creditPerRun = 8
	// maxWitnesses is how many scripts are kept for Recheck.
	maxWitnesses = 256
)

// shape groups the scripts that probably took the same path through the code.
// It holds addresses, but decides only how often code is compared.
type shape struct {
	sites   uint64
	message reflect.Type
	hasMap  bool
}

type audit struct {
	seen      map[shape]int
	credit    int
	witnesses []witness
}

// witness is an early run of an attempt, kept to be compared with a late one.
type witness struct {
	attempt *Attempt
	run     []entry
}

func newAudit() audit { return audit{seen: map[shape]int{}, credit: firstCredit} }

// reruns decides how often a new run is compared.
func (r *Runner) reruns(a *Attempt, run []entry) int {
	if r.mode < Sampled {
		return 0
	}
	s := shape{sites: uint64(a.Behavior.site), hasMap: a.State.Value != nil && a.State.Value.HasMap}
	if a.Message != nil {
		s.message, s.hasMap = a.Message.Type(), s.hasMap || a.Message.HasMap
	}
	for i := range run {
		s.sites = value.Mix(s.sites, uint64(run[i].Site))
		s.hasMap = s.hasMap || run[i].answer.Value != nil && run[i].answer.Value.HasMap
	}
	calls := 1 + int(a.history)
	affordable := max(1, rerunWork/(len(run)+16*int(a.history)))
	seen := r.audit.seen[s]
	if seen < firstWithMap {
		r.audit.seen[s]++
	}
	r.audit.credit++
	switch {
	case seen < firstOfShape && len(r.audit.seen) < rerunWork:
		if len(r.audit.witnesses) < maxWitnesses && affordable > 1 && !a.Behavior.Opaque {
			r.audit.witnesses = append(r.audit.witnesses, witness{a, slices.Clone(run)})
		}
		return min(manyReruns, affordable)
	case r.mode == Thorough && s.hasMap && seen < firstWithMap:
		return min(mapReruns, affordable)
	case r.mode == Thorough && calls == 1:
		return 1
	case r.audit.credit >= calls*creditPerRun:
		r.audit.credit -= calls * creditPerRun
		return 1
	}
	return 0
}

// verify runs the attempt again on the same answers. It alternates with the
// closure from another run of the spawner, which exposes a clock reading or a
// random number that was captured there, or a variable that a sibling has changed.
func (r *Runner) verify(a *Attempt, run []entry, born *closures) {
	b := a.Behavior
	reruns := r.reruns(a, run)
	useTwin := reruns > 1 && b.twin != nil && !b.Opaque && !readsSentinel(a, run)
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

// readsSentinel reports whether the run was given an error that the spawner may
// have made, and that a twin would then not know for its own.
func readsSentinel(a *Attempt, run []entry) bool {
	has := func(v *value.Value) bool { return v != nil && v.HasSentinel }
	return has(a.State.Value) || has(a.Message) || slices.ContainsFunc(run, func(e entry) bool { return has(e.answer.Value) })
}

// Recheck runs some early scripts once more. A run that was repeated at once can
// still differ later, if it reads a variable that another actor has since changed.
func (r *Runner) Recheck() {
	for _, w := range r.audit.witnesses {
		if a := w.attempt; r.guard.Err() == nil {
			r.agree(a, w.run, r.record(&r.buffers.check, a, a.Behavior.Behavior, r.take(a.State), w.run, nil), true)
		}
	}
	r.audit.witnesses = nil
}

// agree checks that got begins with want. With byText, values need only read
// alike: a twin has its own copy of any error that the spawner made.
func (r *Runner) agree(a *Attempt, want, got []entry, byText bool) bool {
	for i := range want {
		if i >= len(got) || !alike(&want[i].Operation, &got[i].Operation, byText) {
			r.guard.Fail(nondeterministic(a, want, got, i))
			break
		}
	}
	return r.guard.Err() == nil
}

func alike(a, b *Operation, byText bool) bool {
	if a.Op != b.Op || a.Masked != b.Masked || a.Anonymous != b.Anonymous || a.Target != b.Target {
		return false
	}
	if a.Note != nil && (a.Note.Text != b.Note.Text || a.Note.Number != b.Note.Number) {
		return false
	}
	return a.Value == b.Value || byText && a.Value.String() == b.Value.String()
}

func nondeterministic(a *Attempt, want, got []entry, at int) error {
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
