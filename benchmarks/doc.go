// Package benchmarks measures the checker, always as a ratio to something else
// in the same run: plain goroutines, a smaller ring, or SPIN. It also holds a suite
// of models from other tools, in which states and runs are counted.
//
// It has only tests and benchmarks. docs/performance.md gives the commands and
// the figures.
package benchmarks
