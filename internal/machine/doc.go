// Package machine is the one definition of a step. Sampling, search, shrinking
// and replay all drive it, and differ only in how they pick.
//
// A [World] lists the [Move]s that might be possible, says whether one is
// [World.Ready], and performs it with [World.Step]. What is open inside a step,
// a Choose or a fault between two operations, is put to a [Decider]. User code
// appears only as the scripts of package script, so a world is plain data.
//
// Each operation is one entry in a table (operation.go), and so is each kind of
// move and fault (moves.go). The entries stand in the file of their subject: mail,
// timers, cells, spawning, life and death, faults.
//
// A world divides into [Part]s: one for each actor, cell and observer, and a few
// for the whole system. A step reaches them through the accessors of store.go,
// which note each use in a [Footprint]. The search relies on that twice: it repeats
// a step by table look-up wherever the parts it read are the same, and it lets steps
// commute when their footprints do not meet. So all that a part holds must be in
// its hash, and a test fails if code outside the store touches a part directly.
package machine
