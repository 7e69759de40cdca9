//go:build linux || darwin

package benchmarks

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/election"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// Peak memory belongs to a process, so what is measured runs in one of its own:
// this binary again, with a job in its environment.
const jobVariable = "DOUBLETAKE_BENCHMARK_JOB"

// A job is a search of a model of the suite or, for "ring", one run of an election.
type job struct {
	Model         string
	Size, Workers int
	NoReduction   bool
	// Memory, unless 0, is a limit that the search is meant to reach.
	Memory int64
}

func (j job) command() *exec.Cmd {
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), fmt.Sprintf("%s=%s %d %d %t %d", jobVariable, j.Model, j.Size, j.Workers, j.NoReduction, j.Memory))
	return cmd
}

func TestMain(m *testing.M) {
	text := os.Getenv(jobVariable)
	if text == "" {
		os.Exit(m.Run())
	}
	var j job
	_, err := fmt.Sscan(text, &j.Model, &j.Size, &j.Workers, &j.NoReduction, &j.Memory)
	if err == nil {
		err = j.run()
	}
	if err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
}

func (j job) run() error {
	if j.Model == "ring" {
		return runOnce(j.Size)
	}
	m, want := models[j.Model](j.Size), sched.Proved
	if j.Memory != 0 {
		want = sched.Incomplete
	}
	res, err := sched.Explore(context.Background(), m.sys, sched.Options{Workers: j.Workers, NoReduction: j.NoReduction, Memory: j.Memory}, m.props...)
	if err != nil || res.Verdict != want {
		return fmt.Errorf("%v in %d states %s, %v", res.Verdict, res.States, res.Reason, err)
	}
	fmt.Println(res.States, "states, stored")
	return nil
}

// runOnce samples one run of an election, on a ring that the scheduler chooses.
func runOnce(n int) error {
	sys := sched.System{Main: election.AnyRing(election.Extended(), n), Delivery: sched.Exceptions}
	res, err := sched.Sample(context.Background(), sys, sched.Options{Runs: 1, Seed: rand.Uint64()},
		properties.UniqueLeader[election.Won](), properties.Emits[election.Confirmed]())
	if err != nil || res.Verdict != sched.Passed || res.Finished != 1 {
		return fmt.Errorf("%v with %d finished, %v", res.Verdict, res.Finished, err)
	}
	return nil
}

// cost sums up the processes run so far.
type cost struct {
	runs      int
	elapsed   time.Duration
	megabytes float64 // the highest peak
}

func (c *cost) seconds() float64 { return c.elapsed.Seconds() / float64(c.runs) }

// run runs a command to its end, and returns what it printed.
func (c *cost) run(b *testing.B, cmd *exec.Cmd) string {
	b.Helper()
	start := time.Now()
	out, err := cmd.CombinedOutput()
	if err != nil {
		b.Fatalf("%v: %v\n%s", cmd, err, out)
	}
	peak := float64(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
	if runtime.GOOS == "linux" {
		peak *= 1024
	}
	c.runs, c.elapsed, c.megabytes = c.runs+1, c.elapsed+time.Since(start), max(c.megabytes, peak/1e6)
	return string(out)
}

// BenchmarkLargestRing compares one run on the paper's largest ring with one on a
// tenth of it.
func BenchmarkLargestRing(b *testing.B) {
	var small, large cost
	for b.Loop() {
		small.run(b, job{Model: "ring", Size: 6554}.command())
		large.run(b, job{Model: "ring", Size: 65536}.command())
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(large.seconds(), "s")
	b.ReportMetric(large.megabytes, "MB")
	b.ReportMetric(large.seconds()/small.seconds(), "x-time-of-a-tenth")
}

// BenchmarkProofs proves models of the suite on one worker, as their peers were run.
func BenchmarkProofs(b *testing.B) {
	for _, j := range []job{
		{Model: "paxos", Size: 2}, {Model: "paxos", Size: 3}, {Model: "single1", Size: 2}, {Model: "single1", Size: 4},
		{Model: "raft", Size: 2}, {Model: "storage-acked-fixed", Size: 2}, {Model: "workers", Size: 8},
		{Model: "pairs", Size: 8}, {Model: "pairs-drop", Size: 8}, {Model: "pairs-restart", Size: 8},
	} {
		b.Run(fmt.Sprint(j.Model, "/", j.Size), func(b *testing.B) {
			var c cost
			for j.Workers = 1; b.Loop(); {
				b.ReportMetric(statesIn(b, c.run(b, j.command())), "states")
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(c.seconds(), "s")
			b.ReportMetric(c.megabytes, "MB")
		})
	}
}

// BenchmarkElectionOfEight is a search of over 50 million states.
func BenchmarkElectionOfEight(b *testing.B) {
	var c cost
	for b.Loop() {
		b.ReportMetric(statesIn(b, c.run(b, job{Model: "election", Size: 8}.command())), "states")
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(c.seconds(), "s")
	b.ReportMetric(c.megabytes, "MB")
}
