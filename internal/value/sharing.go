package value

import (
	"fmt"
	"maps"
	"slices"
)

// sharing is who uses a variable. Each state holds its own version of the
// variable's content, which is what Go would do only while no actor writes to a
// part that another uses.
type sharing struct {
	// uses are by actor. One that was only sent the variable is not listed, since it
	// has a snapshot.
	uses    map[int][]use
	written bool

	// What went wrong, if anything.
	clashed       bool
	writer, other int
	changed       bool
}

// A use is a part of a variable that an actor refers to, or has written to.
type use struct {
	part   span
	wrote  bool
	inHand bool   // its state refers to the part
	atRest uint64 // a sketch of the part when the state was made
}

const sharingRemedy = "give each actor a copy of its own, made in Init, and keep what actors share in a cell"

// commit notes what an actor's run did with variables, and returns an error if
// any of them can no longer mean what it does in Go.
func (o *outside) commit(actor int, state any) error {
	for _, r := range o.sent {
		o.find(r.span).add(actor, use{part: r.inUse()})
	}
	for _, r := range o.met {
		switch v := o.find(r.span); {
		case v.onLoan || o.asWritten:
		case r.length == 0 && r.n > 0:
			v.hold(actor) // An empty slice uses nothing yet, but an append will.
		default:
			v.add(actor, use{part: r.inUse(), inHand: true, atRest: new(sketcher).span(r.inUse(), 0)})
		}
	}
	for _, l := range o.loans {
		if v := o.find(l.home); l.toState && !o.asWritten && !l.home.same(l.given) && v.isHeldBy(actor) {
			v.add(actor, use{part: l.writtenPart(), wrote: true})
			o.remember(l.home)
		}
	}
	for _, r := range slices.Concat(o.sent, o.met) {
		if err := o.find(r.span).fault(state); err != nil {
			return err
		}
	}
	for _, l := range o.loans {
		if err := o.find(l.home).fault(state); err != nil {
			return err
		}
	}
	return nil
}

// inUse leaves out spare capacity, unless there is nothing else.
func (r reach) inUse() span {
	if r.length > 0 {
		r.n = r.length
	}
	return r.span
}

// writtenPart returns the values from the first that was changed to the last.
func (l *loan) writtenPart() span {
	part := l.home
	if part.n == 0 {
		return part
	}
	first, last := 0, part.n-1
	for part.plan.same(part.index(first), l.given.index(first)) {
		first++
	}
	for part.plan.same(part.index(last), l.given.index(last)) {
		last--
	}
	return span{part.index(first), part.plan, last - first + 1}
}

func (s *sharing) isHeldBy(actor int) bool { return s.uses[actor] != nil }

func (s *sharing) hold(actor int) {
	if !s.isHeldBy(actor) {
		put(&s.uses, actor, []use{})
	}
}

func (s *sharing) add(actor int, u use) {
	mine := s.uses[actor]
	if i := slices.IndexFunc(mine, func(old use) bool {
		return old.part == u.part && old.wrote == u.wrote && old.inHand == u.inHand
	}); i >= 0 {
		mine[i] = u
		return
	}
	put(&s.uses, actor, append(mine, u))
	if s.written = s.written || u.wrote; !s.written || s.clashed {
		return
	}
	// The lowest of the other actors is named, whatever the map's order.
	lowest := 0
	for other, theirs := range s.uses {
		for _, old := range theirs {
			if other != actor && (u.wrote || old.wrote) && u.part.interval().overlaps(old.part.interval()) && (!s.clashed || other < lowest) {
				s.clashed, lowest, s.writer, s.other = true, other, actor, other
				if !u.wrote {
					s.writer, s.other = other, actor
				}
			}
		}
	}
}

func (s *sharing) absorb(from *sharing) {
	s.changed = s.changed || from.changed
	for _, actor := range slices.Sorted(maps.Keys(from.uses)) {
		s.hold(actor)
		for _, u := range from.uses[actor] {
			s.add(actor, u)
		}
	}
}

// checkAtRest notices a write that went through no state, and so was not undone.
// The states that hold the variable would go on seeing what it held before.
func (s *sharing) checkAtRest() {
	for _, uses := range s.uses {
		for _, u := range uses {
			s.changed = s.changed || u.inHand && new(sketcher).span(u.part, 0) != u.atRest
		}
	}
}

func (v *variable) fault(state any) error {
	const refers = "%s refers to a package-level or captured variable"
	switch {
	case v.clashed:
		return fmt.Errorf(refers+" that %s changes and %s uses too: %s",
			pathInto(state, v.interval), actorName(v.writer), actorName(v.other), sharingRemedy)
	case v.changed:
		return fmt.Errorf(refers+" that other code has changed: %s", pathInto(state, v.interval), sharingRemedy)
	}
	return nil
}

func actorName(id int) string {
	if id < 0 {
		return "Main"
	}
	return fmt.Sprint("actor ", id)
}

// remember keeps what a state has just written to a block, for AsWritten.
func (o *outside) remember(home span) {
	write := loan{home: home, given: home.save()}
	if i := slices.IndexFunc(o.writes, func(l loan) bool { return l.home == home }); i >= 0 {
		o.writes[i] = write
	} else {
		o.writes = append(o.writes, write)
	}
}

// AsWritten calls f, if any state has written to a variable outside, while those
// variables hold what was last written. Code that reads one by its name, and not
// through a state, then behaves differently, which is the only way to find it.
func (t *Table) AsWritten(f func()) {
	o := &t.outside
	if len(o.writes) == 0 {
		return
	}
	o.takeTurn()
	defer o.endTurn()
	o.asWritten = true
	defer func() { o.asWritten = false }()
	for _, w := range o.writes {
		if v := o.find(w.home); !v.captured {
			defer w.home.assign(w.home.save())
			w.home.assign(w.given)
		}
	}
	f()
}
