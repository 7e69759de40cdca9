package reference

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/doubletake-go/doubletake/sched"
	"pgregory.net/rapid"
)

const defaultChecks = 250

// TestMain changes rapid's defaults, which the command line can still override.
// Shrinking is left to minimise, which knows what a program is.
func TestMain(m *testing.M) {
	for name, value := range map[string]any{"seed": 1, "checks": defaultChecks, "shrinktime": "0s", "nofailfile": true} {
		if err := flag.Set("rapid."+name, fmt.Sprint(value)); err != nil {
			panic(err)
		}
	}
	if flag.Parse(); checks() <= defaultChecks {
		maxWorlds = 600
	}
	os.Exit(m.Run())
}

// takeTurns is for the random programs. A known one is asked every question.
func takeTurns(t *testing.T) {
	turns = 5
	t.Cleanup(func() { turns = 1 })
}

func checks() int {
	n, _ := strconv.Atoi(flag.Lookup("rapid.checks").Value.String())
	return n
}

// newGenerator returns the generator of a run's i-th program of one family.
func newGenerator(i int) *generator {
	seed, _ := strconv.ParseUint(flag.Lookup("rapid.seed").Value.String(), 10, 64)
	return &generator{Rand: rand.New(rand.NewPCG(seed, uint64(i))), program: &program{}}
}

func disagrees(err error) bool { return err != nil && !errors.Is(err, errSkipped) }

func TestRandomPrograms(t *testing.T) {
	takeTurns(t)
	seen := map[string]int{}
	var failed *program
	defer func() {
		if failed != nil {
			minimise(failed, func() bool { return disagrees(compare(failed, seen)) })
			t.Errorf("%v\nin %#v", compare(failed, seen), failed)
		}
	}()
	rapid.Check(t, func(t *rapid.T) {
		p := programs.Draw(t, "program")
		err := compare(p, seen)
		seen["programs"]++
		if disagrees(err) {
			failed = p
			t.Fatal(err)
		}
		if err != nil {
			seen[err.Error()]++
			return
		}
		for _, feature := range p.features() {
			seen[feature]++
		}
	})
	for _, what := range slices.Sorted(maps.Keys(seen)) {
		t.Logf("%7d %s", seen[what], what)
	}
	if seen["programs"] < defaultChecks {
		return
	}
	for _, what := range expectations() {
		if seen[what] == 0 {
			t.Errorf("no program exercised %q", what)
		}
	}
}

func (p *program) features() []string {
	features := []string{p.Delivery.String()}
	add := func(name string, has bool) {
		if has && !slices.Contains(features, name) {
			features = append(features, name)
		}
	}
	add("Drops", p.Faults.Drops > 0)
	add("Duplicates", p.Faults.Duplicates > 0)
	add("Redeliveries", p.Faults.Redeliveries > 0)
	add("Restarts", p.Faults.Restarts > 0)
	add("Partitions", p.Faults.Partitions > 0)
	add("Preemptions", p.Bounds.Preemptions != 0)
	add("Steps", p.Bounds.Steps != 0)
	add("Discard", len(p.Discard) > 0)
	for _, r := range p.Roles[:p.mainSpawns()] {
		add("Static", r.Static)
		add("Unmasked", r.Unmasked)
		add("Concurrent", r.Concurrent)
		add("Opaque", r.Opaque)
	}
	return features
}

// expectations lists what a run of the default length must have met, or else
// the agreement it found means little.
func expectations() []string {
	list := []string{
		"reduced", sched.Proved.String(), sched.Bounded.String(),
		"Drops", "Duplicates", "Redeliveries", "Restarts", "Partitions", "Preemptions", "Steps", "Discard",
		"Static", "Unmasked", "Concurrent", "Opaque",
	}
	for d := sched.Exceptions; d <= sched.Unordered; d++ {
		list = append(list, d.String())
	}
	for _, q := range questions(&program{}) {
		if q.owing != nil {
			continue // TestRandomFeatures asks these.
		}
		list = append(list, q.name+" violated: true", q.name+" violated: false")
		if q.awaited != nil {
			list = append(list, q.name+" violated by a cycle")
		}
	}
	return list
}
