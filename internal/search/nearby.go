package search

import (
	"context"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// Finder makes small searches for a shrinker. Its effort is counted in work and
// not in time, so that what it finds is the same on any machine.
type Finder struct {
	s *searcher
}

// NewFinder returns a finder whose searches share what they learn.
func NewFinder(ctx context.Context, m *machine.Machine) *Finder {
	s := newSearcher(ctx, m, Options{})
	s.maxVariants = 1024
	return &Finder{s}
}

// Shortest returns the fewest steps, and at most so many, that take the run on to
// a breach of the property. If there are none, complete says that it looked
// everywhere.
func (f *Finder) Shortest(r *machine.Run, property string, steps, effort int) (path []schedule.Step, found, complete bool) {
	sw := f.sweep(r, effort, steps, func(b *machine.Breach) bool { return b.Property == property })
	defer sw.visited.Free()
	if at := sw.found(); at != nil {
		return sw.path(at), true, true
	}
	return nil, false, sw.limit == "" && !f.s.interrupted()
}

// Cycle looks from the start for a fair cycle that breaks a property.
func (f *Finder) Cycle(start *machine.Run, effort int) *schedule.Schedule {
	sw := f.sweep(start, effort, machine.Unbounded, func(*machine.Breach) bool { return false })
	defer sw.visited.Free()
	// The states seen before the effort ran out may hold a cycle.
	f.s.spent = nil
	e := explorer{searcher: f.s, phase: whole, bound: sw.depth + 1, wants: sw.wants}
	_, lasso := e.lasso(sw)
	return lasso
}

func (f *Finder) sweep(r *machine.Run, effort, bound int, wants func(*machine.Breach) bool) *sweep {
	s := f.s
	actors, cells := r.Size()
	s.wanted.actors, s.wanted.cells = max(s.wanted.actors, actors), max(s.wanted.cells, cells)
	used := func() int { return s.work + workPerStep*s.m.Runner.Calls }
	limit := used() + effort
	s.monitor.states.Store(0)
	s.spent = func() bool { return used()+int(s.monitor.states.Load()) > limit || s.m.CacheFull() }
	return s.sweep(1, func() *sweep {
		return &sweep{root: s.memo.encodeRun(r), tracing: true, bound: bound, wants: wants}
	})
}
