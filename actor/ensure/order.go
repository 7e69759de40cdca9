package ensure

import (
	"fmt"
	"reflect"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/seam"
)

// Sequencer numbers the messages that one sender sends to actors wrapped by
// [InOrder]. Keep one in the sender's state, or in a variable of Main. The zero
// value is ready to use.
//
// An abandoned attempt rolls the numbers back, and the recipient takes what is
// sent under them next for a repeat. That is right if the next attempt sends the
// same messages. It may not, if they depend on Choose or on a cell, after a
// restart, or after a redelivery under Unordered, which can put another envelope
// first.
type Sequencer struct{ sent map[actor.ID]int }

// Send is [actor.Context.Send], with the next number for that recipient.
func (s *Sequencer) Send(c *actor.Context, to actor.ID, message any) {
	if s.sent == nil {
		s.sent = map[actor.ID]int{}
	}
	c.Send(to, numbered{s.sent[to], message})
	s.sent[to]++
}

type numbered struct {
	number  int
	message any
}

// resume reminds an actor that the turn of a message which it holds has come.
type resume struct{ sender actor.ID }

// place is a number among the messages of one sender.
type place struct {
	sender actor.ID
	number int
}

// Sequenced is the state of an actor that [InOrder] wraps.
type Sequenced[S any] struct {
	// State is that of the wrapped behaviour.
	State S
	next  map[actor.ID]int
	held  map[place]any
}

// InOrder returns b, made to handle what each [Sequencer] sends in the order
// sent, and once. A message that comes early is held, for good if one before it
// was lost. Messages without a number, such as timers, are handled as they come.
// One that is not an M crashes this actor, as if it were Static.
func InOrder[S, M any](b actor.Behavior[S, M]) actor.Behavior[Sequenced[S], any] {
	box := func(state S) Sequenced[S] { return Sequenced[S]{state, map[actor.ID]int{}, map[place]any{}} }
	return wrap(b, box, func(c *actor.Context, s Sequenced[S], e actor.Envelope[any]) Sequenced[S] {
		sender := e.Sender
		switch m := e.Message.(type) {
		case numbered:
			if m.number >= s.next[sender] {
				s.held[place{sender, m.number}] = m.message
			}
		case resume:
			sender, c = m.sender, replyingTo(c, m.sender)
		default:
			s.State = b.Intent(c, s.State, typed[M](sender, m))
			return s
		}

		due := place{sender, s.next[sender]}
		message, ok := s.held[due]
		if !ok {
			return s
		}
		delete(s.held, due)
		s.next[sender]++
		s.State = b.Intent(c, s.State, typed[M](sender, message))

		// Each message gets an attempt of its own, or abandoning one would repeat
		// the effects of those before. A timer is never lost and never waits.
		if _, ok := s.held[place{sender, s.next[sender]}]; ok {
			c.After(0, resume{sender})
		}
		return s
	})
}

func typed[M any](sender actor.ID, message any) actor.Envelope[M] {
	if !seam.Is[M](message) {
		panic(fmt.Sprintf("type error: the intent accepts %v, not %T", reflect.TypeFor[M](), message))
	}
	return actor.Envelope[M]{Sender: sender, Message: seam.As[M](message)}
}
