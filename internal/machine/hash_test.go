package machine

import (
	"reflect"
	"testing"

	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

// unhashed gives the reason for each field that two states may differ in.
var unhashed = map[string]string{
	"actorData.starting": "it is set exactly while there is no state",
	"thread.lastTimer":   "it is among the answers that led to the node",
	"thread.announced":   "only the trace reads it",
	"thread.goroutine":   "a system with processes is not searched by its states",
	"thread.plan":        "only a runner can make one; the reference's late captures depend on its hash",
	"letter.serial":      "only the trace reads it",
	"letter.twin":        "a system with processes is not searched by its states",
	"probation.open":     "the probation's own hash covers it",
	"probation.acts":     "the probation's own hash covers it",
	"probation.spawner":  "the behaviour's hash covers it",
	"probation.depth":    "the behaviour's hash covers it",
}

// A field that is added, and left out of the hash, merges states that differ.
func TestEveryFieldIsInTheHash(t *testing.T) {
	v := func(hash uint64) *value.Value { return &value.Value{Hash: hash} }
	mail := func() []letter { return []letter{{message: v(1), from: 1, to: 2}} }
	// Some fields count only together with another, so this actor has everything at once.
	a := &actorData{
		life: Alive, paused: true, skewed: true, behavior: &script.Behavior{Hash: 1},
		state: script.State{Value: v(1)}, last: script.State{Value: v(2)}, down: v(3), watchers: []int{1},
		inbox: mail(), flight: mail(), timers: mail(), outbox: mail(),
		threads: []thread{{at: &script.Node{Hash: 1}, envelope: mail()[0], call: 1}},
	}
	before := a.hash(0)
	changeEach(t, "", reflect.ValueOf(a).Elem(), func(name string) {
		if a.hash(0) == before {
			t.Errorf("%s is not in the hash", name)
		}
	})
	c := &clockData{}
	before = c.hash(0)
	changeEach(t, "", reflect.ValueOf(c).Elem(), func(name string) {
		if c.hash(0) == before {
			t.Errorf("%s is not in the hash", name)
		}
	})
}

// changeEach changes each field under v in turn, and calls changed before it changes it back.
func changeEach(t *testing.T, name string, v reflect.Value, changed func(name string)) {
	v = reflect.NewAt(v.Type(), v.Addr().UnsafePointer()).Elem() // The fields are not exported.
	old := reflect.ValueOf(v.Interface())
	switch other := (&value.Value{Hash: 99}); {
	case v.Type() == reflect.TypeFor[script.State]():
		v.Set(reflect.ValueOf(script.State{Value: other}))
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			if field := v.Type().Name() + "." + v.Type().Field(i).Name; unhashed[field] == "" {
				changeEach(t, field, v.Field(i), changed)
			}
		}
		return
	case v.Kind() == reflect.Slice && v.Len() > 0:
		changeEach(t, name, v.Index(0), changed)
		v.SetZero()
	case v.Kind() == reflect.Pointer && v.Type().Elem().Kind() == reflect.Struct && reflect.New(v.Type().Elem()).Elem().FieldByName("Hash").IsValid():
		v.Set(reflect.New(v.Type().Elem()))
		v.Elem().FieldByName("Hash").SetUint(other.Hash)
	case v.Kind() == reflect.Bool:
		v.SetBool(!v.Bool())
	case v.CanInt():
		v.SetInt(v.Int() + 1)
	case v.CanUint():
		v.SetUint(v.Uint() + 1)
	default:
		t.Errorf("this test cannot change %s: teach it how, or say in unhashed why there is no need", name)
		return
	}
	changed(name)
	v.Set(old)
}

// A node's hash is its parent's mixed with the answer, so the obvious hash of a reply would collide.
func TestAThreadThatHoldsAReplyDiffersFromOneThatHasUsedIt(t *testing.T) {
	reply, waiting := &value.Value{Hash: 7}, &script.Node{Hash: 1}
	holds, used := thread{at: waiting, reply: reply}, thread{at: &script.Node{Hash: value.Mix(waiting.Hash, reply.Hash)}}
	if holds.hash() == used.hash() {
		t.Error("they have the same hash")
	}
}
