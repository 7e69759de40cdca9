package properties_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"text/tabwriter"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/election"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// electionTable lists what each node violates under each delivery. Everything
// else holds there.
var electionTable = []struct {
	delivery                sched.Delivery
	uninterruptible         bool
	basic, extended, logged string
}{
	{sched.Exceptions, false, "NoRetry", "NoRetry NoDoubleEffect", "NoRetry NoDoubleEffect NoDoubleSend"},
	{sched.Exceptions, true, "NoDeadlock Termination", "NoDeadlock Termination", "NoDeadlock Termination"},
	{sched.Forked, false, "FIFO NoCrash NoRetry", "FIFO NoCrash NoRetry", "FIFO NoCrash NoRetry NoDoubleEffect NoDoubleSend"},
	{sched.Outbox, false, "NoRetry", "NoRetry", "NoRetry NoDoubleEffect NoDoubleSend"},
	{sched.Channels, false, "", "", ""},
	{sched.Ordered, false, "NoCrash", "NoCrash", "NoCrash"},
	{sched.Unordered, false, "FIFO NoCrash", "FIFO NoCrash", "FIFO NoCrash"},
}

// tableCell is one node under one delivery.
type tableCell struct {
	name     string
	delivery sched.Delivery
	ring     func(n int) func(*actor.Context)
	violates []string
}

func newTableCell[S, M any](name string, node actor.Behavior[S, M], d sched.Delivery, masked bool, violates string) tableCell {
	row := d.String()
	if masked {
		row, node = "Uninterruptible", uninterruptible(node)
	}
	ring := func(n int) func(*actor.Context) { return election.AnyRing(node, n) }
	return tableCell{row + "/" + name, d, ring, strings.Fields(violates)}
}

func tableCells() (cells []tableCell) {
	for _, row := range electionTable {
		cells = append(cells,
			newTableCell("basic", election.Basic(), row.delivery, row.uninterruptible, row.basic),
			newTableCell("extended", election.Extended(), row.delivery, row.uninterruptible, row.extended),
			newTableCell("logged", election.Logged(), row.delivery, row.uninterruptible, row.logged))
	}
	return cells
}

func (c tableCell) breaks(property string) bool { return slices.Contains(c.violates, property) }

// system lets a run go on past the cell's crashes and deadlocks.
func (c tableCell) system(n int) sched.System {
	sys := sched.System{Main: c.ring(n), Delivery: c.delivery, AllowCrashes: c.breaks("NoCrash"), AllowDeadlock: c.breaks("NoDeadlock")}
	if c.breaks("NoDoubleSend") {
		sys.Bounds.Preemptions = 2 // Each duplicate can cause another, without end.
	}
	return sys
}

// properties divides all that the table is about.
func (c tableCell) properties(n int) (hold, broken []sched.Property) {
	hold = []sched.Property{properties.UniqueLeader[election.Won](), greatestWins(n)}
	if !c.breaks("NoCrash") && !c.breaks("NoDeadlock") {
		hold = append(hold, properties.Emits[election.Won]())
	}
	for _, p := range []sched.Property{
		properties.Termination(), properties.FIFO(), properties.NoCrash(), properties.NoDeadlock(),
		properties.NoRetry(), properties.NoDoubleEffect(), properties.NoDoubleSend(),
	} {
		if c.breaks(p.Rule().Name) {
			broken = append(broken, p)
		} else {
			hold = append(hold, p)
		}
	}
	return hold, broken
}

// TestTable samples every cell on a ring of 3, searches it on small rings in every
// order, and prints what it found.
func TestTable(t *testing.T) {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "delivery/node\trings\tstates\tthe rest is\twhat breaks (in how many steps, on a ring of 2)")
	for _, cell := range tableCells() {
		quiet := quietly{t, cell.name}
		hold, broken := cell.properties(3)
		properties.Check(quiet, cell.system(3), hold...)
		for _, p := range broken {
			properties.Refute(quiet, cell.system(3), p)
		}

		largest := 3
		if cell.delivery == sched.Exceptions || cell.delivery == sched.Channels {
			largest = 4
		}
		res, breaks := cell.search(quiet, 2)
		for n := 3; n <= largest; n++ {
			larger, _ := cell.search(quiet, n)
			res.States += larger.States
		}
		fmt.Fprintf(table, "%s\t2 to %d\t%d\t%v\t%s\n", cell.name, largest, res.States, res.Verdict, cmp.Or(strings.Join(breaks, ", "), "nothing"))
	}
	table.Flush()
	t.Log("\n" + strings.TrimSpace(text.String()))
}

// search proves what holds in the cell on a ring of n, and finds a run for each
// property that breaks.
func (c tableCell) search(t testing.TB, n int) (proof sched.Result, breaks []string) {
	sys := c.system(n)
	hold, broken := c.properties(n)
	want := sched.Proved
	if sys.Bounds.Preemptions > 0 {
		want = sched.Bounded
	}
	if proof = properties.Prove(t, sys, hold...); proof.Verdict != want {
		t.Fatalf("on a ring of %d the verdict is %v, want %v", n, proof.Verdict, want)
	}
	for _, p := range broken {
		name := p.Rule().Name
		res, err := sched.Explore(t.Context(), sys, sched.Options{}, p)
		if err != nil || res.Violation == nil || res.Violation.Property != name {
			t.Fatalf("on a ring of %d %s should break, but the search gave %v, %+v, %v", n, name, res.Verdict, res.Violation, err)
		}
		breaks = append(breaks, fmt.Sprintf("%s (%d)", name, res.Violation.Schedule.Len()))
	}
	return proof, breaks
}

// quietly drops what a passing check logs, and names the cell in a failure.
type quietly struct {
	testing.TB
	cell string
}

func (quietly) Log(...any) {}

func (q quietly) Fatal(args ...any) {
	q.Helper()
	q.TB.Fatal(q.cell + ": " + fmt.Sprint(args...))
}
