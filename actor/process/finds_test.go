package process_test

import (
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/counterexamples"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/sched"
)

// goroutinesEnd and function are what CheckGoroutines hands to package sched.
type goroutinesEnd struct{}

func (goroutinesEnd) Rule() machine.Rule {
	return machine.Rule{Kind: machine.Goroutines, Name: "goroutines end"}
}

func function(f func()) sched.System { return system(func(*actor.Context) { f() }) }

func TestEachBugIsFoundFromTenSeeds(t *testing.T) {
	for _, p := range programs {
		var runs []int
		for seed := range uint64(10) {
			res, err := sched.Sample(t.Context(), function(func() { p.run(true) }), sched.Options{Seed: seed + 1}, goroutinesEnd{})
			if err != nil || res.Violation == nil || res.Violation.Property != p.breaks {
				t.Errorf("%s, seed %d: want a %s, got %v and %v", p.name, seed+1, p.breaks, res.Violation, err)
			}
			runs = append(runs, res.Runs)
		}
		slices.Sort(runs)
		t.Logf("%-42s median %3d runs, worst %3d", p.name, runs[5], runs[9])
	}
}

func TestNoTwinFails(t *testing.T) {
	for _, p := range programs {
		t.Run(p.name, func(t *testing.T) {
			res, err := sched.Sample(t.Context(), function(func() { p.run(false) }), sched.Options{}, goroutinesEnd{})
			if err != nil || res.Verdict != sched.Passed || res.Finished != 1000 {
				t.Errorf("%v, %d finished, %v\n%s", res.Verdict, res.Finished, err, counterexamples.New("", res.Violation).Text())
			}
		})
	}
}

// Each stage needs a preemption of its own, so few runs get through all by chance.
func TestRunsGoOnFromRareOnes(t *testing.T) {
	lost := func() bool {
		var n atomic.Int32
		together(2, func(int) { n.Store(n.Load() + 1) })
		return n.Load() == 1
	}
	rare := func(c *actor.Context) bool { return c.Choose(2) >= 0 && lost() && lost() }
	sys := program(func(c *actor.Context) {
		var stage atomic.Int32
		if !rare(c) || stage.Add(1) == 0 {
			return
		}
		if !rare(c) || stage.Add(1) == 0 {
			return
		}
		if !rare(c) || stage.Add(1) == 0 {
			return
		}
		insist(!rare(c))
	})
	res, err := sched.Sample(t.Context(), sys, sched.Options{Runs: 5000})
	if err != nil || res.Violation == nil {
		t.Fatalf("%+v, %v", res, err)
	}
	t.Log(res.Runs, "runs")
}

func TestOneMessageCanBeOvertakenByMany(t *testing.T) {
	sys := program(func(c *actor.Context) {
		server := actor.Spawn(c, actor.Behavior[int, string]{Intent: func(c *actor.Context, pings int, e actor.Envelope[string]) int {
			if e.Message == "late" {
				insist(pings < 12)
				return pings
			}
			c.Reply("pong")
			return pings + 1
		}})
		c.Send(server, "late")
		for range 12 {
			actor.Call[string](c, server, "ping", 0)
		}
	})
	sys.Delivery, sys.Clock.Latency = sched.Unordered, time.Second
	breaks(t, sys, "crash")
}

func TestALostUpdateAmongBystandersReadsShort(t *testing.T) {
	v := breaks(t, function(func() {
		var n atomic.Int64
		together(12, func(i int) {
			var own atomic.Int64
			for second := range 5 {
				if time.Sleep(time.Second); i >= 10 && second == 2 {
					n.Store(n.Load() + 1)
				} else {
					own.Add(1)
				}
			}
		})
		insist(n.Load() == 2)
	}), "crash", goroutinesEnd{})
	x := counterexamples.New("", v)
	text := x.Text()
	if lines := strings.Count(text, "\n"); lines > 28 || count(x.Trace, sched.EventSwitch) != 1 {
		t.Errorf("%d lines:\n%s", lines, text)
	}
	contains(t, text, "is PREEMPTED before Int64.Store", "Int64.Load", "steps folded", "t=3s", "starts g12 together.func (programs_test.go:")
	contains(t, x.HTML(), `"lanes":["main",`, `"g12 together.func","g13 together.func"`)
	contains(t, x.Mermaid(), "as g13 together.func")
	if strings.Contains(text, "/") {
		t.Errorf("there is a path in:\n%s", text)
	}
}

func TestABugAfterALongStretchShrinksToOnePreemption(t *testing.T) {
	v := breaks(t, program(func(*actor.Context) {
		c := make(chan int)
		go func() {
			for range c {
			}
		}()
		for i := range 6000 {
			c <- i
		}
		close(c)
		insist(!lostUpdate())
	}), "crash")
	if n := count(v.Trace, sched.EventSwitch); n != 1 {
		t.Errorf("%d preemptions", n)
	}
}

func contains(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("%q is missing from:\n%s", word, text)
		}
	}
}
