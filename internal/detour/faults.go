package detour

import (
	"cmp"
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// mark says when a fault is to strike. Half are placed by steps, which favours the
// moments when much is going on, and half by time, which finds the idle ones.
type mark struct {
	kind schedule.Kind
	step int
	at   time.Duration
}

// faultPlan holds a run's marks.
type faultPlan struct {
	byStep, byTime []mark // those to come, in order
	// byOffer holds, for each fault, at which of its offers inside a step it strikes.
	byOffer  [schedule.Kinds][]int
	offers   machine.Budget
	duration time.Duration // that the run is expected to have
	last     machine.Move
}

func (p *faultPlan) draw(d *dice, m *machine.Machine, budget *machine.Budget, expected *extent) {
	p.byStep, p.byTime, p.last, p.duration = p.byStep[:0], p.byTime[:0], machine.Move{}, expected.duration
	if m.Faults == (machine.Budget{}) {
		return
	}
	p.offers = machine.Budget{}
	for _, kind := range schedule.Faults {
		// A fault can lengthen a run, so there is room past its expected end.
		steps, offers := expected.steps+1+expected.steps/8, expected.offers[kind]
		count := min(budget[kind], steps)
		if d.oneIn(2) {
			count = d.below(count + 1)
		}
		inside := 0
		for range count {
			switch {
			case kind == schedule.Duplicate, kind == schedule.Drop && offers > 0 && !d.oneIn(3), d.below(steps+offers) < offers:
				inside++
			case expected.duration > 0 && d.oneIn(2):
				p.byTime = append(p.byTime, mark{kind: kind, at: m.Clock.Round(coarse(time.Duration(d.next() % uint64(expected.duration))))})
			default:
				p.byStep = append(p.byStep, mark{kind: kind, step: d.below(steps)})
			}
		}
		p.byOffer[kind] = d.marks(p.byOffer[kind][:0], inside, offers+1+offers/8)
	}
	slices.SortStableFunc(p.byStep, func(a, b mark) int { return cmp.Compare(a.step, b.step) })
	slices.SortStableFunc(p.byTime, func(a, b mark) int { return cmp.Compare(a.at, b.at) })
}

// postpone moves marks that were drawn in the middle of a run to after that point.
func (p *faultPlan) postpone(steps int, now, duration time.Duration) {
	for i := range p.byStep {
		p.byStep[i].step += steps
	}
	for i := range p.byTime {
		p.byTime[i].at += now
	}
	p.duration = duration
}

// coarse keeps the first three or four digits, so that a trace is easy to read.
func coarse(d time.Duration) time.Duration {
	unit := time.Duration(1)
	for d/unit >= 5000 {
		unit *= 10
	}
	return d - d%unit
}

func (p *faultPlan) due() time.Duration {
	if len(p.byTime) == 0 {
		return never
	}
	return p.byTime[0].at
}

// next fills in a fault that is due, if one can strike. A run that can go no further
// without one may get one that was meant for later.
func (p *faultPlan) next(d *driver, dice *dice, going bool, s *schedule.Step) bool {
	for {
		var kind schedule.Kind
		switch {
		case len(p.byStep) > 0 && (p.byStep[0].step <= d.run.Len || !going && dice.oneIn(2)):
			kind, p.byStep = p.byStep[0].kind, p.byStep[1:]
		case len(p.byTime) > 0 && p.byTime[0].at <= d.run.Now():
			kind, p.byTime = p.byTime[0].kind, p.byTime[1:]
		default:
			return false
		}
		if p.aim(d, dice, kind, s) {
			return true
		}
	}
}

// aim picks a victim: half the time the actor that has just moved, whose latest work
// is the likeliest to be unsafe.
func (p *faultPlan) aim(d *driver, dice *dice, kind schedule.Kind, s *schedule.Step) bool {
	r := d.run
	last, _ := r.Size()
	moves := r.ProcessFaults()
	for id := range last + 1 {
		moves = r.FaultMoves(moves, id)
	}
	if mv, ok := r.NetworkMove(); ok {
		moves = append(moves, mv)
	}
	moves = slices.DeleteFunc(moves, func(mv machine.Move) bool {
		return !mv.Kind.IsFault() || mv.Kind.Account() != kind || r.Ready(mv) != machine.Enabled
	})
	if len(moves) == 0 {
		return false
	}
	// Half the time the fault's own kind is preferred, or pauses of single goroutines would crowd out
	// pauses of a whole process.
	sort, recent := moves[dice.below(len(moves))].Kind, dice.oneIn(2)
	if dice.oneIn(2) {
		sort = kind
	}
	moves = prefer(moves, func(mv machine.Move) bool { return mv.Kind == sort })
	moves = prefer(moves, func(mv machine.Move) bool { return recent && mv.Actor == p.last.Actor })
	mv := moves[dice.below(len(moves))]
	*s = schedule.Step{Kind: mv.Kind, Actor: mv.Actor, Index: mv.Index}
	switch kind {
	case schedule.Pause:
		s.Span = pauseSpan(dice, d.m.Clock)
	case schedule.Partition:
		s.Strikes = []schedule.Strike{{Kind: kind, Group: p.split(dice, r.Living(), recent)}}
		s.Span = coarse(time.Duration(dice.next()%uint64(p.duration/2+time.Second)) >> (dice.below(4) * dice.below(3)))
	}
	return true
}

// prefer keeps the moves that are wanted, unless there are none.
func prefer(moves []machine.Move, wanted func(machine.Move) bool) []machine.Move {
	if !slices.ContainsFunc(moves, wanted) {
		return moves
	}
	return slices.DeleteFunc(moves, func(mv machine.Move) bool { return !wanted(mv) })
}

func pauseSpan(d *dice, c *machine.Clock) time.Duration {
	if d.oneIn(2) {
		return c.Pause
	}
	return coarse(time.Duration(d.next() % uint64(c.Pause)))
}

// split picks the side of a partition that lacks the lowest ID. Mostly it cuts off a
// single actor, which among many would otherwise be rare.
func (p *faultPlan) split(d *dice, living []int, recent bool) (group []int) {
	if !d.oneIn(3) {
		i := slices.Index(living, p.last.Actor)
		if i < 0 || !recent {
			i = d.below(len(living))
		}
		if i == 0 {
			return living[1:]
		}
		return living[i : i+1]
	}
	for len(group) == 0 {
		for _, id := range living[1:] {
			if d.oneIn(2) {
				group = append(group, id)
			}
		}
	}
	return group
}

func (p *faultPlan) strike(d *driver, dice *dice, offered machine.Kinds) (kind schedule.Kind, span time.Duration, struck bool) {
	for _, fault := range schedule.Faults {
		if !offered.Has(fault) {
			continue
		}
		marks := p.byOffer[fault]
		if p.offers[fault]++; !struck && len(marks) > 0 && marks[0] < p.offers[fault] {
			kind, struck, p.byOffer[fault] = fault, true, marks[1:]
		}
	}
	if struck && kind == schedule.Pause {
		span = pauseSpan(dice, d.m.Clock)
	}
	return kind, span, struck
}
