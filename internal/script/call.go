package script

import (
	"errors"
	"slices"
	"time"
)

func (c *recording) Call(to int, request any, timeout time.Duration) (reply any, ok bool) {
	o := c.atActor(c.begin(Call), to)
	if to == c.Self() {
		c.misuse(o, errors.New("it called itself, and could not answer while it waits; call the function that does the work, or use Send"))
	}
	o.Note = noteDuration(timeout)
	o = c.with(o, request)
	c.perform(o)
	o.Op = Await
	if answer := c.perform(o); answer.Value != nil {
		return answer.Value.Copy(), true
	}
	return nil, false
}

func (c *recording) Caller() (actor, call int) {
	if o := c.begin(Reply); c.attempt.Message == nil {
		c.misuse(o, errors.New("there is no envelope in hand in Main or an Init; use Reply and Caller in an intent"))
	}
	return c.attempt.Sender.Actor, c.attempt.Sender.Call
}

func (c *recording) Reply(actor, call int, response any) {
	o := c.with(c.atActor(c.begin(Reply), actor), response)
	switch {
	case call == 0:
		o.Op = Send
	case slices.ContainsFunc(c.run, func(e entry) bool { return e.Op == Reply && e.Target == actor && e.Note.Number == call }):
		c.misuse(o, errors.New("it has already replied to this call; reply once, and use Send for anything more"))
	default:
		o.Note = &Note{Number: call}
	}
	c.perform(o)
}
