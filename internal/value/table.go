package value

import (
	"cmp"
	"slices"
	"sync"
	"unsafe"
	"weak"
)

// Table holds one Value for each distinct value it was given. It is not safe for
// concurrent use, though its Values are.
type Table struct {
	// Clip makes the table drop the spare capacity of slices. Set it before use.
	Clip bool
	// HashContent makes Values that differ only in spare capacity, or in whether a
	// map or a slice is a variable outside, share a Hash. Set it before use.
	HashContent bool

	values    map[uint64]*Value // by the hash of their whole encoding
	root      any               // the value in hand, here so that it has an address
	encoder   encoder
	found     findings
	draft     extras // of the Value that is being made
	sentinels sentinels
	outside   outside
	bytes     int64
	shed      map[uint64]weak.Pointer[Value]
}

// NewTable returns an empty table.
func NewTable() *Table {
	t := new(Table)
	t.encoder.sentinels, t.encoder.outside = &t.sentinels, &t.outside
	return t
}

// Bytes estimates the memory that the table's Values hold, in constant time. It
// leaves out what only a DoubletakeCopy method knows of.
func (t *Table) Bytes() int64 { return t.bytes }

// Intern returns a snapshot of v, which may be nil. Equal values give the same
// *Value. The error names what in v cannot be copied or compared.
func (t *Table) Intern(v any) (*Value, error) { return t.intern(v, false) }

// InternState is Intern for the state that an actor, or Main as -1, commits,
// before the run's loans are returned. Unlike a message, a state may write to the variables outside
// that it refers to. It is an error if another actor refers to them too.
func (t *Table) InternState(actor int, v any) (*Value, error) {
	if actor < 0 && t.sentinels.call == firstCall {
		t.outside.inMain = true
	}
	snapshot, err := t.intern(v, true)
	if err == nil {
		err = t.outside.commit(actor, v)
	}
	return snapshot, err
}

func (t *Table) intern(v any, isState bool) (snapshot *Value, err error) {
	e, s := &t.encoder, &t.sentinels
	t.root, s.shared, s.provisional = v, nil, false
	defer func() {
		t.root = nil
		switch r := recover().(type) {
		case nil:
		case failure:
			snapshot, err = nil, r.error
		default:
			panic(r)
		}
	}()
	if o := &t.outside; o.turn == nil && o.borrowers > 0 {
		defer awaitTurn((*sync.RWMutex).TryRLock).RUnlock()
	}
	t.encode(isState)
	// What is refused may be inside a sentinel, where it does no harm.
	if t.found.refused && !s.provisional {
		return nil, refusal(&t.root, hasKey, t.isSentinel)
	}
	hash := HashString(view(e.data))
	for !s.provisional {
		old := t.find(hash)
		if old == nil {
			break
		}
		if old.data == view(e.data) && old.identities == view(e.identities) {
			return old, nil
		}
		hash = Mix(hash, 1)
	}
	return t.add(hash)
}

// findings is what encoding a value has shown, spare capacity apart.
type findings struct {
	contents
	content  mark
	tied     bool
	pointers pointers
	isState  bool // and it refers to a variable outside
}

// encode writes the root's content, then its spare capacity, and then which of its
// references lead outside.
func (t *Table) encode(isState bool) {
	e, found := &t.encoder, &t.found
	for {
		known := len(t.sentinels.codes)
		if e.encode(&t.root, mark{}, nil, false); e.overlap {
			t.encodeBlocks(mark{}, false)
		}
		found.contents, found.content, found.tied = e.contents, e.mark(), e.tied
		if len(e.spares) > 0 && !t.Clip {
			e.timers, e.callers = e.timers[len(e.timers):], e.callers[len(e.callers):]
			if e.layout == nil {
				e.encodeSpares()
			}
			if e.layout != nil || e.overlap {
				t.encodeBlocks(found.content, true)
			}
		}
		if e.custom && len(e.reached) > 0 {
			t.forgetCustom()
		}
		// A new sentinel or variable can change the order of a map.
		learnt := len(e.reached) > 0 && t.outside.learn(e.reached, t.sentinels.call, isState)
		if !learnt && known == len(t.sentinels.codes) {
			break
		}
	}
	if found.pointers, t.outside.met = (pointers{}), t.outside.met[:0]; len(t.outside.variables) > 0 {
		found.pointers = t.outside.encode(e, isState)
	}
	found.isState = isState && len(t.outside.met) > 0
}

// encodeBlocks encodes a root that is no tree.
func (t *Table) encodeBlocks(from mark, withSpare bool) {
	l := merge(survey{skip: hasKey, shared: t.isSentinel, spare: withSpare}.run(&t.root).blocks)
	if t.encoder.encode(&t.root, from, l, withSpare); t.encoder.overlap {
		panic(failure{errChanged})
	}
}

// forgetCustom drops the references inside a type with methods of its own, and
// those that lead to one. What they share is that type's business.
func (t *Table) forgetCustom() {
	plain := survey{skip: (*plan).custom, shared: t.isSentinel, spare: true}.run(&t.root)
	t.encoder.reached = slices.DeleteFunc(t.encoder.reached, func(r reach) bool {
		_, seen := plain.seen[r.span]
		return !seen || r.plan.leadsToCustom()
	})
}

func (t *Table) isSentinel(p *plan, at unsafe.Pointer) bool {
	_, ok := t.sentinels.meet(p, at)
	return ok
}

// add makes a Value of the root, which has just been encoded.
func (t *Table) add(hash uint64) (*Value, error) {
	e, s, found := &t.encoder, &t.sentinels, &t.found
	t.draft = extras{pointers: found.pointers}
	v := &Value{Hash: hash, data: string(e.data), identities: string(e.identities), table: t,
		content: found.content, tied: found.tied, isState: found.isState, extras: &t.draft}
	if t.HashContent && v.content.data < len(v.data) {
		v.Hash = HashString(v.data[:v.content.data]) ^ v.pointers.hash
	}
	if inner := anyPlan.unbox(unsafe.Pointer(&t.root)); inner.plan == nil || inner.plan.shallow && !e.custom {
		v.canonical, v.frozen = t.root, true
	} else if err := t.copyInto(v); err != nil {
		return nil, err
	}
	if e.custom {
		found.contents = survey{skip: isSealed, shared: v.shares}.run(&v.canonical).contents
	}
	v.HasMap, v.HasSentinel = found.hasMap, len(v.shared) > 0 || v.pointers.any
	v.HasError = e.sawSentinel
	v.Timers, v.Callers = inOrder(found.timers), inOrder(found.callers)
	var extraBytes int64
	v.extras, extraBytes = t.draft.keep()
	if !s.provisional {
		put(&t.values, hash, v)
		v.bytes = valueBytes + extraBytes + int64(len(v.data)+len(v.identities)+e.held)
		t.bytes += v.bytes
	}
	return v, nil
}

func inOrder(found []Handle) []Handle {
	slices.SortFunc(found, func(a, b Handle) int { return cmp.Or(a.Owner-b.Owner, a.Number-b.Number) })
	return append([]Handle(nil), slices.Compact(found)...)
}

// copyInto gives v its canonical copy of the root.
func (t *Table) copyInto(v *Value) error {
	e, s := &t.encoder, &t.sentinels
	c := copier{clip: t.Clip, homes: t.outside.homes()}
	// The copy goes where the encoding went, unless a method or a sentinel
	// stops one of them.
	if e.layout != nil || e.custom || e.sawSentinel {
		shared := func(p *plan, at unsafe.Pointer) bool {
			// An error behind a DoubletakeKey is in no encoding, so it cannot be lent.
			if e.custom && c.homes[at] == nil && (s.noted[reference{p, at}] || t.outside.find(span{at, p.elem, 1}) != nil) {
				put(&s.shared, reference{p, at}, true)
				return true
			}
			return s.share(p, at) || p.immutable
		}
		// What is refused in spare capacity is out of use, and is copied as it is.
		whole := survey{skip: hasCopy, shared: shared, spare: !t.Clip}.run(&t.root)
		if whole.refused && !s.provisional && (survey{skip: hasCopy, shared: shared}).run(&t.root).refused {
			return refusal(&t.root, hasCopy, shared)
		}
		c.layout, c.shared = merge(whole.blocks), s.shared
	}
	v.canonical, v.shared = c.copy(&t.root), c.shared
	v.frozen = !c.mutable
	if c.layout != nil {
		v.layout = merge(survey{skip: hasCopy, shared: v.shares, spare: true}.run(&v.canonical).blocks)
	}
	for _, p := range c.placed {
		put(&v.homes, p.content.at, p.home)
	}
	if !s.provisional {
		s.keep(c.fresh)
	}
	return nil
}
