package sched

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/doubletake-go/doubletake/internal/sample"
)

// Options tune a check. The zero value is a good start.
type Options struct {
	// Workers is how many cores Explore uses, and a long properties.Check of
	// processes; 0 means GOMAXPROCS. The result is the same for any number.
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
	// Progress, unless nil, is called about once a second during Explore, and
	// during a Sample that has a Time.
	Progress func(Progress)
	// Draw, unless nil, gives Sample the randomness for each run in place of Seed.
	// The first word seeds the run, and each further word redirects it from some
	// step on. It is how rapid, and through it a fuzzer, steers.
	Draw func() []uint64
	// Time, unless 0, makes Sample go on for so long, or until it has made Runs if that is set.
	Time time.Duration
}

// Progress is how far a search has come.
type Progress struct {
	States, Depth int
	Elapsed       time.Duration
	// Memory is in bytes.
	Memory int64
	// Runs is how many schedules a sample has tried. It gives no other figure but Elapsed.
	Runs int
}

// String gives the figures, and the rate, on one line.
func (p Progress) String() string {
	if p.Runs > 0 {
		return fmt.Sprintf("%d schedules in %v, %.0f a second", p.Runs, p.Elapsed.Round(time.Second), float64(p.Runs)/p.Elapsed.Seconds())
	}
	return fmt.Sprintf("%d states, %.0f a second, depth %d, %d MiB", p.States, float64(p.States)/p.Elapsed.Seconds(), p.Depth, p.Memory>>20)
}

const defaultRuns = 1000

// sampling returns the options of a sample that begins now.
func (o *Options) sampling() sample.Options {
	s := sample.Options{Runs: cmp.Or(o.Runs, defaultRuns), Draw: o.Draw, Memory: o.Memory}
	if o.Time == 0 {
		return s
	}
	start, next := time.Now(), time.Second
	if s.Runs, s.Until = cmp.Or(o.Runs, math.MaxInt), start.Add(o.Time); o.Progress != nil {
		s.Progress = func(runs int) {
			if elapsed := time.Since(start); elapsed >= next && runs > 0 {
				next = elapsed + time.Second
				o.Progress(Progress{Runs: runs, Elapsed: elapsed})
			}
		}
	}
	return s
}

func (o *Options) validate() error {
	for i, n := range []int64{int64(o.Workers), int64(o.Runs), o.Memory, int64(o.Time)} {
		if n < 0 {
			return fmt.Errorf("the option %s is negative (%d); use 0 for the default", []string{"Workers", "Runs", "Memory", "Time"}[i], n)
		}
	}
	return nil
}
