package render

import (
	"slices"

	"github.com/doubletake-go/doubletake/sched"
)

// cellValue is what a cell holds after a passage, as the page shows it.
type cellValue struct {
	Name  string `json:"name"`
	Value string `json:"value"`
	// Step is the step in which it got that value.
	Step int `json:"step"`
}

// cellView follows the cells through a trace. A trace names a cell and no more, so
// cells that share a name are shown as each actor last saw one of them.
type cellView struct {
	// made counts the cells of each name in the whole trace.
	made   map[string]int
	values map[string]string
}

func newCellView(s story) cellView {
	v := cellView{made: map[string]int{}, values: map[string]string{}}
	for _, p := range s.passages {
		for _, e := range p.events {
			if e.Kind == sched.EventNewCell {
				v.made[e.Detail]++
			}
		}
	}
	return v
}

// changes plays the events, and returns the cells that they leave different.
func (v cellView) changes(events []sched.Event) (changed []cellValue) {
	const most = 200
	for _, e := range events {
		if !kinds[e.Kind].showsCell {
			continue
		}
		name := phrase(e.Detail)
		if v.made[e.Detail] > 1 {
			name += ", as " + label(e.Actor, e.Name) + " last saw it"
		}
		if old, known := v.values[name]; known && old == e.Value && e.Diff == "" {
			continue
		}
		v.values[name] = e.Value
		cell := cellValue{name, phrase(e.Value), e.Step}
		if i := slices.IndexFunc(changed, func(c cellValue) bool { return c.Name == name }); i >= 0 {
			changed[i] = cell
		} else if len(changed) < most {
			changed = append(changed, cell)
		}
	}
	return changed
}
