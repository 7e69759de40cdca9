package value

import (
	"cmp"
	"reflect"
	"slices"
	"sort"
	"sync"
	"unsafe"
)

// An interval is the addresses from start up to end.
type interval struct{ start, end uintptr }

func (s span) interval() interval { return interval{s.start(), s.end()} }

func (a interval) overlaps(b interval) bool { return a.start < b.end && b.start < a.end }

// A reach is the target of one reference, with any spare capacity.
type reach struct {
	span
	length  int // how many of its values are in use
	pointer bool
}

// A variable is memory outside the model: it outlives a run of user code, because
// a package-level or captured variable leads to it.
type variable struct {
	interval
	origin unsafe.Pointer // an address in it, which keeps it alive
	code   uint64         // stands for origin in a hash

	// pointedTo is whether a pointer leads to it, directly or not. A message keeps
	// only such variables, since the identity of no other can be seen.
	pointedTo bool
	// copied is whether code has written to it through a message, an event or a
	// cell. Those are snapshots, so from then on they hold a copy of it.
	copied bool
	// ofMain is whether Main made it and sent a pointer to it. No second call can
	// show that it lasts, but any actor that Main spawned may have captured it.
	ofMain bool
	// captured is whether a spawned closure may have taken it from a loan. Such a
	// closure must go on seeing what was written, which a Return would undo. So once
	// that matters the variable is withdrawn, and every value holds a copy of it.
	captured, withdrawn bool
	onLoan              bool

	sharing
}

func (v *variable) codeOf(at unsafe.Pointer) uint64 {
	return Mix(v.code, uint64(uintptr(at)-uintptr(v.origin)))
}

// isLentTo reports whether a state, or another value, can refer to v.
func (v *variable) isLentTo(state bool) bool {
	return !v.withdrawn && (state || v.pointedTo && !v.copied)
}

// outside is what a table knows of the variables that its values refer to.
type outside struct {
	variables []*variable       // disjoint, in order of address
	ordinals  map[uint64]uint64 // how many variables had each content
	off       bool              // all memory counts as fresh

	// What the first call of a Settle has met. Holding the addresses keeps the
	// second call from being given the same memory anew.
	noted                      []unsafe.Pointer
	notedPointer, notedInState bool
	runs                       int  // how many first calls have had notedInState
	spoiled                    bool // the call wrote to a variable that it should have had a copy of
	inMain                     bool // the first call ended by committing for Main

	met  []reach // the references to variables in the value last encoded
	sent []reach // those in the run's messages that it did not take from a loan

	loans     []loan
	borrowers int
	keeping   bool   // the run keeps what it is given
	writes    []loan // the last content that a state gave each block it wrote to
	asWritten bool
	turn      *sync.RWMutex // held while variables may differ from their content at rest
}

// search returns the index of the first variable that ends after an address.
func (o *outside) search(address uintptr) int {
	return sort.Search(len(o.variables), func(i int) bool { return o.variables[i].end > address })
}

// find returns a variable that overlaps s, or nil.
func (o *outside) find(s span) *variable {
	if i := o.search(s.start()); i < len(o.variables) && o.variables[i].start < s.end() {
		return o.variables[i]
	}
	return nil
}

func compareAddresses(a, b unsafe.Pointer) int { return cmp.Compare(uintptr(a), uintptr(b)) }

func (o *outside) sortNoted() { slices.SortFunc(o.noted, compareAddresses) }

// learn takes in the references of one value, and reports whether they showed a
// variable that was not known.
func (o *outside) learn(reached []reach, now call, isState bool) (learnt bool) {
	if o.off || now == noCall && len(o.variables) == 0 {
		return false
	}
	ofMain := o.inMain && slices.ContainsFunc(reached, func(r reach) bool { return r.pointer })
	for _, r := range reached {
		switch v := o.find(r.span); {
		case v != nil:
			if r.start() < v.start || r.end() > v.end {
				o.grow(r.interval())
			}
		case now == firstCall:
			o.noted = append(o.noted, r.at)
			o.notedPointer, o.notedInState = o.notedPointer || r.pointer, o.notedInState || isState
		case now == secondCall:
			if _, twice := slices.BinarySearchFunc(o.noted, r.at, compareAddresses); twice || ofMain {
				o.admit(r.span).ofMain = !twice
				learnt = true
			}
		}
	}
	for _, r := range reached {
		if r.pointer {
			if v := o.find(r.span); v != nil && !v.pointedTo {
				o.pointTo(v, r.span)
			}
		}
	}
	return learnt
}

func (o *outside) admit(s span) *variable {
	content := Mix(s.plan.nameHash, new(sketcher).span(s, 0))
	v := &variable{interval: s.interval(), origin: s.at, code: Mix(content, o.ordinals[content])}
	put(&o.ordinals, content, o.ordinals[content]+1)
	o.variables = slices.Insert(o.variables, o.search(s.start()), v)
	return v
}

// grow joins some memory and the variables that it overlaps, which are parts of
// one struct or array.
func (o *outside) grow(memory interval) {
	i := o.search(memory.start)
	v := o.variables[i]
	v.start, v.end = min(v.start, memory.start), max(v.end, memory.end)
	for i++; i < len(o.variables) && o.variables[i].start < v.end; {
		w := o.variables[i]
		v.end = max(v.end, w.end)
		v.pointedTo, v.copied, v.onLoan = v.pointedTo || w.pointedTo, v.copied || w.copied, v.onLoan || w.onLoan
		v.captured, v.withdrawn = v.captured || w.captured, v.withdrawn || w.withdrawn
		v.absorb(&w.sharing)
		o.variables = slices.Delete(o.variables, i, i+1)
	}
}

// pointTo marks the target of a pointer, and the variables that it leads to.
func (o *outside) pointTo(v *variable, target span) {
	v.pointedTo = true
	root := reflect.NewAt(target.plan.typ, target.at).Interface()
	for _, b := range (survey{skip: (*plan).custom, shared: isImmutable, spare: true}).run(&root).blocks {
		if inner := o.find(b.span); inner != nil {
			inner.pointedTo = true
		}
	}
}

// pointers sums up which variables the pointers in a value lead to.
type pointers struct {
	any   bool
	count int
	hash  uint64
}

// encode adds to an encoding which of its references lead to which variables.
func (o *outside) encode(e *encoder, isState bool) (sum pointers) {
	for i, r := range e.reached {
		v := o.find(r.span)
		if v == nil || !v.isLentTo(isState) {
			continue
		}
		o.met = append(o.met, r)
		e.tag(tagOutside)
		e.number(i)
		e.identity(v.codeOf(r.at), r.at)
		// Each run of Main has variables of its own, so they cannot be compared.
		if sum.any = sum.any || r.pointer; r.pointer && !v.ofMain {
			sum.count, sum.hash = sum.count+1, Mix(sum.hash, v.codeOf(r.at))
		}
		if !isState && !v.onLoan && o.borrowers > 0 {
			o.sent = append(o.sent, r)
		}
	}
	if isState && len(o.met) > 0 {
		e.tag(tagPresent) // A state is copied by other rules than an equal message.
	}
	return sum
}

// homes returns the addresses of the variables in the value last encoded.
func (o *outside) homes() (homes map[unsafe.Pointer]unsafe.Pointer) {
	for _, r := range o.met {
		put(&homes, r.at, r.at)
	}
	return homes
}
