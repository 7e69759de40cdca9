package detour

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
	"github.com/doubletake-go/doubletake/internal/handover"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/machine/machinetest"
	"github.com/doubletake-go/doubletake/internal/replay"
	"github.com/doubletake-go/doubletake/internal/sample"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

func TestMain(m *testing.M) {
	handover.Main()
	m.Run()
}

// modelOf returns a model with a process for each program.
func modelOf(programs ...func(*actor.Context)) machine.Model {
	return machine.Model{Delivery: machinetest.Ordered, Clock: &machine.Clock{}, Learned: machine.Learned{Processes: true}, Main: func(c *actor.Context) {
		for _, main := range programs {
			process.Spawn(c, process.Program{Name: "app", Main: main})
		}
	}}
}

func options(runs int, seed uint64) sample.Options {
	return sample.Options{Runs: runs, Draw: func() []uint64 { seed++; return []uint64{seed} }}
}

func sampled(t *testing.T, model machine.Model, seed uint64) (res sample.Result, err error) {
	machinetest.With(t, model, func(m *machine.Machine) { res, err = Sample(t.Context(), m, options(300, seed), Setting{}) })
	return res, err
}

// replayed plays detours with no noise, and returns each emit, with its time, and each fault and its end.
func replayed(t *testing.T, model machine.Model, detours ...schedule.Step) (told string, err error) {
	machinetest.With(t, model, func(m *machine.Machine) {
		r := m.NewRun()
		r.StartTrace()
		_, err = Replay(m, r, schedule.Schedule{Steps: detours, Sparse: &schedule.Sparse{Length: 1000}})
		var words []string
		for _, e := range r.Trace() {
			switch e.Kind {
			case "emit":
				words = append(words, e.Value)
			case "wait":
				words = append(words, "+"+e.Detail)
			case "pause", "resume", "partition", "heal":
				words = append(words, e.Kind)
			}
		}
		told = strings.Join(words, " ")
	})
	return told, err
}

func threeGoroutines(c *actor.Context) {
	go func() { time.Sleep(time.Second); c.Emit(1) }()
	go func() { c.Emit(2) }()
	go func() { c.Emit(3) }()
}

func TestDetoursChangeTheUsualOrderWhereTheySay(t *testing.T) {
	model := modelOf(threeGoroutines, func(*actor.Context) { time.Sleep(time.Minute) })
	model.Clock.Pause, model.Faults = 10*time.Second, machine.Budget{schedule.Pause: 1, schedule.Partition: 1}
	const half = time.Second / 2
	for want, detours := range map[string][]schedule.Step{
		"2 3 +1s 1 +59s": nil,
		"3 2 +1s 1 +59s": {{Kind: schedule.Go, Actor: 1, Index: 3, Nth: 7}},
		"2 3 +500ms pause +500ms +2.5s resume 1 +56.5s":  {{Kind: schedule.Pause, Actor: 1, At: half, Span: 3 * time.Second}},
		"2 3 +500ms pause +500ms +9.5s resume 1 +49.5s":  {{Kind: schedule.Pause, Actor: 1, At: half, Span: time.Hour}},
		"2 3 +500ms partition +250ms heal +250ms 1 +59s": {{Kind: schedule.Partition, At: half, Span: half / 2, Strikes: []schedule.Strike{{Kind: schedule.Partition, Group: []int{2}}}}},
	} {
		if got, err := replayed(t, model, detours...); got != want || err != nil {
			t.Errorf("got  %s, %v\nwant %s", got, err, want)
		}
	}
}

func TestADetourThatCannotBeTakenIsAMisfit(t *testing.T) {
	for name, step := range map[string]schedule.Step{
		"no such goroutine": {Kind: schedule.Go, Actor: 1, Index: 9, Nth: 4},
		"no budget":         {Kind: schedule.Restart, Actor: 1, Nth: 4},
		"after the end":     {Kind: schedule.Go, Actor: 1, At: time.Hour},
		"no such site":      {Kind: schedule.Preempt, Actor: 1, Site: 1, Nth: 1},
		"no such strike":    {Kind: schedule.Go, Nth: 0, Strikes: []schedule.Strike{{Kind: schedule.Drop}}},
	} {
		if _, err := replayed(t, modelOf(threeGoroutines), step); !errors.Is(err, replay.ErrMisfit) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// counting has three goroutines add to a counter, and panics if one addition is lost.
func counting(add func(*atomic.Int32)) machine.Model {
	return modelOf(func(*actor.Context) {
		var n atomic.Int32
		var group sync.WaitGroup
		for range 3 {
			group.Go(func() { add(&n) })
		}
		if group.Wait(); n.Load() != 3 {
			panic("lost")
		}
	})
}

func carelessly(n *atomic.Int32) { n.Store(n.Load() + 1) }

// shrinksTo checks that the failures which several seeds find all shrink to detours of
// these kinds, and that the seed of each replays it.
func shrinksTo(t *testing.T, model machine.Model, want ...schedule.Kind) {
	t.Helper()
	for seed := range uint64(5) {
		found, err := sampled(t, model, 1000*seed)
		if err != nil || found.Schedule == nil {
			t.Fatalf("got %+v, %v; want a failure", found, err)
		}
		machinetest.With(t, model, func(m *machine.Machine) {
			small, _, shrinkErr := Shrink(t.Context(), m, *found.Schedule)
			parsed, parseErr := schedule.Parse(small.String())
			r := m.NewRun()
			_, err := Replay(m, r, parsed)
			var kinds []schedule.Kind
			for _, step := range small.Steps {
				kinds = append(kinds, step.Kind)
			}
			if err = errors.Join(shrinkErr, parseErr, err); err != nil || r.Judgement.Breach == nil || !slices.Equal(kinds, want) {
				t.Errorf("%d detours shrank to %v, which gave %v, %v; want %v", len(found.Schedule.Steps), kinds, r.Judgement.Breach, err, want)
			}
		})
	}
}

func TestALostUpdateShrinksToOnePreemption(t *testing.T) {
	shrinksTo(t, counting(carelessly), schedule.Preempt)
}

func TestNeedlessFaultsGo(t *testing.T) {
	model := modelOf(nil)
	model.Clock.Pause, model.Faults = time.Second, machine.Budget{schedule.Restart: 2, schedule.Pause: 2}
	model.Main = func(c *actor.Context) {
		var dirty bool // as on a disk
		process.Spawn(c, process.Program{Main: func(*actor.Context) {
			if time.Sleep(time.Second); dirty {
				panic("half written")
			}
			dirty = true
			time.Sleep(time.Second)
			dirty = false
		}})
	}
	shrinksTo(t, model, schedule.Restart)
}

func TestAPassIsCounted(t *testing.T) {
	res, err := sampled(t, counting(func(n *atomic.Int32) { n.Add(1) }), 0)
	if err != nil || res.Breach != nil || res.Runs != 300 || res.Finished != 300 || res.Cut != 0 || res.Preempted == 0 {
		t.Errorf("got %+v, %v", res, err)
	}
	ticking := modelOf(func(*actor.Context) {
		for range time.Tick(time.Second) {
		}
	})
	ticking.Clock.Until = 5 * time.Second
	if res, err = sampled(t, ticking, 0); err != nil || res.Breach != nil || res.Cut != 300 {
		t.Errorf("under Until, got %+v, %v", res, err)
	}
}

func TestNoPreemptionIsMadeBeyondTheBound(t *testing.T) {
	model := counting(carelessly)
	model.Preemptions = -1 << 31 // sched.None
	if res, err := sampled(t, model, 0); err != nil || res.Breach != nil || res.Preempted != 0 {
		t.Errorf("got %+v, %v", res, err)
	}
}

func TestRunsThatDifferGiveNoVerdict(t *testing.T) {
	var runs int
	_, err := sampled(t, modelOf(func(c *actor.Context) { runs++; c.Emit(fmt.Sprint("run ", runs)) }), 0)
	if err == nil || !strings.Contains(err.Error(), "two different runs") || !strings.Contains(err.Error(), `emit "run `) {
		t.Errorf("got %v, want an error that shows where they part", err)
	}
}

func TestARunInWhichTimeCannotPassIsAnError(t *testing.T) {
	_, err := sampled(t, modelOf(func(c *actor.Context) {
		for {
			c.Yield()
			turn := make(chan bool)
			go close(turn)
			<-turn
		}
	}), 0)
	if err == nil || !strings.Contains(err.Error(), "time never passed") {
		t.Errorf("got %v", err)
	}
}
