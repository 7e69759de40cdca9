package reference

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// A trial sets the engine against the interpreter on one program.
type trial struct {
	*program
	graph graph
	sys   sched.System
	steps int
	// seen counts what the trials have exercised.
	seen map[string]int
}

// compare returns the first disagreement about p, or an error that wraps errSkipped.
func compare(p *program, seen map[string]int) error {
	if !p.searchable() {
		return fmt.Errorf("%w: it needs a clock, or a tick", errSkipped)
	}
	g, err := interpret(p)
	switch {
	case err != nil:
		return fmt.Errorf("%w: %w", errSkipped, err)
	case g.cyclic() && p.hasOpaque():
		return fmt.Errorf("%w: an Opaque actor's history grows for ever in a cycle", errSkipped)
	case g.cyclic() && slices.ContainsFunc(p.Roles, role.retiresTimers):
		return fmt.Errorf("%w: timer handles are never used again in a cycle", errSkipped)
	}
	t := &trial{program: p, graph: g, sys: p.system(), steps: p.Bounds.Steps, seen: seen}
	if t.steps == 0 {
		t.steps = unbounded
	}
	if g.stopsTheClock() {
		return t.refusesToProve()
	}
	if err := t.compareOutcomes(); err != nil || p.buildsStateFromGuess() {
		return err
	}
	all := questions(p)
	for i, q := range all {
		if !t.asks(i, q) {
			continue
		}
		if err := t.compareVerdicts(q); err != nil {
			return fmt.Errorf("%s: %w", q.name, err)
		}
	}
	if err := t.compareTogether(all); err != nil {
		return fmt.Errorf("together: %w", err)
	}
	return nil
}

// asks reports whether the i-th question gets searches of its own. To save time the
// questions take turns, unless they are about cycles and the program has one.
func (t *trial) asks(i int, q question) bool {
	switch {
	case q.owing != nil:
		return t.Premise != nil
	case q.awaited != nil && t.graph.cyclic():
		return true
	case t.seen[q.name+" violated: true"] == 0 && q.violated(t.graph, t.steps):
		return true // Few programs break some of the properties.
	}
	return (i+len(t.graph))%turns == 0
}

// turns is how many programs it takes to ask every question.
var turns = 1

// refusesToProve is all that is asked about a program that stops the clock.
func (t *trial) refusesToProve() error {
	t.seen["stops the clock"]++
	for _, plain := range []bool{true, false} {
		r, err := sched.Explore(context.Background(), t.sys, sched.Options{Workers: 1, NoReduction: plain, Memory: memory}, t.with()...)
		if err == nil || !strings.Contains(err.Error(), "time pass") {
			return fmt.Errorf("time stands still, but got %s and error %v", summary(r), err)
		}
	}
	return nil
}

const memory = 64 << 20

// buildsStateFromGuess reports whether an Init or an Opaque actor reads a variable that may not be set yet.
// The engine shows the state that its guess gave until it knows better, and the
// interpreter the right one from the start, so only the ends of runs can be compared.
func (p *program) buildsStateFromGuess() bool {
	return slices.ContainsFunc(p.Roles, func(r role) bool {
		late := func(in instr) bool { return in.Op == opLate }
		return slices.ContainsFunc(r.Init, late) || r.Opaque && slices.ContainsFunc(slices.Concat(r.On[:]...), late)
	})
}

func (p *program) hasOpaque() bool {
	return slices.ContainsFunc(p.Roles, func(r role) bool { return r.Opaque })
}

// retiresTimers reports whether a role's timer handles can get where the engine
// cannot see them, so that it has to give every timer a new one.
func (r role) retiresTimers() bool {
	return r.Concurrent && slices.ContainsFunc(slices.Concat(r.On[:]...), func(in instr) bool { return in.Op == opAfter })
}

var errSkipped = errors.New("skipped")

// with adds the program's Discard to some properties.
func (t *trial) with(props ...sched.Property) []sched.Property {
	if len(t.Discard) == 0 {
		return props
	}
	return append(slices.Clone(props), properties.Always("discard", func(w *sched.World) error {
		if t.Discard.holds(look(w)) {
			return sched.Discard
		}
		return nil
	}))
}

// A smallGraph gives a second worker nothing to do, so only the search for many
// properties together spends time on trying one.
const smallGraph = 500

// explore searches with and without reduction at 1 and 4 workers, has judge look
// at each result, and checks what must hold of any search.
func (t *trial) explore(sys sched.System, props []sched.Property, judge func(sched.Result) error) error {
	props = t.with(props...)
	states := map[bool]int{}
	crews := []int{1, 4}
	if len(t.graph) < smallGraph && len(props) < 4 {
		crews = crews[:1]
	}
	for _, plain := range []bool{true, false} {
		var first string
		for _, workers := range crews {
			r, err := sched.Explore(context.Background(), sys, sched.Options{Workers: workers, NoReduction: plain, Memory: memory}, props...)
			if strings.Contains(r.Reason, "memory limit") && t.hasOpaque() {
				return fmt.Errorf("%w: an Opaque actor has too many histories", errSkipped)
			}
			if err != nil && strings.Contains(err.Error(), "had not set yet") && t.uses(opLate) {
				return fmt.Errorf("%w: a child acts on a variable before it is set", errSkipped)
			}
			if err == nil {
				err = judge(r)
			}
			if err == nil && workers == 1 {
				first, err = summary(r), replays(sys, r, props)
			} else if err == nil && summary(r) != first {
				err = fmt.Errorf("got %s, but one worker got %s", summary(r), first)
			}
			if err != nil {
				return fmt.Errorf("NoReduction %t, %d workers: %w", plain, workers, err)
			}
			if r.Verdict != sched.Violated {
				states[plain] = r.States
			}
		}
	}
	if states[false] < states[true] {
		t.seen["reduced"]++
	}
	return nil
}

func summary(r sched.Result) string {
	text := fmt.Sprintf("%v in %d states", r.Verdict, r.States)
	if v := r.Violation; v != nil {
		text += fmt.Sprintf(" (%s: %v; %v)", v.Property, v.Err, v.Schedule)
	}
	if r.Reason != "" {
		text += " (" + r.Reason + ")"
	}
	return text
}

// replays checks that a violation's seed leads to the same violation.
func replays(sys sched.System, r sched.Result, props []sched.Property) error {
	if r.Violation == nil || r.Violation.Property == "Sometimes" {
		return nil
	}
	s, err := sched.ParseSchedule(r.Violation.Schedule.String())
	if err != nil {
		return fmt.Errorf("the seed does not parse: %w", err)
	}
	again, err := sched.Replay(sys, s, props...)
	if err != nil {
		return fmt.Errorf("%s does not replay: %w", summary(r), err)
	}
	if again.Violation == nil || again.Violation.Property != r.Violation.Property {
		return fmt.Errorf("%s replays as %s", summary(r), summary(again))
	}
	return nil
}

// passing returns the verdicts that a search may give when it finds nothing.
// Under a bound on steps there can be two, since whether a search runs into the
// bound depends on which worlds it takes for the same.
func (t *trial) passing(q question) []sched.Verdict {
	switch {
	case slices.ContainsFunc(t.graph, func(n *node) bool { return n.cut }):
		return []sched.Verdict{sched.Bounded}
	case t.steps == unbounded:
		return []sched.Verdict{sched.Proved}
	case q.violated(t.graph, unbounded) || q.loops(t.graph):
		return []sched.Verdict{sched.Bounded}
	}
	return []sched.Verdict{sched.Proved, sched.Bounded}
}

// verdicts returns those that a search for q may give.
func (t *trial) verdicts(q question) []sched.Verdict {
	loops := q.loops(t.graph)
	switch {
	case q.violated(t.graph, t.steps) || loops && t.steps == unbounded:
		return []sched.Verdict{sched.Violated}
	case loops: // The bound may hide the cycle.
		return []sched.Verdict{sched.Violated, sched.Bounded}
	}
	return t.passing(q)
}

func (t *trial) compareVerdicts(q question) error {
	want := t.verdicts(q)
	t.seen[fmt.Sprint(q.name, " violated: ", want[0] == sched.Violated)]++
	t.seen[want[0].String()]++
	if q.loops(t.graph) && !q.violated(t.graph, unbounded) {
		t.seen[q.name+" violated by a cycle"]++
	} else if q.name == "Termination" && want[0] == sched.Proved && t.graph.cyclic() {
		t.seen["only unfair cycles"]++
	}
	if t.Premise != nil && q.name != "Sometimes" {
		if err := t.compareSample(q, want[0] == sched.Violated); err != nil {
			return err
		}
	}
	return t.explore(t.sys, []sched.Property{q.property}, func(r sched.Result) error {
		if !slices.Contains(want, r.Verdict) || r.Violation != nil && r.Violation.Property != q.name {
			return fmt.Errorf("got %s, want one of %v", summary(r), want)
		}
		return nil
	})
}

// compareSample checks that sampling finds no violation where there is none, and
// that one which it finds is still one when it is shrunk and replayed.
func (t *trial) compareSample(q question, violated bool) error {
	found, err := t.sample(t.sys, q.property)
	switch {
	case err != nil || found.Violation == nil:
		return err
	case !violated || found.Violation.Property != q.name:
		return fmt.Errorf("sampled %s, which is no violation", summary(found))
	}
	props := t.with(q.property)
	shrunk, err := sched.Shrink(t.sys, found.Violation.Schedule, props...)
	if err != nil || shrunk.Violation == nil || shrunk.Violation.Property != q.name {
		return fmt.Errorf("sampled %s, which shrinks to %s with error %v", summary(found), summary(shrunk), err)
	}
	t.seen["shrunk"]++
	return errors.Join(replays(t.sys, found, props), replays(t.sys, shrunk, props))
}

// compareTogether checks that the properties that hold still do when asked at
// once, and that among them a crash or a deadlock is found without being asked for.
func (t *trial) compareTogether(all []question) error {
	var holding []sched.Property
	var culprits []string
	for _, q := range all {
		if q.owing != nil && t.Premise == nil {
			continue
		}
		if t.verdicts(q)[0] != sched.Violated {
			holding = append(holding, q.property)
		} else if implicit, ok := map[string]string{"NoCrash": "crash", "NoDeadlock": "deadlock"}[q.name]; ok {
			culprits = append(culprits, implicit)
		}
	}
	strict := t.sys
	strict.AllowCrashes, strict.AllowDeadlock = false, false
	judge := func(r sched.Result) error {
		if r.Verdict == sched.Incomplete || r.Violation != nil && !slices.Contains(culprits, r.Violation.Property) {
			return fmt.Errorf("got %s, but the only violations are %q", summary(r), culprits)
		}
		return nil
	}
	// A sample is no evidence against Sometimes or, in an endless run, liveness.
	if r, err := t.sample(strict); err != nil {
		return err
	} else if err := errors.Join(judge(r), replays(strict, r, t.with())); err != nil {
		return fmt.Errorf("sampled: %w", err)
	}
	return t.explore(strict, holding, func(r sched.Result) error {
		if r.Violation == nil && len(culprits) > 0 {
			return fmt.Errorf("got %s, want one of %q", summary(r), culprits)
		}
		return judge(r)
	})
}

func (t *trial) sample(sys sched.System, props ...sched.Property) (sched.Result, error) {
	if sys.Bounds.Steps == 0 && t.graph.cyclic() {
		sys.Bounds.Steps = 60
	}
	r, err := sched.Sample(context.Background(), sys, sched.Options{Runs: 20, Seed: 1}, t.with(props...)...)
	if err != nil {
		err = fmt.Errorf("sampled: %w", err)
	}
	return r, err
}

// An outcome is a world that a property was shown.
type outcome struct {
	view   view
	digest int
	final  bool
}

// compareOutcomes compares the worlds that properties are shown. It does so
// three times, since the more they look at, the less a search may reduce.
func (t *trial) compareOutcomes() error {
	got := map[outcome]bool{}
	atEnd := properties.AtEnd("outcomes", func(w *sched.World) error {
		got[outcome{view: look(w), final: true}] = true
		return nil
	})
	always := properties.Always("worlds", func(w *sched.World) error {
		// It may be called on a discarded world, where its answer is ignored.
		if v := look(w); !t.Discard.holds(v) {
			got[outcome{view: v}] = true
		}
		return nil
	})
	observer := properties.Observer[int, logged]{
		Name: "events",
		On: func(digest int, from actor.ID, e logged) (int, error) {
			return fold(digest, int(from), e.Value), nil
		},
		AtEnd: func(digest int, w *sched.World) error {
			got[outcome{look(w), digest, true}] = true
			return nil
		},
	}
	for _, probe := range []struct {
		name     string
		props    []sched.Property
		remember memo
		midway   bool
	}{
		{"outcomes", []sched.Property{atEnd}, forgetful, false},
		{"outcomes and events", []sched.Property{observer}, digest, false},
		{"outcomes and worlds", []sched.Property{atEnd, always}, forgetful, true},
	} {
		if probe.midway && t.buildsStateFromGuess() {
			continue
		}
		want := map[outcome]bool{}
		for _, v := range t.graph.walk(t.steps, probe.remember) {
			n := t.graph[v.node]
			if n.finished() {
				want[outcome{n.view, v.memory, true}] = true
			}
			if probe.midway {
				want[outcome{view: n.view}] = true
			}
		}
		clear(got)
		err := t.explore(t.sys, probe.props, func(r sched.Result) error {
			defer clear(got)
			if r.Verdict != sched.Proved && r.Verdict != sched.Bounded {
				return fmt.Errorf("got %s", summary(r))
			}
			return errors.Join(subset("invented", got, want), subset("lost", want, got))
		})
		if err == nil {
			if _, err = t.sample(t.sys, probe.props...); err == nil {
				err = subset("sampled", got, want)
			}
		}
		if err != nil {
			return fmt.Errorf("%s: %w", probe.name, err)
		}
	}
	return nil
}

func subset(complaint string, some, all map[outcome]bool) error {
	var extra []string
	for o := range maps.Keys(some) {
		if !all[o] {
			extra = append(extra, fmt.Sprintf("%+v", o))
		}
	}
	if len(extra) == 0 {
		return nil
	}
	return fmt.Errorf("%s %d, such as %s", complaint, len(extra), slices.Min(extra))
}
