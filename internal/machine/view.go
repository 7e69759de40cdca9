package machine

import (
	"reflect"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/value"
)

// View is what a property can see of a world. It is the underlying type of
// sched.World.
type View struct {
	w      *World
	looked func(Lens)
}

// Lens is one thing that a property can look at: the states or the cells of a
// type or, if Type is nil, who is alive. The search learns which lenses are in
// use, and treats a change that none of them shows as invisible.
type Lens struct {
	Part PartKind
	Type reflect.Type
}

func (v *View) look(l Lens) {
	if v.looked != nil {
		v.looked(l)
	}
}

// shows reports whether a value of the declared and dynamic types is in view.
func (l Lens) shows(declared, dynamic reflect.Type) bool {
	return declared == l.Type || dynamic == l.Type ||
		dynamic != nil && l.Type.Kind() == reflect.Interface && dynamic.Implements(l.Type)
}

func (l Lens) showsActor(a *actorData) bool {
	return a.life == Alive && !a.starting && l.shows(a.behavior.State, a.state.Type())
}

func (l Lens) showsCell(c cell) bool { return c.value != nil && l.shows(c.note.Type, c.value.Type()) }

// States yields the committed states of a type.
func (v *View) States(of reflect.Type, yield func(actor.ID, any) bool) {
	l := Lens{ActorPart, of}
	v.look(l)
	for id, a := range v.w.peekActors() {
		if l.showsActor(a) && !yield(actor.ID(id), v.w.m.Runner.View(a.state)) {
			return
		}
	}
}

// Cells yields the cells of a type, with their names.
func (v *View) Cells(of reflect.Type, yield func(string, any) bool) {
	l := Lens{CellPart, of}
	v.look(l)
	for _, c := range v.w.peekCells() {
		if l.showsCell(c) && !yield(c.note.Text, c.value.Copy()) {
			return
		}
	}
}

// Actor returns whether an actor exists, and the name of its behaviour.
func (v *View) Actor(id actor.ID) (life Life, name string) {
	v.look(Lens{Part: ActorPart})
	if id < 1 || v.w.peek(int(id)).life == Unborn {
		return Unborn, ""
	}
	a := v.w.peek(int(id))
	return a.life, a.behavior.Name
}

// Seen hashes what the lenses show of a content; 0 is nothing.
func (p *Content) Seen(lenses []Lens) (hash uint64) {
	c, _ := p.data.(cell)
	a, _ := p.data.(*actorData)
	for i, l := range lenses {
		var shown uint64
		switch {
		case l.Part != p.Kind || p.Index == 0:
			continue
		case p.Kind == CellPart && l.showsCell(c):
			shown = value.Mix(value.HashString(c.note.Text), c.value.Hash)
		case p.Kind == ActorPart && l.Type == nil && a.life != Unborn:
			shown = value.Mix(value.HashString(a.behavior.Name), uint64(a.life))
		case p.Kind == ActorPart && l.Type != nil && l.showsActor(a):
			shown = a.state.Hash()
		default:
			continue
		}
		hash ^= value.Mix(value.Mix(p.Part.Hash(), uint64(i)), shown)
	}
	return hash
}
