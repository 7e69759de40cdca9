package detour

import (
	"fmt"
	"strings"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/sample"
)

// outcome is enough of a run to tell whether another was the same.
type outcome struct {
	digest uint64
	steps  int
	broken string // the property, if any
	cause  string
}

func (d *driver) outcome() outcome {
	o := outcome{digest: d.digest, steps: d.run.Len}
	if b := d.run.Judgement.Breach; b != nil {
		o.broken, o.cause = b.Property, b.Err.Error()
	}
	return o
}

func (o outcome) String() string {
	if o.broken == "" {
		return fmt.Sprintf("passed in %d steps", o.steps)
	}
	return fmt.Sprintf("broke %s in %d steps (%s)", o.broken, o.steps, o.cause)
}

// repeats makes the last run again, and returns an error unless it is the same. A
// library's cache may have been cold, so a run that ends the same way gets another try.
func (d *driver) repeats(again rerun) error {
	for tries := 2; ; tries-- {
		before := d.outcome()
		if how, err := again(-1); err != nil || how == sample.Cancelled {
			return err
		}
		// The race detector may see a race in any one of several runs that are alike.
		after := d.outcome()
		if before.broken == after.broken && before.digest == after.digest || after.broken == machine.RaceProperty {
			return nil
		}
		if before.broken != after.broken || tries == 1 {
			return d.parting(again, before, after)
		}
	}
}

// parting returns the error for two runs that should have been the same. It makes
// more, with traces, to say where they part.
func (d *driver) parting(again rerun, first, second outcome) error {
	const tries = 20
	where := fmt.Sprintf("one %v,\nand the next %v", first, second)
	var before []machine.Event
	for i := range tries {
		d.run.StartTrace()
		if _, err := again(-1); err != nil {
			return err
		}
		trace := d.run.Trace()
		if at := firstDifference(before, trace); i > 0 && at >= 0 {
			where = fmt.Sprintf("they part after %s:\n- %s\n+ %s", tell(trace, at-1), tell(before, at), tell(trace, at))
			break
		}
		before = trace
	}
	return fmt.Errorf("the same schedule gave two different runs, so there is no verdict: %s\n%s", where, repeatAdvice)
}

const repeatAdvice = "Something outlives a run or escapes the simulation: a global that the code changes, an object made outside Main or the checked function, " +
	"a map keyed by pointers, a file, or a goroutine started earlier. Make all state afresh inside the run"

func firstDifference(a, b []machine.Event) int {
	for i := range max(len(a), len(b)) {
		if i >= len(a) || i >= len(b) || a[i] != b[i] {
			return i
		}
	}
	return -1
}

func tell(trace []machine.Event, i int) string {
	switch {
	case i < 0:
		return "the start"
	case i >= len(trace):
		return "the run is over"
	}
	e := trace[i]
	text := strings.Join(strings.Fields(fmt.Sprintf("step %d, %s %s: %s %s %s", e.Step, e.Name, e.Goroutine, e.Kind, e.Value, e.Detail)), " ")
	if e.Site != "" {
		text += " at " + e.Site
	}
	return text
}
