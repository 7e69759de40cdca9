package sched

import (
	"fmt"
	"time"
)

// Options tune a check. The zero value is a good start.
type Options struct {
	// Workers is how many cores Explore uses; 0 means GOMAXPROCS. The result is
	// the same for any number.
	Workers int
	// Runs is how many schedules Sample tries; 0 means 1,000.
	Runs int
	// Seed picks Sample's schedules. The same seed gives the same ones.
	Seed uint64
	// NoReduction makes Explore try every order of steps that commute.
	NoReduction bool

	// Memory is how many bytes Explore may use before it gives up. 0 means 4 GiB,
	// GOMEMLIMIT or half of what the machine has free, whichever is least. Sample
	// empties its cache to stay within it, and there 0 means 400 MiB.
	Memory int64
	// Progress, unless nil, is called about once a second during Explore.
	Progress func(Progress)
	// Draw, unless nil, gives Sample the randomness for each run in place of Seed.
	// The first word seeds the run, and each further word redirects it from some
	// step on. It is how rapid, and through it a fuzzer, steers.
	Draw func() []uint64
}

// Progress is how far a search has come.
type Progress struct {
	States, Depth int
	Elapsed       time.Duration
	// Memory is in bytes.
	Memory int64
}

// String gives the figures, and the rate, on one line.
func (p Progress) String() string {
	return fmt.Sprintf("%d states, %.0f a second, depth %d, %d MiB", p.States, float64(p.States)/p.Elapsed.Seconds(), p.Depth, p.Memory>>20)
}

const defaultRuns = 1000

func (o *Options) validate() error {
	for i, n := range []int64{int64(o.Workers), int64(o.Runs), o.Memory} {
		if n < 0 {
			return fmt.Errorf("the option %s is negative (%d); use 0 for the default", []string{"Workers", "Runs", "Memory"}[i], n)
		}
	}
	return nil
}
