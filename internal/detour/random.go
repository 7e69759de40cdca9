package detour

import (
	"math"
	"time"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
)

// dice is a counter passed through a hash, which cannot change with the Go release.
type dice uint64

func (d *dice) next() uint64     { *d++; return value.Mix(uint64(*d), 0x9e3779b97f4a7c15) }
func (d *dice) below(n int) int  { return int(d.next() % uint64(max(n, 1))) }
func (d *dice) oneIn(n int) bool { return d.below(n) == 0 }

// style is a way to choose among the moves that could come next. No one of them finds
// every kind of bug, so each run draws its own.
type style int

const (
	// The usual order, but for a few preemptions and steps out of turn.
	few style = iota
	uniform
	// Each goroutine has a priority, and loses it when preempted (PCT: Burckhardt and
	// others, ASPLOS 2010).
	byGoroutine
	// Each place in the code has a priority, so that a hundred goroutines that run the
	// same code are as easy to order as one.
	byPlace
)

var (
	styles = []style{few, few, uniform, uniform, uniform, byGoroutine, byGoroutine, byGoroutine, byPlace, byPlace}
	// In a long run the order at each instant matters less than the faults do, and
	// few detours make it quick to play and to shrink.
	longStyles = []style{few, few, few, few, few, uniform, byGoroutine, byPlace}
)

const (
	longRun = 2000
	// fairAfter is how many steps at one instant may keep a goroutine waiting.
	fairAfter = 5000
	maxMarks  = 4
)

// extent is the size of a run, over which marks for detours are spread. A coin tossed
// at each step would spend them all near the start.
type extent struct {
	steps, points int
	duration      time.Duration
	offers        machine.Budget // how often each fault could have struck inside a step
}

// random is the guide that draws its detours.
type random struct {
	dice  dice
	seed  uint64
	style style
	// A preemption comes at each of the points, and besides at one point in rate.
	points []int
	rate   int
	picks  []int // the steps that are taken out of turn, in the style few
	// demoted holds the priorities of those who have given way.
	demoted map[uint64]uint64
	faults  faultPlan
	step    schedule.Step
	moves   []machine.Move
}

// draw plans a run, and returns its noise. A gentle run has few detours.
func (g *random) draw(seed uint64, m *machine.Machine, budget *machine.Budget, expected *extent, gentle bool) (noise uint64) {
	g.dice = dice(value.Mix(seed, 1))
	d, choices := &g.dice, styles
	if expected.steps > longRun {
		choices = longStyles
	}
	g.seed, g.style, g.rate, g.picks = d.next(), choices[d.below(len(choices))], 0, g.picks[:0]
	if g.demoted == nil {
		g.demoted = map[uint64]uint64{}
	}
	clear(g.demoted)
	count := d.below(maxMarks + 1)
	if gentle {
		g.style, count = few, d.below(3)
	}
	switch {
	case g.style == few:
		g.picks = d.marks(g.picks, d.below(3)*d.below(2), expected.steps+2)
	case g.style == uniform:
		g.rate = 1 << d.below(5)
	case g.style == byPlace:
		count /= 2
	}
	g.points = d.marks(g.points[:0], count, expected.points+1+expected.points/8)
	g.faults.draw(d, m, budget, expected)
	if d.oneIn(16) {
		return 0
	}
	return d.next() >> 36 // It is in the seed, so it is kept short.
}

// marks appends so many numbers below most, in ascending order.
func (d *dice) marks(marks []int, count, most int) []int {
	for range count {
		mark, i := d.below(most), len(marks)
		for marks = append(marks, mark); i > 0 && marks[i-1] > mark; i-- {
			marks[i-1], marks[i] = mark, marks[i-1]
		}
	}
	return marks
}

func (g *random) next(d *driver, usual machine.Move, ok bool) *schedule.Step {
	if g.faults.any {
		if g.faults.next(d, &g.dice, ok, &g.step) {
			return &g.step
		}
	}
	if !ok || usual.Kind == schedule.Wait || d.nth > fairAfter {
		return nil
	}
	if g.style == few {
		if len(g.picks) == 0 || g.picks[0] > d.run.Len {
			return nil
		}
		g.picks = g.picks[1:]
	}
	if g.list(d); len(g.moves) < 2 {
		return nil
	}
	picked := g.moves[g.dice.below(len(g.moves))]
	if g.style == byGoroutine || g.style == byPlace {
		top := g.priority(d, picked)
		for _, mv := range g.moves {
			if priority := g.priority(d, mv); priority > top {
				picked, top = mv, priority
			}
		}
	}
	if picked == usual {
		return nil
	}
	g.step = schedule.Step{Kind: picked.Kind, Actor: picked.Actor, Index: picked.Index}
	return &g.step
}

// list finds the moves that could come next.
func (g *random) list(d *driver) {
	g.moves = d.actorMoves(g.moves[:0], false)
	d.offered = d.run.ProcessMoves(d.offered[:0])
	for _, mv := range d.offered {
		if mv.Kind != schedule.Release && d.run.Ready(mv) == machine.Enabled && d.run.Slack(mv) == 0 {
			g.moves = append(g.moves, mv)
		}
	}
}

// unit is what has a priority: a goroutine, a place, an actor, or the timers.
func (g *random) unit(d *driver, mv machine.Move) uint64 {
	switch {
	case mv.Kind != schedule.Go:
		return uint64(mv.Kind)<<56 | uint64(mv.Actor)
	case g.style == byPlace:
		return uint64(d.run.PlaceOf(mv))
	}
	return uint64(mv.Actor)<<32 | uint64(mv.Index)
}

func (g *random) priority(d *driver, mv machine.Move) uint64 { return g.rank(g.unit(d, mv)) }

func (g *random) rank(unit uint64) uint64 {
	if low, demoted := g.demoted[unit]; demoted {
		return low
	}
	return value.Mix(g.seed, unit) | 1<<63
}

func (g *random) due() time.Duration { return g.faults.due() }

func (g *random) quota(d *driver, _ machine.Move) (points int, watch bool) {
	if d.nth > fairAfter {
		return math.MaxInt, false
	}
	if points = math.MaxInt; len(g.points) > 0 {
		points = max(0, g.points[0]-d.points)
	}
	if g.rate > 0 {
		points = min(points, g.dice.below(2*g.rate))
	}
	return points, g.style == byPlace
}

// preempts lets a goroutine run on only while its place outranks those of the others.
func (g *random) preempts(d *driver, _ machine.Move, at machine.Point, _ int) bool {
	if g.style != byPlace || d.nth > fairAfter {
		return false
	}
	own := g.rank(uint64(at.Place))
	d.offered = d.run.ProcessMoves(d.offered[:0])
	for _, mv := range d.offered {
		if mv.Kind == schedule.Go && g.priority(d, mv) > own {
			return true
		}
	}
	return false
}

func (g *random) strike(d *driver, _ int, offered machine.Kinds) (schedule.Kind, time.Duration, bool) {
	return g.faults.strike(d, &g.dice, offered)
}

func (g *random) took(d *driver, mv machine.Move) {
	g.faults.last = mv
	marked := false
	for ; len(g.points) > 0 && g.points[0] < d.points; g.points = g.points[1:] {
		marked = true
	}
	// One that gives way by itself may be spinning, and must not starve the others.
	r := d.run
	if ranked := g.style == byGoroutine || g.style == byPlace; ranked && r.GaveWay && (marked || !r.Preempted) {
		g.demoted[g.unit(d, mv)] = uint64(closedSteps - r.Len)
	}
}
