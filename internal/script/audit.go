package script

import (
	"context"
	"slices"

	"github.com/doubletake-go/doubletake/internal/seam"
)

// An audit comes last, when the size of the model is known, and runs everything
// again in rounds. So a late situation gets as many reruns as an early one, and a
// check that finds a violation pays nothing.
//
// Its effort is counted in units of work, so it is the same on any machine. An
// operation is one unit, and value.Value.Units gives those of a value that is copied.
const (
	callUnits = 2
	// A search's ample effort takes a few tens of milliseconds, and its basic effort a few milliseconds.
	ampleUnits, basicUnits = 3 << 17, 1 << 14

	// Go walks a map of two entries in the same order 7 times in 8, so enoughRounds of
	// reruns miss a dependence on that order once in 5,000 audits.
	enoughRounds = 64
	// Fewer rounds than this are not worth an ample effort.
	usefulRounds = 16

	// maxAudited bounds each list of scripts.
	maxAudited = 1 << 13
)

// MaxRounds caps the rounds of every audit. Only a test suite lowers it, before
// it checks thousands of programs that are deterministic by construction.
var MaxRounds = 2048

// effort is how much work an audit may do on one list of jobs.
type effort struct {
	// ample is the most that it spends to reach enoughRounds.
	ample int
	// basic is what it spends in any case. That buys a tiny model many more rounds,
	// for randomness that seldom shows.
	basic int
}

// effort returns what a check can afford after so many runs and steps. A sample
// pays in proportion, since one test may make thousands of tiny ones.
func (r *Runner) effort(runs, steps int) effort {
	e := effort{ample: ampleUnits, basic: basicUnits + min(steps/256, 1<<24)}
	if runs = min(runs, 1<<16); r.mode == Sampled {
		e = effort{ample: min(e.ample, max(24*runs, steps/4)), basic: min(e.basic, 16*runs)}
	}
	return e
}

// rounds returns how often jobs of so many units in all are to be done.
func (e effort) rounds(units int) int {
	rounds := e.basic / units
	if e.ample/units >= usefulRounds {
		rounds = max(rounds, min(e.ample/units, enoughRounds))
	}
	return min(rounds, MaxRounds)
}

// audit holds the scripts to run again, each by its last node.
type audit struct {
	all spread[*Node]
	// withMap holds those that were given a map, which are the likeliest to differ.
	withMap spread[*Node]
	// stopped says that a context ended while there were jobs to do.
	stopped bool
}

// keepForAudit offers the audit a run whose new nodes begin at n.
func (r *Runner) keepForAudit(n *Node, run []entry) {
	if r.mode < Sampled {
		return
	}
	for n.next != nil {
		n = n.next
	}
	if !n.Ends() {
		return // The run was cut short, and the run that extends it will cover it.
	}
	if r.audit.all.wants() {
		r.audit.all.add(n, maxAudited)
	}
	if (recorded{n.Attempt, run}).given(hasMap) && r.audit.withMap.wants() {
		r.audit.withMap.add(n, maxAudited)
	}
}

// Audit runs scripts and properties again, as often as the size of the model
// allows, and fails the guard if any of them differs. Call it before reporting a
// pass, with the runs and steps that the check took. It reports false if ctx ended
// first.
func (r *Runner) Audit(ctx context.Context, runs, steps int) (done bool) {
	e := r.effort(runs, steps)
	// Properties go first, since running Main again may replace an error that
	// they compare with. However large the model, each is asked something.
	r.rulings.spent = 0
	r.askAgain()
	r.repeat(ctx, r.rulings.jobs(r), effort{min(e.ample, ampleUnits/2), e.basic / 2})
	// Writes through a state to a package-level or captured variable are undone after each run. They are
	// put back here, to catch an intent or a property that reads it by name. Init and Main are left out.
	r.Values.AsWritten(func() {
		intents := slices.DeleteFunc(slices.Clone(r.audit.all.items), func(n *Node) bool { return n.Attempt.Message == nil })
		for _, j := range append(r.rulings.jobs(r), r.jobs(intents, nil)...) {
			if r.guard.Err() == nil && ctx.Err() == nil {
				j.run()
			}
		}
	})
	var twins map[*seam.Behavior]*seam.Behavior
	if r.audit.all.complete() {
		twins = map[*seam.Behavior]*seam.Behavior{}
	}
	rounds, spent := r.repeat(ctx, r.jobs(r.audit.all.items, twins), e)
	if rounds < enoughRounds {
		// A sample spends more on these than its share, up to what a search would.
		r.repeat(ctx, r.jobs(r.audit.withMap.items, nil), effort{ample: min(ampleUnits, 16*e.ample) - spent})
	}
	r.settleEarly(rounds)
	return !r.audit.stopped
}

// repeat does the jobs in order, for as many rounds as the effort pays for.
func (r *Runner) repeat(ctx context.Context, jobs []job, e effort) (rounds, spent int) {
	units := 0
	for _, j := range jobs {
		units += j.units
	}
	rounds = e.rounds(max(units, 1))
	for i := 0; i < rounds*len(jobs) && r.guard.Err() == nil; i++ {
		if r.audit.stopped = ctx.Err() != nil; r.audit.stopped {
			break
		}
		jobs[i%len(jobs)].run()
	}
	return rounds, rounds * units
}

// job runs one piece of user code again and compares it.
type job struct {
	units int
	run   func()
}

// jobs returns a job for each script.
//
// Unless twins is nil, a job that spawns puts its new closures there, and the
// jobs of its children use them. Each round is then like a fresh start of the
// program, and shows a map order or a random number that a spawner left in a
// captured variable. That takes every script, in the order in which they first ran.
func (r *Runner) jobs(ends []*Node, twins map[*seam.Behavior]*seam.Behavior) []job {
	inHistory := map[*Node]bool{}
	for _, end := range ends {
		if before := end.Attempt.State.history; before != nil {
			inHistory[before] = true
		}
	}
	jobs := make([]job, 0, len(ends))
	for _, end := range ends {
		if inHistory[end] && end.Did&DidSpawn == 0 {
			continue // The job of a later script runs this one on its way.
		}
		var runs []recorded
		units := 0
		for n := end; n != nil; n = n.Attempt.State.history {
			units += n.units()
		}
		jobs = append(jobs, job{units, func() {
			if runs == nil {
				runs = history(end)
			}
			again := r.rerun(runs, twins)
			if twins != nil && end.Did&DidSpawn != 0 {
				for i, twin := range spawnedBy(again) {
					twins[end.born.code[i]] = twin
				}
			}
		}})
	}
	return jobs
}

// history returns the run that ends at n, after those that built its state if
// that is opaque.
func history(n *Node) (runs []recorded) {
	for ; n != nil; n = n.Attempt.State.history {
		runs = append(runs, recorded{n.Attempt, entries(n)})
	}
	slices.Reverse(runs)
	return runs
}

// rerun repeats a history, and returns its last run, or nil if any differed.
func (r *Runner) rerun(runs []recorded, twins map[*seam.Behavior]*seam.Behavior) (again []entry) {
	if slices.ContainsFunc(runs, func(s recorded) bool { return s.given(hasSentinel) }) {
		twins = nil // See verify.
	}
	state := r.take(runs[0].attempt.State)
	for i, s := range runs {
		if i > 0 {
			state = again[len(again)-1].Note.object
		}
		code := s.attempt.Behavior.Behavior
		if twin := twins[code]; twin != nil {
			code = twin
		}
		if again = r.record(&r.buffers.check, s.attempt, code, state, s.run, nil); !r.agree(s.attempt, s.run, again, true) {
			return nil
		}
	}
	return again
}

// units is the work of the run that ends at n.
func (n *Node) units() int {
	units := callUnits + n.Attempt.State.Value.Units() + n.Attempt.Message.Units()
	for ; n != nil; n = n.Parent {
		units += 1 + n.Value.Units() + n.Given.Value.Units()
	}
	return units
}
