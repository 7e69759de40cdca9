package shape

import (
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
)

type (
	own      struct{ n int }
	embedder struct{ own }
	deep     struct{ *embedder }
	shadower struct{ own }
)

func (o *own) Key() int     { return o.n }
func (s shadower) Key() int { return -s.n }

func TestAPromotedMethodIsNotDeclared(t *testing.T) {
	for v, want := range map[any]bool{own{}: true, shadower{}: true, embedder{}: false, deep{}: false, 0: false} {
		if got := Declares(reflect.TypeOf(v), "Key"); got != want {
			t.Errorf("Declares(%T) = %v", v, got)
		}
	}
}

type (
	MessageState struct{}
	generated    struct {
		state     MessageState
		sizeCache int32
	}
	// wrapper has the methods of a message, and a field of its own called state.
	wrapper struct {
		state MessageState
		generated
	}
)

func (*generated) ProtoReflect() {}

func TestOnlyCachesAreBookkeeping(t *testing.T) {
	for _, c := range []struct {
		owner any
		field string
		want  bool
	}{
		{generated{state: MessageState{}, sizeCache: 0}, "state", true},
		{generated{}, "sizeCache", true},
		{wrapper{state: MessageState{}}, "state", false},
		{strings.Builder{}, "addr", true},
		{strings.Builder{}, "buf", false},
		{struct{ addr string }{}, "addr", false},
	} {
		if got := IsBookkeeping(reflect.TypeOf(c.owner), c.field); got != c.want {
			t.Errorf("IsBookkeeping(%T, %s) = %v", c.owner, c.field, got)
		}
	}
}

func TestAnAtomicPointerShowsWhatItPointsTo(t *testing.T) {
	owner := reflect.TypeFor[atomic.Pointer[own]]()
	if !IsNamed(owner, "sync/atomic", "Pointer") || IsNamed(owner, "sync", "Pointer") {
		t.Errorf("%v is not known by its package and name", owner)
	}
	if got := FieldType(owner, owner.Field(owner.NumField()-1)); got != reflect.TypeFor[*own]() {
		t.Errorf("its field has type %v", got)
	}
}
