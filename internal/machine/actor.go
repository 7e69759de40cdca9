package machine

import (
	"cmp"
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

// Life is whether an actor exists: all that a sender needs to know of it.
type Life uint8

const (
	Unborn Life = iota
	Alive
	Dead
)

// actorData is the part that holds one actor, or Main, with its inbox, outbox, timers and incoming mail.
type actorData struct {
	life     Life
	starting bool // Init has not ended
	// timerFloor is the greatest timer number that may be known outside the
	// state, and so may never be given out again.
	timerFloor      int
	callFloor       int // the same for calls
	paused, skewed  bool
	pauseLeft, skew time.Duration
	behavior        *script.Behavior
	state           script.State
	threads         []thread // at most one, unless the actor is concurrent
	inbox           []letter // behind the envelopes in hand
	flight          []letter // on the way here, oldest first
	timers          []letter // pending, oldest first
	outbox          []letter // on the way out, under the Outbox delivery
	watchers        []int
	down            *value.Value // the Down of a dead actor
	last            script.State // in which it died; see lastState
	probation       probation
}

// thread is an attempt under way, or an Init.
type thread struct {
	at        *script.Node
	plan      *script.Plan // once the attempt has spawned
	goroutine *goroutine   // whose operation it performs, in a process
	envelope  letter       // zero in an Init
	lastTimer int32        // the last timer number given to this attempt
	announced bool         // the trace has said that it began
	// call is the number of the call that it waits for, or 0, and left the time to
	// its timeout. reply has arrived, and the thread has yet to go on with it.
	call  int32
	left  time.Duration
	reply *value.Value
}

// letter is a message with its addresses.
type letter struct {
	message  *value.Value
	from, to int32
	timer    int32         // its number, while it is a pending timer
	call     int32         // of the sender, in a request; of the recipient, in a reply
	left     time.Duration // to its deadline, until it arrives
	serial   int32         // for the trace only
	flags    letterFlags
	// did is what abandoned attempts on it have done, if a property cares.
	did script.Deeds
	// twin tells apart, in a world with processes, letters that set out together on one link.
	twin uint16
}

type letterFlags uint8

const (
	anonymous letterFlags = 1 << iota
	isDown
	fromTimer
	isReply
)

// sender returns the sender as the recipient sees it.
func (l *letter) sender() script.Sender {
	if l.flags&anonymous != 0 {
		return script.Sender{Actor: int(actor.Nobody)}
	}
	return script.Sender{Actor: int(publicID(int(l.from))), Call: int(l.call)}
}

// id returns the number of an actor that has been born.
func (a *actorData) id() int { return max(a.behavior.Subject.Actor, mainID) }

// emptied returns an unborn actor that reuses a's memory.
func (a *actorData) emptied() actorData {
	return actorData{threads: a.threads[:0], inbox: a.inbox[:0], flight: a.flight[:0], timers: a.timers[:0], outbox: a.outbox[:0],
		probation: probation{acts: a.probation.acts[:0]}}
}

func (a *actorData) clone() *actorData { return a.copyTo(new(actorData)) }

// copyTo makes b a copy of a that reuses b's memory, and returns b.
func (a *actorData) copyTo(b *actorData) *actorData {
	threads, watchers := append(b.threads[:0], a.threads...), append(b.watchers[:0], a.watchers...)
	inbox, flight := append(b.inbox[:0], a.inbox...), append(b.flight[:0], a.flight...)
	timers, outbox := append(b.timers[:0], a.timers...), append(b.outbox[:0], a.outbox...)
	*b = *a
	b.threads, b.watchers, b.inbox, b.flight, b.timers, b.outbox = threads, watchers, inbox, flight, timers, outbox
	return b
}

// canonicalize sorts what has no order that matters. The order of threads does
// to a durable inbox, which a restart rebuilds from them.
func (a *actorData) canonicalize(keepsOrder bool) {
	if len(a.threads) > 1 && !a.behavior.DurableInbox {
		slices.SortFunc(a.threads, func(s, t thread) int { return cmp.Compare(s.hash(), t.hash()) })
	}
	slices.SortFunc(a.timers, func(p, q letter) int { return cmp.Compare(p.timer, q.timer) })
	slices.SortStableFunc(a.flight, func(p, q letter) int {
		if c := cmp.Compare(p.from, q.from); c != 0 || keepsOrder {
			return c
		}
		return cmp.Compare(p.hash(), q.hash())
	})
}

func (a *actorData) hash(h uint64) uint64 {
	if a.life == Unborn && len(a.flight)+len(a.watchers) == 0 {
		return 0
	}
	h = mix(h, int(a.life), a.timerFloor, len(a.threads), len(a.inbox), len(a.flight), len(a.timers), len(a.outbox), len(a.watchers))
	h = value.Mix(mix(h, a.watchers...), a.state.Hash()) // which is 0 exactly while it is starting
	if a.paused || a.skewed || a.callFloor != 0 {
		h = value.Mix(value.Mix(mix(h, bit(a.paused), bit(a.skewed), a.callFloor), uint64(a.pauseLeft)), uint64(a.skew))
	}
	if a.behavior != nil {
		h = value.Mix(h, a.behavior.Hash)
	}
	if a.down != nil {
		h = value.Mix(h, a.down.Hash^a.last.Hash())
	}
	if a.probation.hash != 0 {
		h = value.Mix(h, a.probation.hash)
	}
	for i := range a.threads {
		h = value.Mix(h, a.threads[i].hash())
	}
	for _, queue := range [][]letter{a.inbox, a.flight, a.timers, a.outbox} {
		for i := range queue {
			h = value.Mix(h, queue[i].hash())
		}
	}
	return h
}

func (t *thread) hash() uint64 {
	h := t.at.Hash
	if t.envelope.message != nil {
		h = value.Mix(h, t.envelope.hash())
	}
	if t.plan != nil {
		h = value.Mix(h, t.plan.Hash())
	}
	// A node's hash is its parent's mixed with an answer, so h is inverted first. Otherwise a thread
	// that holds a reply could hash the same as one that has gone on with it.
	if t.reply != nil {
		h = value.Mix(^h, t.reply.Hash)
	} else if t.call != 0 {
		h = value.Mix(mix(^h, int(t.call)), uint64(t.left))
	}
	return h
}

func (l *letter) hash() uint64 {
	if l.left != 0 {
		return value.Mix(^l.identity(), uint64(l.left))
	}
	return l.identity()
}

// identity is a hash that stays the same as time passes.
func (l *letter) identity() uint64 {
	addresses := uint64(l.from)<<32 | uint64(l.to)
	h := value.Mix(value.Mix(l.message.Hash, addresses), uint64(l.timer)<<16|uint64(l.flags)<<8|uint64(l.did))
	if l.call != 0 {
		h = mix(h, int(l.call))
	}
	return h
}

func bit(set bool) int {
	if set {
		return 1
	}
	return 0
}

// same reports whether no step could tell two letters apart.
func (l letter) same(other letter) bool {
	l.serial = other.serial
	return l == other
}

func (a *actorData) longestQueue() (place string, size int) {
	place, size = "the inbox of", len(a.inbox)+len(a.threads)
	if n := len(a.flight) + len(a.timers); n > size {
		place, size = "the mail in flight to", n
	}
	if len(a.outbox) > size {
		place, size = "the outbox of", len(a.outbox)
	}
	return place, size
}

// withoutFirst removes the first letter. A short queue shifts down to keep its
// memory; a long one cannot afford to.
func withoutFirst(queue []letter) []letter {
	if len(queue) > 16 {
		return queue[1:]
	}
	for i := 1; i < len(queue); i++ {
		queue[i-1] = queue[i]
	}
	return queue[:len(queue)-1]
}
