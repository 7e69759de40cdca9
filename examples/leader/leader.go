// Package leader elects a leader with a lease, on the durations that Kubernetes uses.
//
// It is safe only because of those durations, so it needs a clock to be proved. A
// leader that cannot renew steps down before its lease can go to another. A pause
// defeats that, since a frozen leader cannot step down: then only a fencing token
// keeps its writes out.
package leader

import (
	"time"

	"github.com/doubletake-go/doubletake/actor"
)

const (
	Term          = 15 * time.Second // that a lease lasts after its last renewal
	RenewDeadline = 10 * time.Second // that a leader goes on without one
	Retry         = 2 * time.Second
	callTimeout   = 3 * time.Second
)

// Token numbers the holders of the lease, from 1. Zero is a refusal.
type Token int

type (
	acquire struct{}
	retry   struct{}
	expired struct{}
)

// Lease is the lock server's state.
type Lease struct {
	Holder actor.ID
	Token  Token
	Expiry actor.Timer
}

// Lock grants the lease if it is free, and renews it for its holder.
func Lock() actor.Behavior[Lease, any] {
	return actor.Behavior[Lease, any]{
		Name:     "lock",
		Reliable: true,
		Intent: func(c *actor.Context, l Lease, e actor.Envelope[any]) Lease {
			switch {
			case e.Message == expired{}:
				return Lease{Token: l.Token}
			case l.Holder == actor.Nobody:
				l.Holder, l.Token = e.Sender, l.Token+1
			case l.Holder != e.Sender:
				c.Reply(Token(0))
				return l
			}
			c.Cancel(l.Expiry)
			l.Expiry = c.After(Term, expired{})
			c.Reply(l.Token)
			return l
		},
	}
}

// Candidate is a node's state.
type Candidate struct {
	Leads    bool
	Deadline actor.Timer
}

// Node asks for the lease again and again, and does some work each time it has it.
func Node(lock actor.ID, renewDeadline time.Duration, work func(*actor.Context, Token)) actor.Behavior[Candidate, any] {
	return actor.Behavior[Candidate, any]{
		Name: "node",
		Init: func(c *actor.Context) Candidate {
			c.After(0, retry{})
			return Candidate{}
		},
		Intent: func(c *actor.Context, n Candidate, e actor.Envelope[any]) Candidate {
			if e.Message == (expired{}) {
				return Candidate{}
			}
			// The deadline counts from before the request, as the lock's term counts from after.
			deadline := c.After(renewDeadline, expired{})
			token, _ := actor.Call[Token](c, lock, acquire{}, callTimeout)
			c.After(Retry, retry{})
			if token == 0 {
				c.Cancel(deadline)
				return n
			}
			c.Cancel(n.Deadline)
			work(c, token)
			return Candidate{Leads: true, Deadline: deadline}
		},
	}
}

// File is what leaders write to. Stale is the token of a write that came after a newer one.
type File struct{ Newest, Stale Token }

// Write returns work that writes to the file. With fencing, the file refuses a token
// older than one it has seen.
func Write(file actor.Cell[File], fencing bool) func(*actor.Context, Token) {
	return func(c *actor.Context, token Token) {
		file.Update(c, func(f File) File {
			if token >= f.Newest {
				f.Newest = token
			} else if !fencing {
				f.Stale = token
			}
			return f
		})
	}
}
