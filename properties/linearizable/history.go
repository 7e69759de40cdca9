package linearizable

import (
	"cmp"
	"slices"

	"github.com/doubletake-go/doubletake/actor"
)

// history is what a verdict still needs of the calls with one key.
//
// Usually Ops holds only open calls, and Ways stands for all that came before.
// Calls that have returned stay in Ops only while the ways are too many to list.
//
// Time is counted in rounds: some calls, then some returns. The order within
// either group cannot matter to a verdict, so it is not kept.
type history[S, I, O any] struct {
	Key string
	// Ways are the ways in which the calls no longer listed can have gone. One that
	// follows from another by letting listed calls take effect is left out. Nil
	// means that the model is at Init, and no call has taken effect.
	Ways []way[S, O]
	// Ops are in the order of their rounds, and within one by client and ID.
	Ops []operation[I, O]
}

type operation[I, O any] struct {
	Client actor.ID
	ID     int
	Input  I
	Output O
	// Called and Returned are rounds, from 1. Returned is 0 if it has not.
	Called, Returned int
	// GivenUp says that it never will return.
	GivenUp bool
}

// way is a state of the model, and the listed calls that it already includes.
type way[S, O any] struct {
	State   S
	Effects []effect[O] // in the order of Ops
}

// effect says that a call has taken effect. If the call could still return when
// the way was made, Output is what it has to return.
type effect[O any] struct {
	Op        int // an index in Ops
	Output    O
	HasOutput bool
}

func (o *operation[I, O]) mayReturn() bool { return o.Returned == 0 && !o.GivenUp }

func (o *operation[I, O]) returnedBy(round int) bool { return 0 < o.Returned && o.Returned <= round }

func (o *operation[I, O]) compare(other *operation[I, O]) int {
	return cmp.Or(cmp.Compare(o.Called, other.Called), cmp.Compare(o.Client, other.Client), cmp.Compare(o.ID, other.ID))
}

func (h *history[S, I, O]) round() int {
	if len(h.Ops) == 0 {
		return 0
	}
	return h.Ops[len(h.Ops)-1].Called
}

// open returns the index of the call that a Return would answer, or -1.
func (h *history[S, I, O]) open(client actor.ID, id int) int {
	return slices.IndexFunc(h.Ops, func(o operation[I, O]) bool { return o.Client == client && o.ID == id && o.mayReturn() })
}

func (h *history[S, I, O]) call(client actor.ID, id int, input I) {
	round := h.round()
	if round == 0 || slices.ContainsFunc(h.Ops, func(o operation[I, O]) bool { return o.Returned == round }) {
		round++
	}
	o := operation[I, O]{Client: client, ID: id, Input: input, Called: round}
	at := len(h.Ops)
	for at > 0 && h.Ops[at-1].compare(&o) > 0 {
		at--
	}
	h.Ops = slices.Insert(h.Ops, at, o)
	for _, w := range h.Ways {
		for i := range w.Effects {
			if w.Effects[i].Op >= at {
				w.Effects[i].Op++
			}
		}
	}
}

func (h *history[S, I, O]) finish(i int, output O) {
	h.Ops[i].Output, h.Ops[i].Returned = output, h.round()
}

// awaited counts the calls that may still return.
func (h *history[S, I, O]) awaited() (n int) {
	for i := range h.Ops {
		if h.Ops[i].mayReturn() {
			n++
		}
	}
	return n
}

// returns lists the round of each return, in order.
func (h *history[S, I, O]) returns() (rounds []int) {
	for i := range h.Ops {
		if round := h.Ops[i].Returned; round > 0 {
			rounds = append(rounds, round)
		}
	}
	slices.Sort(rounds)
	return rounds
}

// after returns the call with its rounds counted from the end of the given one.
func (o operation[I, O]) after(round int) operation[I, O] {
	o.Called, o.Returned = max(1, o.Called-round), max(0, o.Returned-round)
	return o
}

// histories is the observer's state: a history for each key, in their order.
type histories[S, I, O any] []history[S, I, O]

// of returns the history of a key, which it adds if need be.
func (all *histories[S, I, O]) of(key string) *history[S, I, O] {
	at, found := slices.BinarySearchFunc(*all, key, func(h history[S, I, O], key string) int { return cmp.Compare(h.Key, key) })
	if !found {
		*all = slices.Insert(*all, at, history[S, I, O]{Key: key})
	}
	return &(*all)[at]
}

// open finds the call that a Return would answer. The history is nil if there is none.
func (all histories[S, I, O]) open(client actor.ID, id int) (h *history[S, I, O], op int) {
	for i := range all {
		if op := all[i].open(client, id); op >= 0 {
			return &all[i], op
		}
	}
	return nil, -1
}

// tidy drops the histories that are as good as new.
func (all histories[S, I, O]) tidy() histories[S, I, O] {
	all = slices.DeleteFunc(all, func(h history[S, I, O]) bool { return h.Ways == nil && h.Ops == nil })
	if len(all) == 0 {
		return nil
	}
	return all
}
