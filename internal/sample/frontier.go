package sample

import (
	"math/bits"
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/value"
)

const (
	// scoutAfter is how many runs start afresh before any goes on from another. In
	// the first runs everything is rare, and counting would only slow them down.
	scoutAfter = 1000
	// maxPartners is how many other actors a new state is paired with.
	maxPartners = 8
	// A route has at most maxLegs, and the frontier at most maxOutposts.
	maxLegs     = 8
	maxOutposts = 1024
	// contenders is how many outposts are drawn, of which the rarest is taken.
	contenders = 4
)

// frontier lets a run go on from where an earlier one was in an unusual world. A
// bug that takes several unlikely events in a row then costs about the sum of
// their odds, not the product. A world is unusual if two of its actors are in a
// pair of states that few runs have seen together.
type frontier struct {
	// scouting says that the run in hand counts its pairs, from the step since on.
	scouting bool
	since    int
	// sightings counts pairs by their hash. Pairs that share a counter look commoner
	// than they are, so the counters are halved now and then.
	sightings []uint8
	counted   int
	outposts  []outpost
	// found lists where the run in hand saw a pair for the first time.
	found []outpost
	dice  dice
}

// outpost is a step of an earlier run that saw a new pair, from which later runs can go on.
type outpost struct {
	route  []leg
	step   int
	pair   int // an index into sightings
	visits int // how many runs have gone on from here
}

// depart decides whether a run starts afresh or goes on from an outpost. It appends the legs that
// lead to the outpost, and returns its step, or 0. runs is how many runs have been made.
func (f *frontier) depart(route []leg, seed uint64, runs int) ([]leg, int) {
	f.dice, f.since, f.found = dice(value.Mix(seed, 1)), 0, f.found[:0]
	if f.scouting = runs >= scoutAfter; !f.scouting {
		return route, 0
	}
	if f.sightings == nil {
		f.sightings = make([]uint8, 1<<20)
	}
	if len(f.outposts) == 0 || !f.dice.oneIn(5) {
		return route, 0
	}
	o := f.contest(func(a, b int) bool { return a < b })
	o.visits++
	f.since = o.step
	return append(route, o.route...), o.step
}

// contest draws a few outposts, and returns the one that beats the rest on wear: sightings plus visits.
func (f *frontier) contest(beats func(a, b int) bool) *outpost {
	wear := func(o *outpost) int { return int(f.sightings[o.pair]) + o.visits }
	winner := &f.outposts[f.dice.below(len(f.outposts))]
	for range contenders - 1 {
		if o := &f.outposts[f.dice.below(len(f.outposts))]; beats(wear(o), wear(winner)) {
			winner = o
		}
	}
	return winner
}

// visit counts the pairs that an actor's state makes with its neighbours'.
func (f *frontier) visit(r *machine.Run, id int) {
	state := r.StateHash(id)
	if state == 0 || r.Len <= f.since || r.Len >= fairAfter {
		return
	}
	actors, _ := r.Size()
	for n := 1; n <= min(actors-1, maxPartners); n++ {
		other := r.StateHash((id-1+n)%actors + 1)
		pair := scale(value.Mix(min(state, other), bits.RotateLeft64(max(state, other), 1)), len(f.sightings))
		if f.sightings[pair] == 0 {
			if f.counted++; len(f.found) == 0 || f.found[len(f.found)-1].step != r.Len {
				f.found = append(f.found, outpost{step: r.Len, pair: pair})
			}
		}
		f.sightings[pair] = min(f.sightings[pair], 254) + 1
	}
}

// arrive ends a run, and keeps one of the points at which it saw something new.
func (f *frontier) arrive(route []leg) {
	if !f.scouting {
		return
	}
	f.scouting = false // A run that is made again must not count twice.
	if f.counted > len(f.sightings)/2 {
		for i := range f.sightings {
			f.sightings[i] /= 2
		}
		f.counted = 0
	}
	if len(f.found) == 0 {
		return
	}
	// After one new pair most are new, so the first is the one that was hard to reach.
	o := f.found[0]
	for len(route) > 1 && route[len(route)-1].from >= o.step {
		route = route[:len(route)-1]
	}
	if len(route) >= maxLegs {
		return
	}
	if o.route = slices.Clone(route); len(f.outposts) < maxOutposts {
		f.outposts = append(f.outposts, o)
	} else {
		*f.contest(func(a, b int) bool { return a > b }) = o
	}
}
