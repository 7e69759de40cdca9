// Package reference has no code but its tests, which hold the engine to
// docs/semantics.md.
//
// They keep a second, naive implementation of that page: an interpreter for
// small actor programs that are plain data. It has explicit program counters,
// copies the whole world at each step, and shares no code with the engine. Each
// random program is also compiled to real behaviours, and the two sides must
// agree on every verdict, on the worlds that properties see, and on how runs can
// end. Sampled violations must be real, and survive shrinking and replay.
// A disagreement is printed as a minimal program, ready to paste into the list
// of known programs.
//
// The run is seeded and short. For a longer or a different one:
//
//	go test ./internal/reference -run Random -rapid.checks=20000 -rapid.seed=7 -timeout 0
package reference
