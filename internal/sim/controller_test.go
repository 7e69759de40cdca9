package sim_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/internal/handover"
	"github.com/doubletake-go/doubletake/internal/sim"
)

func TestMain(m *testing.M) {
	handover.Main()
	m.Run()
}

// A run is the smallest controller: it stops at every point, and picks the next goroutine at random.
type run struct {
	*sim.Sim
	dice   *rand.Rand // nil: always the one that has waited longest
	ready  []*sim.G
	steps  []string // one for each Resume
	notes  []string // what the goroutines have trapped with
	panics []sim.Stop
	brief  bool // record no steps
}

func open(t testing.TB, seed uint64) *run {
	t.Helper()
	s, err := sim.New(seed)
	if err != nil {
		t.Fatal(err)
	}
	r := &run{Sim: s}
	if seed != 0 {
		r.dice = rand.New(rand.NewPCG(seed, 0))
	}
	return r
}

// note hands a line to the controller.
func note(args ...any) { sim.Trap(strings.TrimSpace(fmt.Sprintln(args...))) }

// settle runs goroutines until none can run without time passing.
func (r *run) settle() {
	for {
		r.ready = slices.DeleteFunc(append(r.ready, r.Woken()...), (*sim.G).Ended)
		if len(r.ready) == 0 {
			if r.Fire() || r.ReleaseWait() {
				continue
			}
			return
		}
		i := 0
		if r.dice != nil {
			i = r.dice.IntN(len(r.ready))
		}
		g := r.ready[i]
		r.ready = slices.Delete(r.ready, i, i+1)
		stop := r.Resume(g, 0)
		if !r.brief {
			r.steps = append(r.steps, fmt.Sprint(r.Now(), " ", g.ID, " ", g.Name(), " ", stop.Kind, " ", g.Doing(), " ", g.Where().Func, " ", g.Where()))
		}
		switch stop.Kind {
		case sim.Trapped:
			r.notes = append(r.notes, stop.Request.(string))
			fallthrough
		case sim.AtPoint, sim.Yielded:
			r.ready = append(r.ready, g)
		case sim.Panicked:
			r.panics = append(r.panics, stop)
		}
	}
}

// finish runs until nothing more can happen, or for a simulated hour.
func (r *run) finish() {
	for {
		r.settle()
		next, ok := r.NextTimer()
		if !ok || next > time.Hour {
			return
		}
		r.Advance(next)
	}
}

// attempt runs f to the end, and returns Close's error.
func attempt(t testing.TB, seed uint64, f func()) (*run, error) {
	t.Helper()
	r := open(t, seed)
	defer r.Close()
	r.Start(0, f)
	r.finish()
	return r, r.Close()
}

// play runs f, which must neither panic nor leave the run in doubt, and returns its notes.
func play(t testing.TB, seed uint64, f func()) string {
	t.Helper()
	r, err := attempt(t, seed, f)
	if err != nil || len(r.panics) > 0 {
		t.Fatalf("seed %d: %v %+v", seed, err, r.panics)
	}
	return r.said()
}

func (r *run) said() string { return strings.Join(r.notes, "; ") }

// outcomes returns the different notes that 100 seeds give, each of which must repeat.
func outcomes(t *testing.T, f func()) []string {
	t.Helper()
	var all []string
	for seed := range uint64(100) {
		first, second := play(t, seed, f), play(t, seed, f)
		if first != second {
			t.Fatalf("seed %d gave %q and then %q", seed, first, second)
		}
		all = append(all, first)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func equal[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func mentions(t testing.TB, got any, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(got), part) {
			t.Errorf("%q is not in:\n%v", part, got)
		}
	}
}

// inWorker runs the test again in a new process, where handover.Role returns role.
func inWorker(t *testing.T, role string, env ...string) (string, error) {
	t.Helper()
	cmd, err := handover.Worker(t.Name(), role)
	if err != nil {
		t.Fatal(err)
	}
	cmd.Env = append(cmd.Env, env...)
	output, err := cmd.CombinedOutput()
	return string(output), err
}
