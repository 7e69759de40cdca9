package value

import "reflect"

// A call says how far Settle has come.
type call uint8

const (
	noCall call = iota
	firstCall
	secondCall
)

// Maps and slices have no identity for == to see, and nearly every run makes new
// ones. So they are worth a second call only in a table's first runs, which
// include its Inits, and in a share of the rest.
const (
	firstRunsSettled = 1024
	laterRunsSettled = 16 // one in so many
)

// Settle calls f, which runs user code and interns what it makes, as often as it
// takes to learn which of its references outlive a run.
//
// If Intern meets a reference that the table does not know, f is called a second
// time. Memory met in both calls was there before either: it is a sentinel, such
// as io.EOF, or a variable outside the model. Any other is fresh.
//
// So f must start from scratch, with its own calls to Copy, and only the results
// of its last call may be kept. A Settle inside another just calls f, and leaves
// the decision to the outer one. Outside Settle, unknown references count as fresh.
//
// If f is costly to call again, that is done only for an unknown error or time.Location.
func (t *Table) Settle(costly bool, f func()) {
	s, o := &t.sentinels, &t.outside
	if s.call != noCall {
		f()
		return
	}
	defer func() {
		s.call, s.noted = noCall, nil
		clear(o.noted)
		o.noted, o.notedPointer, o.notedInState = o.noted[:0], false, false
		o.inMain = false
	}()
	s.call, o.spoiled = firstCall, false
	f()
	if o.notedInState {
		o.runs++
	}
	affordable := o.runs <= firstRunsSettled || o.runs%laterRunsSettled == 0
	if s.noted == nil && !o.spoiled && (costly || !o.notedPointer && !(o.notedInState && affordable)) {
		return
	}
	s.call = secondCall
	o.sortNoted()
	for again := true; again; again = o.spoiled {
		o.spoiled = false
		f()
	}
}

// InternKeepingErrors is Intern for a value whose making cannot be repeated. It
// takes every error in v for a sentinel, which keeps err == io.EOF true, and all
// other memory for fresh. If v was declared as a pointer, and not as an error or
// any, its target is data even if it has an Error method.
func (t *Table) InternKeepingErrors(v any, declared reflect.Type) (snapshot *Value, err error) {
	if v != nil && declared != nil && declared.Kind() == reflect.Pointer {
		if p := planFor(declared); p.sentinel && !p.immutable {
			put(&t.sentinels.fresh, reference{p, reflect.ValueOf(v).UnsafePointer()}, true)
		}
	}
	t.sentinels.keepAll, t.outside.off = true, true
	defer func() { t.sentinels.keepAll, t.outside.off = false, false }()
	t.Settle(true, func() { snapshot, err = t.Intern(v) })
	return snapshot, err
}
