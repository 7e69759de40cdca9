// Package socket is all that the hooked package net and package simnet know of each
// other: the system calls of the simulated network.
//
// As with package bridge, this file is compiled twice, here and as a file of package
// net, so every type is an alias of an unnamed type.
package socket

import (
	"net/netip"
	"time"
)

// A SimOp says what a call asks for.
type SimOp = uint8

// The comments give the fields of SimCall that matter, then those of its answer. The
// calls up to SimSetDeadline are scheduling points, in the order of sim.OpKind.
const (
	SimListen      SimOp = iota // Local; Socket, Local
	SimDial                     // Local, Remote; Socket, Local, Remote
	SimAccept                   // Socket; Socket, Local, Remote
	SimRead                     // Socket, N; Data
	SimWrite                    // Socket, Data; N
	SimClose                    // Socket
	SimShutdown                 // Socket, Reading, Writing
	SimSetDeadline              // Socket, Reading, Writing, Within or Never
	SimConnected                // Socket, which is being dialled
	SimSetBuffer                // Socket, Reading or Writing, N
	SimSetLinger                // Socket, N: seconds, or negative for the default
	SimSetOption                // Socket; it changes nothing
	SimLookup                   // Name, or "" for the caller; Data: four bytes for each address
	SimReverse                  // Remote; Data: the name
)

// A SimCall is one system call. The caller hands it to the controller, Data included,
// and never writes to it again.
type SimCall = struct {
	Op               SimOp
	Socket           any
	Local, Remote    netip.AddrPort
	Name             string
	Data             []byte
	N                int
	Reading, Writing bool
	Within           time.Duration
	Never            bool

	Answer SimAnswer
}

// A SimAnswer is the outcome of a call.
type SimAnswer = struct {
	Socket        any
	Local, Remote netip.AddrPort
	Data          []byte
	N             int
	// Closed stands for net.ErrClosed. Err is a constant or a package-level value.
	Closed bool
	Err    error
}
