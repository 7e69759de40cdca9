package machine

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/schedule"
)

// maxExhibit is how many steps of a run an Exhibit keeps.
const maxExhibit = 1000

// Witness is the start of a run: up to the world that met a Sometimes, or as much as
// an Exhibit keeps.
type Witness struct {
	Property string
	Steps    []schedule.Step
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
	r.witnessing, r.exhibit = false, nil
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
		r.exhibit.Steps = slices.Clip(r.Steps)
	}
	for _, rule := range r.m.byKind[Sometimes] {
		if rule.goal&r.m.unwitnessed&r.Judgement.Met != 0 {
			rule.witness = &Witness{rule.Name, slices.Clone(r.Steps)}
			r.m.unwitnessed &^= rule.goal
		}
	}
}
