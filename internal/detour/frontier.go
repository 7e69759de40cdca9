package detour

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/value"
)

// Some runs go on from where an earlier one did something that no other had. A bug
// that takes several unlikely events in a row then costs about the sum of their odds,
// not the product. A process has no state to look at, so what counts is a step that takes
// a new path through the code, or that follows another goroutine's for the first time.

const (
	// firstOutpost is the index of the first run that may leave an outpost. In earlier runs
	// nearly everything is new, so being new says little.
	firstOutpost          = 50
	maxForks, maxOutposts = 8, 1024
	// contenders is how many outposts are drawn, the first from among the newest. The least wear wins.
	contenders = 4
	sightBits  = 20
)

// lag is how many runs before this one have no say in its plan. They may still be
// under way on other cores.
func lag(index int) int { return 64 + index/8 }

// sight is something that a run did, known by a hash, and the number of the step that did it.
type sight struct {
	What uint32
	Step int
}

// sightSet holds hashes, of which it tells apart only the low bits.
type sightSet []uint64

// add reports whether the hash is new.
func (s *sightSet) add(hash uint32) bool {
	if *s == nil {
		*s = make(sightSet, 1<<sightBits/64)
	}
	word, bit := &(*s)[hash%(1<<sightBits)/64], uint64(1)<<(hash%64)
	isNew := *word&bit == 0
	*word |= bit
	return isNew
}

// lookout lists what a run does that no earlier run in this OS process did. That
// includes all that no earlier run anywhere did.
type lookout struct {
	on     bool
	seen   sightSet
	sights []sight
	last   uint64 // the path of the step before
}

func (l *lookout) begin() { l.on, l.sights, l.last = true, nil, 0 }

func (l *lookout) end() []sight {
	l.on = false
	return l.sights
}

// see is told of a step's path, and of how many faults have struck before it.
func (l *lookout) see(path uint64, faults, step int) {
	if !l.on || path == 0 {
		return
	}
	for _, hash := range [...]uint64{value.Mix(path, uint64(min(faults, 3))), value.Mix(path, l.last)} {
		if l.seen.add(uint32(hash)) {
			l.sights = append(l.sights, sight{uint32(hash), step})
		}
	}
	l.last = path
}

// outpost is a step of an earlier run that did something new, from which later runs can go on.
type outpost struct {
	plan   plan
	step   int
	visits int
}

// wear is an outpost's visits divided by the number of runs that it took to find. One that was
// found late is probably rare, so it gets more visits.
func (o *outpost) wear() float64 { return float64(o.visits+1) / float64(o.plan.Index) }

// frontier plans runs from the reports of earlier ones, which it gets in order.
type frontier struct {
	seen     sightSet
	outposts []outpost
	// recent holds the outposts that are too new for a plan to depend on.
	recent []outpost
}

// learn makes an outpost of the first step at which a run saw something new. Much of what follows
// such a step is new too, so the first is the one that was hard to reach.
func (f *frontier) learn(p plan, sights []sight) {
	step := -1
	for _, s := range sights {
		if f.seen.add(s.What) && step < 0 {
			step = s.Step
		}
	}
	if step < 0 || p.Index < firstOutpost {
		return
	}
	p.Forks = slices.DeleteFunc(slices.Clone(p.Forks), func(f fork) bool { return f.Step >= step })
	if len(p.Forks) < maxForks {
		f.recent = append(f.recent, outpost{plan: p, step: step})
	}
}

// steer makes one fresh plan in four go on from an outpost instead.
func (f *frontier) steer(p plan) plan {
	for ; len(f.recent) > 0 && f.recent[0].plan.Index < p.Index-lag(p.Index); f.recent = f.recent[1:] {
		if len(f.outposts) == maxOutposts {
			f.outposts = f.outposts[1:]
		}
		f.outposts = append(f.outposts, f.recent[0])
	}
	d := dice(value.Mix(p.Seed, 2))
	if len(f.outposts) == 0 || !d.oneIn(4) {
		return p
	}
	o := &f.outposts[len(f.outposts)-1-d.below(min(len(f.outposts), contenders))]
	for range contenders - 1 {
		if rival := &f.outposts[d.below(len(f.outposts))]; rival.wear() < o.wear() {
			o = rival
		}
	}
	o.visits++
	return plan{p.Index, o.plan.Seed, append(slices.Clip(o.plan.Forks), fork{o.step, p.Seed})}
}
