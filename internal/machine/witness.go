package machine

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/schedule"
)

// The most steps that an Exhibit keeps. With processes it keeps more, since a report folds most away.
const maxExhibit, maxProcessExhibit = 1000, 50_000

// Witness is the start of a run: up to the world that met a Sometimes, or as much as
// an Exhibit keeps.
type Witness struct {
	Property string
	Schedule schedule.Schedule
}

// Witnesses returns the first run on this machine that met each Sometimes, and the
// first of all if there is an Exhibit.
func (b *rulebook) Witnesses() (witnesses []Witness) {
	for _, r := range b.rules {
		if r.witness != nil {
			witnesses = append(witnesses, *r.witness)
		}
	}
	return witnesses
}

// beginWitnessing makes the run keep its steps if a rule may want them.
func (r *Run) beginWitnessing() {
	r.witnessing, r.exhibit, r.wishes = false, nil, nil
	if r.Blind || r.procs != nil {
		return
	}
	r.witnessing = r.m.unwitnessed != 0
	for _, rule := range r.m.byKind[Exhibit] {
		if rule.witness == nil {
			rule.witness = &Witness{Property: rule.Name}
			r.witnessing, r.exhibit = true, rule.witness
		}
	}
}

// witness hands the steps so far to the rules that want them.
func (r *Run) witness() {
	if r.exhibit != nil && r.Len <= maxExhibit && !r.Over() {
		r.exhibit.Schedule.Steps = slices.Clip(r.Steps)
	}
	for _, rule := range r.m.byKind[Sometimes] {
		switch wish := (Wish{r.Len, r.m, rule}); {
		case rule.goal&r.m.unwitnessed&r.Judgement.Met == 0:
		case r.procs == nil:
			wish.Grant(schedule.Schedule{Steps: slices.Clone(r.Steps)})
		case !slices.ContainsFunc(r.wishes, func(w Wish) bool { return w.rule == rule }):
			r.wishes = append(r.wishes, wish)
		}
	}
}

// Wish is a rule's wish to have the first steps of a run as its Witness. A run with
// processes is not written down as it goes, so its driver has to grant that.
type Wish struct {
	Length int
	m      *Machine
	rule   *rule
}

// Wishes returns the run's wishes, and if exhibit is set one for each Exhibit that has no witness yet.
func (r *Run) Wishes(exhibit bool) []Wish {
	wishes := r.wishes
	for _, rule := range r.m.byKind[Exhibit] {
		if length := min(r.Len, maxProcessExhibit); exhibit && rule.witness == nil {
			wishes = append(wishes, Wish{length, r.m, rule})
		}
	}
	return wishes
}

// Grant gives the rule its witness.
func (w Wish) Grant(s schedule.Schedule) {
	w.rule.witness = &Witness{w.rule.Name, s}
	w.m.unwitnessed &^= w.rule.goal
}
