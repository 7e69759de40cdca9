package linearizable

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/anishathalye/porcupine"

	"github.com/doubletake-go/doubletake/actor"
)

// A request reads, writes, or swaps in a value, on one of a few registers.
type request struct{ Register, Verb, Value int }

var registers = Model[[3]int, request, int]{Step: func(s [3]int, r request) ([3]int, int) {
	old := s[r.Register]
	if r.Verb > 0 {
		s[r.Register] = r.Value
	}
	if r.Verb == 1 {
		return s, 0
	}
	return s, old
}}

// workload describes random histories. The odds are one in so many; 0 is never.
type workload struct {
	clients, registers, calls int
	giveUp, abandon, forge    int // a call is given up, is left open under its ID, or gets any output
	keyed                     bool
}

// generate lets calls take effect on real registers, each at a random moment.
func (w workload) generate(seed uint64) (events []emission) {
	random := rand.New(rand.NewPCG(seed, 1))
	oneIn := func(n int) bool { return n > 0 && random.IntN(n) == 0 }
	type client struct {
		id, output    int
		request       request
		open, applied bool
	}
	var state [3]int
	var late []request
	clients := make([]client, w.clients)
	for calls := 0; calls < w.calls; {
		i := random.IntN(w.clients)
		c, from := &clients[i], actor.ID(i+1)
		abandons := c.open && oneIn(w.abandon)
		switch {
		case len(late) > 0 && oneIn(20):
			state, _ = registers.Step(state, late[0])
			late = late[1:]
		case !c.open || abandons || oneIn(w.giveUp):
			if c.open && !c.applied {
				late = append(late, c.request)
			}
			if abandons {
				c.id++
			}
			c.request, c.open, c.applied = request{random.IntN(w.registers), random.IntN(3), random.IntN(5)}, true, false
			events = append(events, emission{from, Call[request]{c.id, c.request}})
			calls++
		case !c.applied:
			state, c.output = registers.Step(state, c.request)
			c.applied = true
		default:
			if c.open = false; oneIn(w.forge) {
				c.output = random.IntN(5)
			}
			events = append(events, emission{from, Return[int]{c.id, c.output}})
		}
	}
	return events
}

// accepted returns how many of the events pass, and the most returns that the
// observer's state ever lists.
func (w workload) accepted(events []emission) (n, listed int) {
	m := registers
	if w.keyed {
		m.Key = func(r request) string { return strconv.Itoa(r.Register) }
	}
	var all histories[[3]int, request, int]
	for i, e := range events {
		var err error
		if all, err = m.observe(all, e.client, e.event); err != nil {
			return i, listed
		}
		for _, h := range all {
			listed = max(listed, len(h.returns()))
		}
	}
	return len(events), listed
}

func porcupineAccepts(events []emission) bool {
	var ops []porcupine.Operation
	open := map[[2]int]int{}
	for now, e := range events {
		id, payload, isCall := e.event.parts()
		if key := [2]int{int(e.client), id}; isCall {
			open[key], ops = len(ops), append(ops, porcupine.Operation{Input: payload, Call: int64(now), Return: math.MaxInt64})
		} else {
			ops[open[key]].Output, ops[open[key]].Return = payload, int64(now)
		}
	}
	// A read that never returns only slows porcupine down.
	ops = slices.DeleteFunc(ops, func(o porcupine.Operation) bool { return o.Output == nil && o.Input.(request).Verb == 0 })
	return porcupine.CheckOperations(porcupine.Model{
		Init: func() any { return registers.Init },
		Step: func(state, input, output any) (bool, any) {
			next, want := registers.Step(state.([3]int), input.(request))
			return output == nil || output == want, next
		},
	}, ops)
}

func TestVerdictsMatchPorcupine(t *testing.T) {
	for _, test := range []struct {
		workload
		seeds   uint64
		crowded bool // some history has too many ways to list
	}{
		{workload{clients: 3, registers: 1, calls: 30, giveUp: 10, forge: 12}, 200, false},
		{workload{clients: 4, registers: 2, calls: 30, giveUp: 30, abandon: 30, forge: 15}, 40, false},
		{workload{clients: 6, registers: 3, calls: 40, giveUp: 30, forge: 25, keyed: true}, 40, false},
		{workload{clients: 11, registers: 1, calls: 60, giveUp: 100, abandon: 100, forge: 15}, 20, true},
	} {
		var held, broke, mostListed int
		for seed := range test.seeds {
			events := test.generate(seed)
			n, listed := test.accepted(events)
			if !porcupineAccepts(events[:n]) {
				t.Fatalf("%+v, seed %d: a false pass within %d events", test.workload, seed, n)
			}
			if mostListed = max(mostListed, listed); n == len(events) {
				held++
			} else if broke++; porcupineAccepts(events[:n+1]) {
				t.Fatalf("%+v, seed %d: a false alarm at event %d", test.workload, seed, n)
			}
		}
		if held == 0 || broke == 0 || test.crowded && mostListed < fewestToShrink {
			t.Errorf("%+v: %d held, %d broke, and at most %d returns were listed", test.workload, held, broke, mostListed)
		}
	}
}

var longWorkloads = []workload{
	{clients: 3, registers: 1, calls: 500},
	{clients: 5, registers: 1, calls: 500},
	{clients: 5, registers: 1, calls: 500, giveUp: 20},
	{clients: 5, registers: 1, calls: 500, abandon: 50},
	{clients: 8, registers: 1, calls: 500},
	{clients: 12, registers: 1, calls: 500},
	{clients: 12, registers: 3, calls: 500, keyed: true},
}

func TestLongHistoriesGetAVerdict(t *testing.T) {
	for _, w := range longWorkloads {
		w.calls = 200
		events := w.generate(1)
		n, listed := w.accepted(events)
		if n < len(events) || w.abandon == 0 && listed > w.calls/2 {
			t.Errorf("%+v: %d of %d events passed, with up to %d returns listed", w, n, len(events), listed)
		}
	}
}

func BenchmarkLongHistory(b *testing.B) {
	for _, w := range longWorkloads {
		b.Run(fmt.Sprintf("%+v", w), func(b *testing.B) {
			for seed := uint64(0); b.Loop(); seed++ {
				w.accepted(w.generate(seed))
			}
		})
	}
}
