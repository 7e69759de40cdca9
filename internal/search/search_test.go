package search

import (
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/script"
)

const ordered machine.Delivery = 5

// withMachine runs f on the machine of a Main.
func withMachine(t *testing.T, main func(*actor.Context), f func(*machine.Machine)) {
	t.Helper()
	err := guard.Run(func(g *guard.Guard) error {
		m, err := machine.New(g, machine.Model{Main: main, Delivery: ordered}, script.Thorough)
		if err == nil {
			f(m)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

// countTo starts an actor that takes a step for each number up to n, and then calls last.
func countTo(c *actor.Context, n int, last func()) {
	c.Send(actor.Spawn(c, actor.Behavior[int, int]{Intent: func(c *actor.Context, _ int, e actor.Envelope[int]) int {
		if e.Message == n {
			last()
		} else {
			c.Send(c.Self(), e.Message+1)
		}
		return e.Message
	}}), 1)
}

func nothing() {}
func crash()   { panic("at last") }

func TestProbeFindsABugBehindEndlessGrowth(t *testing.T) {
	withMachine(t, func(c *actor.Context) { countTo(c, -1, nothing); countTo(c, 3, crash) }, func(m *machine.Machine) {
		res, err := Explore(t.Context(), m, Options{Workers: 1})
		if err != nil || res.Breach == nil || !res.Shortest || len(res.Schedule.Steps) != 5 {
			t.Errorf("got %+v, %v; want the crash in 5 steps", res, err)
		}
		if m.Runner.Calls > 10*reaches[reducing].pause {
			t.Errorf("user code ran %d times, so the reduced sweep went on too long", m.Runner.Calls)
		}
	})
}

func TestReductionResumesAfterAProbe(t *testing.T) {
	withMachine(t, func(c *actor.Context) { countTo(c, 1500, nothing); countTo(c, 1500, nothing) }, func(m *machine.Machine) {
		res, err := Explore(t.Context(), m, Options{Workers: 1})
		if err != nil || res.Breach != nil || res.Incomplete != "" || res.Finished != 1 || res.States > 3010 {
			t.Errorf("got %+v, %v; want a proof in the sum of the two counts", res, err)
		}
	})
}

func TestFinderStaysWithinItsStepsAndEffort(t *testing.T) {
	withMachine(t, func(c *actor.Context) { countTo(c, 9, nothing); countTo(c, 3, crash) }, func(m *machine.Machine) {
		for _, c := range []struct {
			steps, effort   int
			found, complete bool
		}{{5, 1, false, false}, {4, 1 << 20, false, true}, {5, 1 << 20, true, true}} {
			r := m.NewRun()
			r.Start(machine.Harmless{})
			if _, found, complete := NewFinder(t.Context(), m).Shortest(r, "crash", c.steps, c.effort); found != c.found || complete != c.complete {
				t.Errorf("%+v: found is %t, and complete %t", c, found, complete)
			}
		}
	})
}

func TestPairTableKeepsItsEntriesAsItGrows(t *testing.T) {
	var table pairTable[uint32]
	table.init(newMonitor(t.Context(), 0, nil))
	for i := range uint32(1000) {
		table.put(i+1, i%7, i)
	}
	for i := range uint32(1000) {
		if got := table.get(i+1, i%7); got == nil || *got != i || table.get(i+1, 7) != nil {
			t.Fatalf("entry %d is %v", i, got)
		}
	}
}

func TestPairTableFillsUpBeforeItStopsTheSearch(t *testing.T) {
	var table pairTable[uint32]
	m := newMonitor(t.Context(), 1, nil)
	m.baseline = 0 // Whatever else the process frees, there is no room.
	table.init(m)
	for i := uint32(1); m.stopped.Load() == nil; i++ {
		table.put(i, 0, i)
	}
	if size := len(*table.cells.Load()); table.used != size/4*3 || *table.get(1, 0) != 1 {
		t.Errorf("it stopped with %d of %d cells in use", table.used, size)
	}
}
