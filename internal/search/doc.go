// Package search visits every state of a machine, breadth first, on all cores.
//
// A state is a vector of small integers, one for each part of the world. The
// machine takes a step only the first time that the parts it reads hold those
// values; from then on the step is a few table look-ups that update the
// fingerprint, and allocates nothing (memo.go, expand.go). Only fingerprints are
// kept of the states behind the frontier (package visited).
//
// Three things cannot be known beforehand: how wide the vector must be, what the
// properties look at, and which actors ever touch which parts. The search
// assumes what it has seen so far, checks every step against that, and starts
// again when it learns more. So a search that reaches a verdict has held one set
// of assumptions throughout, and none of them was ever broken (package reduce).
//
// Two reductions leave moves out: those of actors that cannot affect the ones followed
// (package reduce), and deliveries of mail that would be ignored (postpone.go).
// Liveness is judged afterwards, by walking the states again (walk.go, package cycles).
//
// Workers race only within a level, and every decision waits for the level's
// end. A counterexample comes from a second pass on one worker. Hence the result
// is the same for any number of workers.
package search
