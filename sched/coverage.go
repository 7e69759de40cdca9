package sched

import (
	"github.com/doubletake-go/doubletake/internal/lookalike"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/replay"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// Witness is a run that ends in a world where a Sometimes holds.
type Witness struct {
	Property string
	Schedule Schedule
}

// cover says what a check that passed has exercised and what not, given any runs that
// a search has found for Sometimes. It returns an error if the check was empty by mistake.
func (r *Result) cover(m *machine.Machine, found [][]schedule.Step) error {
	if r.Verdict == Incomplete || r.Verdict == Violated {
		return nil
	}
	least := lookalike.Similar
	if r.Runs == 1 {
		least = lookalike.Twins // One run sees too few of the system's types to say more.
	}
	if err := m.NearMiss(least); err != nil {
		return err
	}
	r.Gaps = m.Gaps()
	for _, steps := range found {
		replay.Loose(m.NewRun(), steps)
	}
	for _, w := range m.Witnesses() {
		r.Witnesses = append(r.Witnesses, Witness{w.Property, publish(w.Schedule)})
	}
	return nil
}
