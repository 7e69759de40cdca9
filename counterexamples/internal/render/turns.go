package render

import (
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/sched"
)

const (
	// A run with no more operations than this is shown whole.
	fewOperations, fewWhenPassing = 10, 150
	// mostCauses is how many preemptions and the like get their surroundings shown.
	mostCauses = 8
	// Of a turn with more operations than shortTurn, only the last are shown, and the
	// last that touch what a cause of the failure did.
	shortTurn, lastOperations, hotOperations = 5, 2, 4
)

// turn is a step of one goroutine.
type turn struct {
	span
	who party
	// objects are the locks, channels and so on that it used, in order.
	objects []string
	// preempted, ahead and stuck are the ways in which it may be a cause of the failure.
	preempted, ahead, stuck bool
	wanted                  bool
}

type turns []*turn

// keepTurns keeps the steps of goroutines that explain the run.
func (d *digester) keepTurns(failed bool) {
	all, operations := d.turns()
	if operations <= fewOperations || !failed && operations <= fewWhenPassing {
		all.want()
	}
	causes, hot := 0, []string(nil)
	for i, t := range slices.Backward(all) {
		if !t.preempted && !t.ahead && !t.stuck {
			continue
		}
		if causes++; causes > mostCauses {
			break
		}
		hot = append(hot, last(t.objects, 3)...)
		switch t.wanted = true; {
		case t.preempted:
			all[i+1:].wantInterruption(t)
		case t.stuck:
			all[:i].rivalsOf(t.who, last(t.objects, 1)).lastOfEach(2).want()
		default:
			first(all[i+1:], 1).want()
		}
	}
	// If a property broke and no goroutine was held back, what they did last explains nothing.
	if len(all) > 0 && (causes > 0 || !failed || slices.ContainsFunc(d.trace, failsInside)) {
		all.wantEnd()
		hot = append(hot, last(all[len(all)-1].objects, 3)...)
	}
	for _, t := range all {
		if t.wanted {
			d.keepTurn(t, hot)
		}
	}
}

func failsInside(e sched.Event) bool {
	return isFailure(&e) || e.Kind == sched.EventCrash && e.Goroutine != ""
}

// wantEnd wants the last turn, and what led up to it.
func (ts turns) wantEnd() {
	end := ts[len(ts)-1]
	end.wanted = true
	ts.rivalsOf(end.who, last(end.objects, 3)).lastOfEach(2).want()
	if len(end.objects) == 0 { // Nothing ties it to any one earlier turn.
		last(ts, 3).want()
		last(ts.of(end.who), 2).want()
	}
}

func (d *digester) turns() (all turns, operations int) {
	for _, s := range d.steps {
		t := &turn{span: s}
		for i := s.from; i < s.to; i++ {
			e := &d.trace[i]
			// A pause holds a goroutine back just as a preemption does.
			held := e.Kind == sched.EventSwitch || e.Kind == sched.EventPause
			if e.Goroutine == "" || weightOf(e) != inner && !held && !isFailure(e) && e.Kind != sched.EventCrash {
				continue
			}
			t.who = party{e.Actor, e.Goroutine}
			t.preempted = t.preempted || held
			t.ahead = t.ahead || e.Kind == sched.EventAhead
			t.stuck = t.stuck || e.Kind == sched.EventBlock && e.Detail != ""
			if held || e.Kind == sched.EventSync || e.Kind == sched.EventBlock {
				if object := objectOf(e); object != "" {
					t.objects = append(t.objects, object)
				}
				operations++
			}
		}
		if t.who.goroutine != "" {
			all = append(all, t)
		}
	}
	return all, operations
}

// objectOf returns the number of the lock, channel or the like that an operation is on, if any.
func objectOf(e *sched.Event) string {
	_, object, _ := strings.Cut(e.Value, " #")
	return object
}

// wantInterruption takes the turns after a preemption. It wants the one in which the
// victim goes on, and those before it that used what the victim was using.
func (ts turns) wantInterruption(victim *turn) {
	if back := slices.IndexFunc(ts, func(t *turn) bool { return t.who == victim.who }); back >= 0 {
		ts[back].wanted, ts = true, ts[:back]
	}
	if rivals := ts.rivalsOf(victim.who, last(victim.objects, 3)); len(rivals) > 0 {
		first(rivals, 2).want()
		last(rivals, 2).want()
	} else {
		first(ts, 1).want()
	}
}

func (ts turns) want() {
	for _, t := range ts {
		t.wanted = true
	}
}

func (ts turns) of(who party) turns {
	return slices.DeleteFunc(slices.Clone(ts), func(t *turn) bool { return t.who != who })
}

// rivalsOf returns the turns in which others used one of the objects.
func (ts turns) rivalsOf(who party, objects []string) turns {
	return slices.DeleteFunc(slices.Clone(ts), func(t *turn) bool {
		return t.who == who || !slices.ContainsFunc(t.objects, func(o string) bool { return slices.Contains(objects, o) })
	})
}

// lastOfEach returns the last turn of each of the last n goroutines.
func (ts turns) lastOfEach(n int) (found turns) {
	for _, t := range slices.Backward(ts) {
		if len(found) < n && len(found.of(t.who)) == 0 {
			found = append(found, t)
		}
	}
	return found
}

func first[S ~[]E, E any](s S, n int) S { return s[:min(n, len(s))] }
func last[S ~[]E, E any](s S, n int) S  { return s[max(0, len(s)-n):] }

// announcesStart reports whether an event only counts the goroutine that starts next.
func (d *digester) announcesStart(i int) bool {
	e := &d.trace[i]
	return e.Kind == sched.EventSync && strings.HasPrefix(e.Value, "WaitGroup.") && i+1 < len(d.trace) && d.trace[i+1].Kind == sched.EventGo
}

func (d *digester) keepTurn(t *turn, hot []string) {
	var operations []int
	for i := t.from; i < t.to; i++ {
		switch e := &d.trace[i]; {
		case d.announcesStart(i):
		case e.Kind == sched.EventSync || e.Kind == sched.EventBlock:
			operations = append(operations, i)
		case e.Kind == sched.EventExit:
			// That it ends is worth a line only if it has no other.
			dies := i+1 < t.to && d.trace[i+1].Kind == sched.EventDeath
			d.kept[i] = len(operations) == 0 && !dies && (i == 0 || d.trace[i-1].Kind != sched.EventSpawn)
		case weightOf(e) != inner:
			d.kept[i] = true
		}
	}
	if len(operations) > shortTurn {
		touching := slices.DeleteFunc(slices.Clone(operations), func(i int) bool { return !slices.Contains(hot, objectOf(&d.trace[i])) })
		operations = slices.Concat(last(touching, hotOperations), last(operations, lastOperations))
	}
	for _, i := range operations {
		d.kept[i] = true
	}
}
