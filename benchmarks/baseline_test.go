package benchmarks

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
)

// Actors are measured against these: the extended ring election written by hand on
// goroutines and channels, and a control that only starts and stops as many goroutines.
// only starts and stops as many goroutines.
//
// The election does the work of election.Extended on election.Ring, message for
// message and event for event, as cheaply as plain Go allows: messages are
// unboxed structs, a node's state is two local variables, and nothing selects.

type ringKind int

const (
	// Messages.
	link ringKind = iota
	nominateSelf
	nominate
	announce
	// Events.
	ignored
	won
	confirmed
	unexpected
)

type ringMessage struct {
	kind ringKind
	id   int
}

// inboxSize lets a sender run ahead of its successor. Any size from 1 is free of
// deadlock: a ring of n has at most n messages under way, too few to block it.
const inboxSize = 8

// channelElection elects a leader and returns it once every goroutine has ended. The
// order lists each of 1 to n once, and each node's successor is the next in the
// list. The winner is 0 if the list is empty or is no such list.
func channelElection(order []int) (winner int) {
	n := len(order)
	inboxes := make([]chan ringMessage, n+1)
	for _, id := range order {
		if id < 1 || id > n || inboxes[id] != nil {
			return 0
		}
		inboxes[id] = make(chan ringMessage, inboxSize)
	}
	if n == 0 {
		return 0
	}

	// Every nomination ends in one event, and so does the announcement.
	events := make(chan ringMessage, n+1)
	var nodes sync.WaitGroup
	for id := 1; id <= n; id++ {
		nodes.Go(func() { ringNode(id, inboxes, events) })
	}
	for i, id := range order {
		inboxes[id] <- ringMessage{link, order[(i+1)%n]}
	}
	for _, id := range order {
		inboxes[id] <- ringMessage{kind: nominateSelf}
	}
	for range n + 1 {
		if e := <-events; e.kind == confirmed {
			winner = e.id
		}
	}
	for _, inbox := range inboxes[1:] {
		close(inbox)
	}
	nodes.Wait()
	return winner
}

func ringNode(self int, inboxes []chan ringMessage, events chan<- ringMessage) {
	var next chan<- ringMessage
	greatest := self
	for m := range inboxes[self] {
		switch m.kind {
		case link:
			next = inboxes[m.id]
		case nominateSelf:
			next <- ringMessage{nominate, self}
		case nominate:
			switch {
			case m.id == self:
				events <- ringMessage{won, self}
				next <- ringMessage{announce, self}
			case m.id > self:
				next <- m
			default:
				events <- ringMessage{kind: ignored}
			}
			greatest = max(greatest, m.id)
		case announce:
			switch m.id {
			case self:
				events <- ringMessage{confirmed, self}
			case greatest:
				next <- m
			default:
				events <- ringMessage{unexpected, m.id}
			}
		default:
			panic(fmt.Sprintf("baseline: %v is no message", m))
		}
	}
}

// idleGoroutines starts n goroutines that do nothing, stops them, and waits for them.
func idleGoroutines(n int) {
	stop := make(chan struct{})
	var nodes sync.WaitGroup
	for range n {
		nodes.Go(func() { <-stop })
	}
	close(stop)
	nodes.Wait()
}

// The bubble fails the test if a goroutine deadlocks or is left behind.
func TestGreatestIDWinsOnChannels(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		for _, n := range []int{1, 2, 3, 10, 200} {
			rising := make([]int, n)
			for i := range rising {
				rising[i] = i + 1
			}
			falling, shuffled := slices.Clone(rising), slices.Clone(rising)
			slices.Reverse(falling)
			random.Shuffle(n, func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
			for _, order := range [][]int{rising, falling, shuffled} {
				if got := channelElection(order); got != n {
					t.Errorf("channelElection(%v) = %d, want %d", order, got, n)
				}
			}
			idleGoroutines(n)
		}
	})
}

func TestNoRingHasNoWinner(t *testing.T) {
	for _, order := range [][]int{nil, {0}, {2}, {1, 1}} {
		if got := channelElection(order); got != 0 {
			t.Errorf("channelElection(%v) = %d, want 0", order, got)
		}
	}
}
