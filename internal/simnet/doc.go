// Package simnet is the TCP of a run: its hosts' kernels and the wires between them,
// as plain data that only the controller touches.
//
// A goroutine's system call comes to [Network.Serve], which answers it at once or keeps
// it until it can. Each end of a connection has a queue of segments on their way to it,
// each with a time of arrival. Nothing here moves by itself: the machine asks what is
// due, and calls [Network.Deliver] and [Network.Expire] as steps of the run.
//
// Where systems differ, the errors are those of Linux.
package simnet
