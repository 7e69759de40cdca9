package pretty

import (
	"unsafe"

	"github.com/doubletake-go/doubletake/actor"
)

func timer(owner, number int) actor.Timer {
	return *(*actor.Timer)(unsafe.Pointer(&[2]int{owner, number}))
}

type (
	celsius int
	//lint:ignore U1000 Its fields are only there to be printed.
	padded struct {
		a bool
		b int64
		_ int32
		c int8
	}
	node struct {
		n    int
		next *node
	}
	forest struct{ trees []forest }
	cons   struct{ head, tail any }
)

func ring(n int) *node {
	first := &node{}
	last := first
	for range n - 1 {
		last.next = &node{}
		last = last.next
	}
	last.next = first
	return first
}

// These two have the shapes of protobuf messages.
type (
	MessageState struct{}
	//lint:ignore U1000 Its state is only there to be left out.
	message struct {
		state     MessageState
		Term      *uint64
		Data      []byte
		sizeCache int32
	}
	oldMessage struct {
		Term          uint64
		XXX_sizecache int32
	}
)

func (*message) ProtoReflect() {}
