package detour

import (
	"math"
	"math/bits"
	"slices"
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
	// The usual order, but a goroutine that is preempted, and a few other goroutines or
	// messages, wait until nothing else can happen at that instant.
	holding
)

var (
	styles = []style{few, holding, holding, uniform, uniform, uniform, byGoroutine, byGoroutine, byPlace, byPlace, byPlace}
	// In a long run the order at each instant matters less than the faults do, and
	// few detours make it quick to play and to shrink.
	longStyles = []style{few, few, few, holding, holding, uniform, byGoroutine, byPlace}
)

const (
	// A run counts as long beyond longRun steps or, for the rate of preemption, manyPoints points.
	longRun, manyPoints = 1000, 200
	// fairAfter is how many steps at one instant, beyond those expected, may keep a goroutine waiting.
	fairAfter = 5000
	maxMarks  = 4
)

// extent is the size of a run, over which marks for detours are spread. A coin tossed
// at each step would spend them all near the start.
type extent struct {
	steps, points int
	busiest       int // the most steps at one instant
	duration      time.Duration
	offers        machine.Budget // how often each fault could have struck inside a step
}

// random is the guide that draws its detours.
type random struct {
	dice     dice
	seed     uint64
	style    style
	forks    []fork // those to come
	budget   *machine.Budget
	expected extent
	// A preemption comes at each of these points and, unless rate is 0, within rate points of a step's start.
	points []int
	rate   int
	picks  []int // the steps that are taken out of turn in the style few, or held back
	held   []uint64
	// demoted holds the priorities of those who have given way.
	demoted map[uint64]uint64
	faults  faultPlan
	step    schedule.Step
	moves   []machine.Move
}

// begin sets out on a plan, and returns the run's noise. A gentle run has few detours.
func (g *random) begin(m *machine.Machine, p plan, budget *machine.Budget, expected *extent, gentle bool) (noise uint64) {
	g.forks, g.budget, g.expected = p.Forks, budget, *expected
	if g.draw(p.Seed, m, expected, gentle); g.dice.oneIn(16) {
		return 0
	}
	return g.dice.next() >> 36 // It is in the seed, so it is kept short.
}

// draw picks a strategy, and spreads its marks over so much of a run.
func (g *random) draw(seed uint64, m *machine.Machine, over *extent, gentle bool) {
	g.dice = dice(value.Mix(seed, 1))
	d, choices := &g.dice, styles
	if g.expected.steps > longRun {
		choices = longStyles
	}
	g.seed, g.style, g.rate, g.picks, g.held = d.next(), choices[d.below(len(choices))], 0, g.picks[:0], g.held[:0]
	if g.demoted == nil {
		g.demoted = map[uint64]uint64{}
	}
	clear(g.demoted)
	count := d.below(maxMarks + 1)
	if gentle {
		g.style, count = few, d.below(3)
	}
	switch g.style {
	case few:
		g.picks = d.marks(g.picks, d.below(3)*d.below(2), over.steps+2)
	case holding:
		g.picks = d.marks(g.picks, d.below(3), over.steps+2)
	case uniform:
		// A short run needs a preemption at every other point, and a long one cannot afford that.
		if g.rate = 1 << d.below(min(5, bits.Len(uint(g.expected.points))-2)); g.expected.points > manyPoints {
			g.rate *= 4
		}
	case byPlace:
		count /= 2
	}
	g.points = d.marks(g.points[:0], count, over.points+1+over.points/8)
	g.faults.draw(d, m, g.budget, over)
}

// fork draws afresh for the rest of the run, or often just for what comes next.
func (g *random) fork(d *driver, seed uint64) {
	whole, shift := &g.expected, seed%3*(seed>>8%5)
	rest := extent{
		steps: max(whole.steps-d.run.Len, 0)>>shift + 4, points: max(whole.points-d.points, 0)>>shift + 4,
		duration: max(whole.duration-d.run.Now(), 0) >> shift,
	}
	for kind, offers := range whole.offers {
		rest.offers[kind] = offers >> shift
	}
	g.draw(seed, d.m, &rest, false)
	for i := range g.picks {
		g.picks[i] += d.run.Len
	}
	for i := range g.points {
		g.points[i] += d.points
	}
	g.faults.postpone(d.run.Len, d.run.Now(), whole.duration)
}

// calm reports whether the run has been so long at one instant that it has to be fair.
func (g *random) calm(d *driver) bool { return d.nth > fairAfter+2*g.expected.busiest }

// avoidHeld returns a move that is not held back. At each of the picks, the usual move is first
// added to those held. If every move is held, the usual one is released.
func (g *random) avoidHeld(d *driver, usual machine.Move) machine.Move {
	if len(g.picks) > 0 && g.picks[0] <= d.run.Len {
		g.picks, g.held = g.picks[1:], append(g.held, g.unit(d, usual))
	}
	if !slices.Contains(g.held, g.unit(d, usual)) {
		return usual
	}
	g.list(d)
	for _, mv := range g.moves {
		if !slices.Contains(g.held, g.unit(d, mv)) {
			return mv
		}
	}
	g.held = slices.DeleteFunc(g.held, func(unit uint64) bool { return unit == g.unit(d, usual) })
	return usual
}

// marks fills an empty list with so many numbers below most, in ascending order.
func (d *dice) marks(marks []int, count, most int) []int {
	for range count {
		marks = append(marks, d.below(most))
	}
	slices.Sort(marks)
	return marks
}

func (g *random) next(d *driver, usual machine.Move, ok bool) *schedule.Step {
	for ; len(g.forks) > 0 && g.forks[0].Step <= d.run.Len; g.forks = g.forks[1:] {
		g.fork(d, g.forks[0].Seed)
	}
	if g.faults.next(d, &g.dice, ok, &g.step) {
		return &g.step
	}
	if !ok || usual.Kind == schedule.Wait || g.calm(d) {
		return nil
	}
	picked := g.pick(d, usual)
	if picked == usual {
		return nil
	}
	g.step = schedule.Step{Kind: picked.Kind, Actor: picked.Actor, Index: picked.Index}
	return &g.step
}

func (g *random) pick(d *driver, usual machine.Move) machine.Move {
	if g.style == holding {
		return g.avoidHeld(d, usual)
	}
	if g.style == few {
		if len(g.picks) == 0 || g.picks[0] > d.run.Len {
			return usual
		}
		g.picks = g.picks[1:]
	}
	if g.list(d); len(g.moves) < 2 {
		return usual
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
	return picked
}

// list finds the moves that could come next.
func (g *random) list(d *driver) {
	g.moves = d.actorMoves(g.moves[:0], false)
	d.offered = d.run.ProcessMoves(d.offered[:0])
	for _, mv := range d.offered {
		if d.run.Ready(mv) == machine.Enabled && d.run.Slack(mv) == 0 {
			g.moves = append(g.moves, mv)
		}
	}
	g.moves = d.run.GoroutineMoves(g.moves)
}

// unit is what has a priority: a goroutine, a place, an actor, a message or the timers.
func (g *random) unit(d *driver, mv machine.Move) uint64 {
	switch {
	case mv.Kind == schedule.Arrive:
		return d.run.Link(mv)
	case mv.Kind != schedule.Go:
		// The network's moves differ only in their index.
		return uint64(mv.Kind)<<56 | uint64(mv.Index)<<32 | uint64(mv.Actor)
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
	watch = d.counting && (len(g.points) > 0 || g.rate > 0 || len(g.forks) > 0 || g.style == byPlace)
	if g.calm(d) {
		return math.MaxInt, watch
	}
	if points = math.MaxInt; len(g.points) > 0 {
		points = max(0, g.points[0]-d.points)
	}
	if g.rate > 0 {
		points = min(points, g.dice.below(g.rate))
	}
	return points, watch || g.style == byPlace
}

// preempts lets a goroutine run on only while its place outranks those of the others.
func (g *random) preempts(d *driver, _ machine.Move, at machine.Point, _ int) bool {
	if g.style != byPlace || g.calm(d) {
		return false
	}
	own := g.rank(uint64(at.Place))
	d.offered = d.run.GoroutineMoves(d.offered[:0])
	for _, mv := range d.offered {
		if g.priority(d, mv) > own {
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
	if g.style == holding && d.run.Preempted && mv.Kind == schedule.Go {
		g.held = append(g.held, g.unit(d, mv))
	}
	// A goroutine is demoted at a mark, and also if it gives way by itself, since it may be spinning.
	r := d.run
	if ranked := g.style == byGoroutine || g.style == byPlace; ranked && r.GaveWay && (marked || !r.Preempted) {
		g.demoted[g.unit(d, mv)] = uint64(closedSteps - r.Len)
	}
}
