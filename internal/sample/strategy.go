package sample

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/value"
)

// style is a way to choose among the moves that are enabled.
type style int

const (
	uniform style = iota
	// These three pick by priority. A priority belongs to an actor, to a link (one sender's mail to one
	// actor) or to a place in the program. By place, a hundred actors that run the same code are as
	// easy to order as one.
	byActor
	byLink
	byPlace
	// Uniform, among the moves that are not held back.
	holding
)

// The styles are drawn from these lists. Where a message arrives at its send there
// are no links, and holding an actor back is what priorities do already.
var (
	stylesInFlight  = []style{uniform, uniform, byActor, byLink, byLink, byPlace, byPlace, holding, holding, holding, holding, holding}
	stylesImmediate = []style{uniform, uniform, uniform, uniform, uniform, byActor, byActor, byActor, byActor, byActor, byPlace, holding}
)

// patiences favours timers that can overtake a message, and yet let a round trip finish.
var patiences = [...]int{1, 2, 3, 4, 4, 4, 6, 8, 16, 64}

const (
	maxChanges = 4
	// crowd is how many actors make it unlikely that priorities of their own fall in
	// a useful order.
	crowd = 10
)

// strategy is how one leg of a run picks.
type strategy struct {
	style style
	seed  uint64
	// A timer may fire ahead of other moves in one step out of patience. Real
	// timeouts are long, and eager ones let no protocol make progress.
	patience int
	// strict says that priorities hold in that step too. Otherwise it is picked
	// uniformly, which shakes the order a little.
	strict bool

	// At each of the changes, whatever was about to move drops below all others.
	changes []int // the steps of those to come, ascending
	room    [maxChanges]int
	demoted []uint64
	ranks   []uint64 // by actor, the priority of its best move; 0 if not worked out

	holds holds
}

// draw picks a strategy for a leg. Mail waits in flight, or arrives at its send.
func (st *strategy) draw(d *dice, l *leg, inFlight bool) {
	from, length := l.from, max(l.expected.length, l.from+l.expected.length/4)
	styles := stylesImmediate
	if inFlight {
		styles = stylesInFlight
	}
	st.style, st.seed, st.patience = styles[d.below(len(styles))], d.next(), patiences[d.below(len(patiences))]
	if (st.style == byActor || st.style == byLink) && l.expected.actors >= crowd && !d.oneIn(3) {
		st.style = byPlace
	}
	st.strict = st.style == holding || d.oneIn(2) || st.style == byPlace && d.oneIn(2)
	st.demoted, st.ranks = st.demoted[:0], st.ranks[:0]
	st.changes = st.room[:d.below(maxChanges+1)]
	for i := range st.changes {
		st.changes[i] = from + d.below(length-from+1)
	}
	slices.Sort(st.changes)
	if st.style == holding {
		st.holds.draw(d, from, length)
		// Timers need not be eager to overtake what is held.
		st.patience = 4 << (2 * d.below(4))
	}
}

// priority returns the priority, never 0, of an actor, a link or a place.
func (st *strategy) priority(unit uint64) uint64 {
	for i, u := range slices.Backward(st.demoted) {
		if u == unit {
			return uint64(maxChanges - i)
		}
	}
	return value.Mix(st.seed, unit) | 1<<63
}

// changeDue uses up a change, if one is due at this step.
func (st *strategy) changeDue(step int) bool {
	if len(st.changes) == 0 || st.changes[0] > step {
		return false
	}
	st.changes = st.changes[1:]
	return true
}

func (st *strategy) demote(unit uint64) {
	st.demoted, st.ranks = append(st.demoted, unit), st.ranks[:0]
}

// unrank forgets the ranks of actors whose moves may have changed.
func (st *strategy) unrank(actors []int) {
	for _, id := range actors {
		if id < len(st.ranks) {
			st.ranks[id] = 0
		}
	}
}
