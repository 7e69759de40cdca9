package render

import (
	"cmp"
	"slices"

	"github.com/doubletake-go/doubletake/sched"
)

// weight says how readily the digest leaves an event out.
type weight int

const (
	traffic  weight = iota // messages, and whatever else actors do
	landmark               // never left out
	remark                 // what the program chose to say
	inner                  // the workings of goroutines
	passing                // of time
)

// These say how many steps a digest keeps for their remarks, and for their traffic.
const mostRemarks, mostTraffic = 120, 100

func weightOf(e *sched.Event) weight {
	k := kinds[e.Kind]
	if k.mishap || isFailure(e) {
		return landmark
	}
	return k.weight
}

func isFailure(e *sched.Event) bool { return e.Kind == sched.EventLog && e.Detail != "" }

// digester chooses the events of a digest.
type digester struct {
	trace []sched.Event
	kept  []bool
	steps []span
}

// span is the events of one step.
type span struct{ from, to int }

// Digest returns what a person needs of a run with processes, which may have taken
// thousands of steps: faults, time, remarks and traffic, and only those steps of
// goroutines that are near a preemption or the failure. Steps are numbered afresh, and
// an EventFold stands where some are left out.
//
// Saved files hold digests, so a change here makes them diverge.
func Digest(trace []sched.Event, failed bool) []sched.Event {
	d := &digester{trace: trace, kept: make([]bool, len(trace))}
	for i := range trace {
		if i == 0 || trace[i].Step != trace[i-1].Step {
			d.steps = append(d.steps, span{from: i})
		}
		d.steps[len(d.steps)-1].to = i + 1
		d.kept[i] = weightOf(&trace[i]) == landmark
	}
	d.keepNearLandmarks(remark, mostRemarks)
	d.keepNearLandmarks(traffic, mostTraffic)
	d.keepTurns(failed)
	return d.gather(d.introduce())
}

func (d *digester) has(s span, w weight) bool {
	return slices.ContainsFunc(d.trace[s.from:s.to], func(e sched.Event) bool { return weightOf(&e) == w })
}

// keepNearLandmarks keeps the events of one weight, in at most so many steps: those
// nearest to a mishap, to the start and above all to the end.
func (d *digester) keepNearLandmarks(w weight, most int) {
	const endFavour = 4
	type candidate struct {
		span
		distance int // counted in candidates
	}
	var candidates []candidate
	since, first := 0, 0
	approach := func(favour int) {
		for i := first; i < len(candidates); i++ {
			candidates[i].distance = min(candidates[i].distance, (len(candidates)-1-i)/favour)
		}
	}
	for _, s := range d.steps {
		if d.has(s, w) {
			candidates = append(candidates, candidate{s, since})
			since++
		}
		if slices.ContainsFunc(d.trace[s.from:s.to], func(e sched.Event) bool { return kinds[e.Kind].mishap }) {
			approach(1)
			since, first = 0, len(candidates)
		}
	}
	first = 0
	approach(endFavour)
	slices.Reverse(candidates) // Among equals the later is kept.
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.distance, b.distance) })
	for _, c := range candidates[:min(most, len(candidates))] {
		for i := c.from; i < c.to; i++ {
			d.kept[i] = d.kept[i] || weightOf(&d.trace[i]) == w
		}
	}
}

// introduce keeps the start of each goroutine that is shown at work, and returns those.
func (d *digester) introduce() (shown map[party]bool) {
	shown = map[party]bool{}
	for i := len(d.trace) - 1; i >= 0; i-- {
		e := &d.trace[i]
		if e.Kind == sched.EventGo {
			d.kept[i] = shown[party{e.Actor, e.Value}]
		}
		if w := weightOf(e); d.kept[i] && (w == inner || w == landmark) {
			shown[party{e.Actor, e.Goroutine}] = true
		}
	}
	return shown
}

// gather returns the events that are kept, with the folds and waits between them.
func (d *digester) gather(shown map[party]bool) (digest []sched.Event) {
	var (
		step, folded int
		missed       bool // something other than the workings of goroutines has been folded
		waits        []sched.Event
	)
	passTime := func() {
		if len(waits) > 0 {
			digest = append(digest, sched.Event{Step: step, Kind: sched.EventWait, Detail: elapsed(waits...).String()})
			waits = waits[:0]
		}
	}
	fold := func(n int, unit string) {
		if n > 1 {
			unit += "s"
		}
		digest = append(digest, sched.Event{Step: step, Kind: sched.EventFold, Detail: thousands(n) + " " + unit})
	}
	for _, s := range d.steps {
		if !slices.Contains(d.kept[s.from:s.to], true) {
			if e := d.trace[s.from]; e.Kind == sched.EventWait {
				waits = append(waits, e)
			} else {
				folded++
				missed = missed || d.has(s, remark) || d.has(s, traffic)
			}
			continue
		}
		step++
		if folded > 0 && (missed || d.showsWork(s)) {
			fold(folded, "step")
			folded, missed = 0, false
		}
		passTime()
		skipped, atWork := 0, d.showsWork(s)
		for i, e := range d.trace[s.from:s.to] {
			switch {
			case d.kept[s.from+i]:
				if skipped > 0 {
					fold(skipped, "operation")
				}
				if e.Step, skipped = step, 0; !shown[party{e.Actor, e.Goroutine}] {
					e.Goroutine = ""
				}
				digest = append(digest, e)
			case e.Kind == sched.EventWait:
				waits = append(waits, e)
			case e.Kind == sched.EventSync && atWork && !d.announcesStart(s.from+i):
				skipped++
			}
		}
	}
	step++
	passTime()
	return digest
}

// showsWork reports whether the digest has a goroutine's operations in the step.
func (d *digester) showsWork(s span) bool {
	for i := s.from; i < s.to; i++ {
		if e := &d.trace[i]; d.kept[i] && (e.Kind == sched.EventSwitch || weightOf(e) == inner && e.Kind != sched.EventGo) {
			return true
		}
	}
	return false
}
