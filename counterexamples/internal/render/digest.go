package render

import (
	"cmp"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/sched"
)

// weight says how readily the digest leaves an event out.
type weight int

const (
	traffic  weight = iota // messages, and whatever else actors do
	landmark               // never left out
	remark                 // what the program chose to say
	opaque                 // traffic of which only the size can be told
	inner                  // the workings of goroutines
	passing                // of time
)

const (
	// These say how many steps a digest keeps for events of each weight.
	mostRemarks, mostTraffic, mostOpaque = 120, 80, 16
	// A run that has not been shrunk can have any number of preemptions.
	mostSwitches = 30
)

func weightOf(e *sched.Event) weight {
	switch k := kinds[e.Kind]; {
	case k.mishap && k.weight == traffic, isFailure(e):
		return landmark
	case (e.Kind == sched.EventWrite || e.Kind == sched.EventDeliver) && strings.HasSuffix(e.Value, " bytes"):
		return opaque
	default:
		return k.weight
	}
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
	for i, switches := len(trace)-1, 0; i >= 0; i-- {
		if trace[i].Kind == sched.EventSwitch {
			switches++
			d.kept[i] = switches <= mostSwitches
		}
	}
	d.keepNearLandmarks(remark, mostRemarks)
	d.keepNearLandmarks(traffic, mostTraffic)
	d.keepNearLandmarks(opaque, mostOpaque)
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
		if d.shows(s, func(e *sched.Event) bool { return kinds[e.Kind].mishap && weightOf(e) == landmark }) {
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
	var step, folded, silent int
	var missed [passing + 1]bool // The weights in the fold, which gets a line before the next event of one of them.
	var waits []sched.Event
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
		if s.from > 0 { // Steps with no event are folded too, but are worth no line of their own.
			silent += d.trace[s.from].Step - d.trace[s.from-1].Step - 1
		}
		if !slices.Contains(d.kept[s.from:s.to], true) {
			if e := d.trace[s.from]; e.Kind == sched.EventWait {
				waits = append(waits, e)
			} else {
				folded++
				for i := s.from; i < s.to; i++ {
					missed[weightOf(&d.trace[i])] = true
				}
			}
			continue
		}
		step++
		if folded > 0 && (missed[remark] || d.shows(s, isWork) || d.shows(s, func(e *sched.Event) bool { return missed[weightOf(e)] && !isStart(e) })) {
			fold(folded+silent, "step")
			folded, missed = 0, [passing + 1]bool{}
		}
		if passTime(); folded == 0 {
			silent = 0
		}
		// One fold, where the first is missing, counts all the operations left out of a step.
		skipped, isSkipped := 0, func(i int) bool { return !d.kept[i] && d.trace[i].Kind == sched.EventSync && !d.announcesStart(i) }
		for i := s.from; i < s.to; i++ {
			if isSkipped(i) {
				skipped++
			}
		}
		if !d.shows(s, isWork) {
			skipped = 0
		}
		for i, e := range d.trace[s.from:s.to] {
			switch {
			case d.kept[s.from+i]:
				if e.Step = step; !shown[party{e.Actor, e.Goroutine}] {
					e.Goroutine = ""
				}
				digest = append(digest, e)
			case e.Kind == sched.EventWait:
				waits = append(waits, e)
			case skipped > 0 && isSkipped(s.from+i):
				fold(skipped, "operation")
				skipped = 0
			}
		}
	}
	step++
	passTime()
	return digest
}

// shows reports whether the digest has such an event in the step.
func (d *digester) shows(s span, such func(*sched.Event) bool) bool {
	for i := s.from; i < s.to; i++ {
		if d.kept[i] && such(&d.trace[i]) {
			return true
		}
	}
	return false
}

func isStart(e *sched.Event) bool { return e.Kind == sched.EventGo }

func isWork(e *sched.Event) bool {
	return e.Kind == sched.EventSwitch || weightOf(e) == inner && !isStart(e)
}
