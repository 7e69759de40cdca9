// Package baseline is what the benchmarks measure actors against: the extended
// ring election written by hand on goroutines and channels, and a control that
// only starts and stops as many goroutines.
//
// The election does the work of election.Extended on election.Ring, message for
// message and event for event, as cheaply as plain Go allows: messages are
// unboxed structs, a node's state is two local variables, and nothing selects.
package baseline

import (
	"fmt"
	"sync"
)

type kind int

const (
	// Messages.
	link kind = iota
	start
	nominate
	announce
	// Events.
	ignored
	won
	confirmed
	unexpected
)

type message struct {
	kind kind
	id   int
}

// inboxSize lets a sender run ahead of its successor. Any size from 1 is free of
// deadlock: a ring of n has at most n messages under way, too few to block it.
const inboxSize = 8

// Election elects a leader and returns it once every goroutine has ended. The
// order lists each of 1 to n once, and each node's successor is the next in the
// list. The winner is 0 if the list is empty or is no such list.
func Election(order []int) (winner int) {
	n := len(order)
	inboxes := make([]chan message, n+1)
	for _, id := range order {
		if id < 1 || id > n || inboxes[id] != nil {
			return 0
		}
		inboxes[id] = make(chan message, inboxSize)
	}
	if n == 0 {
		return 0
	}

	// Every nomination ends in one event, and so does the announcement.
	events := make(chan message, n+1)
	var nodes sync.WaitGroup
	for id := 1; id <= n; id++ {
		nodes.Go(func() { node(id, inboxes, events) })
	}
	for i, id := range order {
		inboxes[id] <- message{link, order[(i+1)%n]}
	}
	for _, id := range order {
		inboxes[id] <- message{kind: start}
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

func node(self int, inboxes []chan message, events chan<- message) {
	var next chan<- message
	greatest := self
	for m := range inboxes[self] {
		switch m.kind {
		case link:
			next = inboxes[m.id]
		case start:
			next <- message{nominate, self}
		case nominate:
			switch {
			case m.id == self:
				events <- message{won, self}
				next <- message{announce, self}
			case m.id > self:
				next <- m
			default:
				events <- message{kind: ignored}
			}
			greatest = max(greatest, m.id)
		case announce:
			switch m.id {
			case self:
				events <- message{confirmed, self}
			case greatest:
				next <- m
			default:
				events <- message{unexpected, m.id}
			}
		default:
			panic(fmt.Sprintf("baseline: %v is no message", m))
		}
	}
}

// Control starts n goroutines that do nothing, stops them, and waits for them.
func Control(n int) {
	stop := make(chan struct{})
	var nodes sync.WaitGroup
	for range n {
		nodes.Go(func() { <-stop })
	}
	close(stop)
	nodes.Wait()
}
