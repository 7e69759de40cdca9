package machine

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/value"
)

// Access is one look at a part.
type Access struct {
	Part
	// LifeOnly says that nothing was learnt but an actor's Life.
	LifeOnly bool
}

// Footprint is what Ready and Step depended on and what they changed. Two worlds
// that agree on the reads take the same step, with the same writes and postings.
type Footprint struct {
	// Reads are in the order first made, and include every part written.
	Reads  []Access
	Writes []Part
	// HandedOver makes a step leave out the arrival that Receive plays.
	HandedOver bool

	posts  []letter
	copied []int // actors that the step has copied in order to change them
	// drafts are the memory of those copies, which every step uses again.
	drafts []*actorData
}

// draft returns a copy of an actor that lasts until the next Track.
func (f *Footprint) draft(id int, a *actorData) *actorData {
	n := len(f.copied)
	if f.copied = append(f.copied, id); n == len(f.drafts) {
		f.drafts = append(f.drafts, new(actorData))
	}
	return a.copyTo(f.drafts[n])
}

// Track makes the world note its accesses in f, and forgets the writes and
// posts so far. Reads add up, over the variants of a step.
func (w *World) Track(f *Footprint) {
	w.footprint = f
	f.Writes, f.posts, f.copied = f.Writes[:0], f.posts[:0], f.copied[:0]
}

func (f *Footprint) add(a Access) {
	if !slices.Contains(f.Reads, a) && !(a.LifeOnly && f.hasRead(a.Part)) {
		f.Reads = append(f.Reads, a)
	}
}

func (f *Footprint) hasRead(p Part) bool { return slices.Contains(f.Reads, Access{Part: p}) }

func (f *Footprint) touch(p Part, write bool) {
	f.add(Access{Part: p})
	if write && !slices.Contains(f.Writes, p) {
		f.Writes = append(f.Writes, p)
	}
}

// Posting is the mail that one step put in flight to an actor it did not read.
type Posting struct {
	To      Part
	Hash    uint64
	letters []letter
}

// Postings sorts the step's posts by recipient. A post to an actor that was read
// is an ordinary write, and is added to Writes instead.
func (f *Footprint) Postings() (postings []Posting) {
	for _, p := range f.posts {
		to := Part{ActorPart, int(p.to)}
		if f.hasRead(to) {
			f.touch(to, true)
			continue
		}
		i := slices.IndexFunc(postings, func(posting Posting) bool { return posting.To == to })
		if i < 0 {
			i, postings = len(postings), append(postings, Posting{To: to})
		}
		postings[i].letters = append(postings[i].letters, p)
		postings[i].Hash = value.Mix(postings[i].Hash, p.hash())
	}
	return postings
}

// Deliver returns an actor's content with the posting in flight to it. It lasts only
// until the next call, unless it is kept.
func (m *Machine) Deliver(to *Content, posting *Posting) Content {
	a := to.data.(*actorData).copyTo(&m.delivered)
	a.flight = append(a.flight, posting.letters...)
	a.canonicalize(m.keepsOrder)
	return Content{to.Part, a}
}
