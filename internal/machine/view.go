package machine

import (
	"fmt"
	"reflect"
	"slices"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

// View is what a property can see of a world. It is the underlying type of
// sched.World.
type View struct {
	w      *World
	looked func(Lens)

	// The property that is looking, whether it has been shown anything and, if it is a
	// goal, what it has asked for in vain.
	rule   *rule
	shown  bool
	missed []Lens
}

// Lens is one thing that a property can look at: the states, cells or events of a
// type or, if Type is nil, who is alive. The search learns which lenses are in
// use, and treats a change that none of them shows as invisible.
type Lens struct {
	Part  PartKind
	Type  reflect.Type
	Scope Scope
}

// Scope says which actors' states a lens is about.
type Scope uint8

const (
	living Scope = iota
	livingAndDead
	// ever shows only that an actor has had a state, which may have been of the type.
	ever
)

// String writes the lens as the user did.
func (l Lens) String() string {
	switch {
	case l.Part == ObserverPart:
		return fmt.Sprintf("the event type %v", l.Type)
	case l.Part == CellPart:
		return fmt.Sprintf("Cells[%v]", l.Type)
	case l.Scope == livingAndDead:
		return fmt.Sprintf("LastStates[%v]", l.Type)
	}
	return fmt.Sprintf("States[%v]", l.Type)
}

// Moment tells apart the worlds of runs with processes, which differ in more than a
// view shows. It is 0 for any other.
func (v *View) Moment() uint64 { return v.w.Moment }

// of readies the view for a property.
func (v *View) of(r *rule) *View {
	v.rule, v.shown, v.missed = r, false, v.missed[:0]
	return v
}

func (v *View) look(l Lens) {
	if v.looked != nil {
		v.looked(l)
	}
}

func (v *View) miss(l Lens) {
	if v.rule.goal != 0 && !slices.Contains(v.missed, l) {
		v.missed = append(v.missed, l)
	}
}

// tooEarly reports whether the property has asked only for what has never existed,
// or for anything that Main is sure to make and that has not existed yet.
func (v *View) tooEarly() bool {
	if !v.shown && len(v.missed) > 0 && !slices.ContainsFunc(v.missed, v.existed) {
		return true
	}
	return slices.ContainsFunc(v.missed, func(l Lens) bool { return v.promised(l) && !v.existed(l) })
}

// existed reports whether a lens that shows nothing once did.
func (v *View) existed(l Lens) bool {
	if l.Part != ActorPart || l.Type == nil {
		return false // Cells and actors never cease to exist.
	}
	l.Scope = ever
	v.look(l)
	return slices.ContainsFunc(v.w.peekActors(), l.existed)
}

// promised reports whether Main makes a state or a cell of the lens's type in every run.
func (v *View) promised(l Lens) bool {
	op := script.Spawn
	if l.Part == CellPart {
		op = script.NewCell
	}
	for made := range v.w.peek(mainID).behavior.Promises(op) {
		if l.Type != nil && made != nil && l.shows(made, made) {
			return true
		}
	}
	return false
}

// shows reports whether a value of the declared and dynamic types is in view.
func (l Lens) shows(declared, dynamic reflect.Type) bool {
	return declared == l.Type || dynamic == l.Type ||
		dynamic != nil && l.Type.Kind() == reflect.Interface && dynamic.Implements(l.Type)
}

// stateOf returns an actor's state, and whether the lens shows it.
func (l Lens) stateOf(a *actorData) (s script.State, shown bool) {
	if s = a.state; a.life == Dead && l.Scope == livingAndDead {
		s = a.last
	}
	return s, s != script.State{} && l.shows(a.behavior.State, s.Type())
}

func (l Lens) existed(a *actorData) bool {
	if a.life == Unborn || a.starting || a.behavior.State == nil {
		return false
	}
	declared := a.behavior.State
	return l.shows(declared, declared) || declared.Kind() == reflect.Interface && l.Type.Implements(declared)
}

func (l Lens) showsCell(c cell) bool { return c.value != nil && l.shows(c.note.Type, c.value.Type()) }

// States yields the committed states of a type and, with dead, those in which actors died.
func (v *View) States(of reflect.Type, dead bool, yield func(actor.ID, any) bool) {
	l := Lens{ActorPart, of, living}
	if dead {
		l.Scope = livingAndDead
		v.w.m.learn(func(l *Learned) { l.ReadsLast = true })
	}
	v.look(l)
	ask, empty := v.rule.asked(l), true
	for id, a := range v.w.peekActors() {
		if state, shown := l.stateOf(a); shown {
			if ask.matched, v.shown, empty = true, true, false; !yield(actor.ID(id), v.w.m.Runner.View(state)) {
				return
			}
		}
	}
	if empty {
		v.miss(l)
	}
}

// lastState returns what is to be kept of the state of an actor that dies. It would
// tell a search's states apart, so there it is kept only if a property reads it.
func (w *World) lastState(a *actorData) (s script.State) {
	if a.id() != mainID && (w.footprint == nil || w.m.Learned.ReadsLast) {
		s = a.state
	}
	return s
}

// Cells yields the cells of a type, with their names.
func (v *View) Cells(of reflect.Type, yield func(string, any) bool) {
	l := Lens{Part: CellPart, Type: of}
	v.look(l)
	ask, empty := v.rule.asked(l), true
	for _, c := range v.w.peekCells() {
		if l.showsCell(c) {
			if ask.matched, v.shown, empty = true, true, false; !yield(c.note.Text, c.value.Copy()) {
				return
			}
		}
	}
	if empty {
		v.miss(l)
	}
}

// Actor returns whether an actor exists, and the name of its behaviour.
func (v *View) Actor(id actor.ID) (life Life, name string) {
	l := Lens{Part: ActorPart}
	v.look(l)
	if id < 1 || v.w.peek(int(id)).life == Unborn {
		v.miss(l)
		return Unborn, ""
	}
	a := v.w.peek(int(id))
	v.shown = true
	return a.life, a.behavior.Name
}

// Seen hashes what the lenses show of a content; 0 is nothing.
func (p *Content) Seen(lenses []Lens) (hash uint64) {
	for i, l := range lenses {
		if l.Part != p.Kind || p.Index == 0 {
			continue
		}
		if shown, ok := l.hash(p.data); ok {
			hash ^= value.Mix(value.Mix(p.Part.Hash(), uint64(i)), shown)
		}
	}
	return hash
}

// hash identifies what the lens shows of a cell or an actor, if anything.
func (l Lens) hash(data partData) (hash uint64, shown bool) {
	a, isActor := data.(*actorData)
	switch {
	case !isActor:
		if c := data.(cell); l.showsCell(c) {
			return value.Mix(value.HashString(c.note.Text), c.value.Hash), true
		}
		return 0, false
	case a.life == Unborn:
		return 0, false
	case l.Type == nil:
		return value.Mix(value.HashString(a.behavior.Name), uint64(a.life)), true
	case l.Scope == ever:
		return 1, l.existed(a)
	}
	state, shown := l.stateOf(a)
	return state.Hash(), shown
}
