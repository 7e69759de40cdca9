package linearizable

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/value"
)

// In swap, a call writes its input and returns what it overwrote. 0 only reads.
var swap = Model[int, int, int]{Step: func(state, input int) (int, int) {
	if input == 0 {
		return state, state
	}
	return input, state
}}

type swaps = histories[int, int, int]

// span is a call as the test remembers it: whole, and with exact times.
type span struct{ input, output, called, returned int }

// someOrderFits is the definition, by brute force.
func someOrderFits(state int, left []span) bool {
	if !slices.ContainsFunc(left, func(s span) bool { return s.returned > 0 }) {
		return true
	}
	for i, s := range left {
		next, output := swap.Step(state, s.input)
		tooEarly := slices.ContainsFunc(left, func(o span) bool { return 0 < o.returned && o.returned < s.called })
		if !tooEarly && (s.returned == 0 || output == s.output) && someOrderFits(next, slices.Concat(left[:i], left[i+1:])) {
			return true
		}
	}
	return false
}

func TestVerdictsMatchTheDefinition(t *testing.T) {
	var broke int
	for seed := range uint64(1500) {
		random := rand.New(rand.NewPCG(seed, 0))
		var h swaps
		var spans []span
		state, open, applied := 0, map[actor.ID]int{}, map[int]bool{}
		// Calls take effect on a real register, and now and then an output is forged.
		for now := 1; now < 45; now++ {
			client := actor.ID(1 + random.IntN(3))
			i, waiting := open[client]
			if !waiting || random.IntN(25) == 0 {
				open[client], spans = len(spans), append(spans, span{input: random.IntN(4), called: now})
				h, _ = swap.observe(h, client, Call[int]{Input: spans[len(spans)-1].input})
				continue
			}
			if !applied[i] {
				state, spans[i].output = swap.Step(state, spans[i].input)
				applied[i] = true
				continue
			}
			if random.IntN(8) == 0 {
				spans[i].output = random.IntN(4)
			}
			spans[i].returned = now
			delete(open, client)
			var err error
			h, err = swap.observe(h, client, Return[int]{Output: spans[i].output})
			if want := someOrderFits(0, spans); want != (err == nil) {
				t.Fatalf("seed %d: linearizable is %v, and the verdict is %v, for %v", seed, want, err, spans)
			}
			if err != nil {
				broke++
				break
			}
		}
	}
	if broke < 300 || broke > 1200 {
		t.Errorf("%d of 1500 histories broke; the test needs plenty of both kinds", broke)
	}
}

type emission struct {
	client actor.ID
	event  event
}

func begin(client actor.ID, input int) emission { return emission{client, Call[int]{Input: input}} }
func reply(client actor.ID, output int) emission {
	return emission{client, Return[int]{Output: output}}
}

func play(emissions ...emission) (h swaps, err error) {
	for _, e := range emissions {
		if h, err = swap.observe(h, e.client, e.event); err != nil {
			break
		}
	}
	return h, err
}

func TestOpenCalls(t *testing.T) {
	for name, test := range map[string]struct {
		events []emission
		holds  bool
	}{
		"took effect":         {[]emission{begin(1, 5), begin(2, 0), reply(2, 5)}, true},
		"has not":             {[]emission{begin(1, 5), begin(2, 0), reply(2, 0)}, true},
		"does so once, later": {[]emission{begin(1, 5), begin(1, 0), reply(1, 0), begin(1, 0), reply(1, 5)}, true},
		"cannot be undone":    {[]emission{begin(1, 5), begin(2, 0), reply(2, 5), begin(2, 0), reply(2, 0)}, false},
		"cannot act twice":    {[]emission{begin(1, 5), begin(2, 6), reply(2, 5), begin(2, 0), reply(2, 5)}, false},
		"cannot act early":    {[]emission{begin(2, 0), reply(2, 5), begin(1, 5)}, false},
		"are matched by ID":   {[]emission{{1, Call[int]{1, 5}}, {1, Call[int]{2, 0}}, {1, Return[int]{2, 5}}, {1, Return[int]{1, 0}}}, true},
		"are not mixed up":    {[]emission{{1, Call[int]{1, 5}}, {1, Call[int]{2, 0}}, {1, Return[int]{1, 5}}}, false},
	} {
		if _, err := play(test.events...); (err == nil) != test.holds {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestEquivalentHistoriesAreOneState(t *testing.T) {
	table := value.NewTable()
	snapshot := func(emissions []emission) *value.Value {
		h, err := play(emissions...)
		v, refusal := table.Intern(h)
		if err != nil || refusal != nil {
			t.Fatal(err, refusal)
		}
		return v
	}
	for name, test := range map[string]struct {
		a, b []emission
		same bool
	}{
		"the order of calls":   {[]emission{begin(1, 5), begin(2, 0)}, []emission{begin(2, 0), begin(1, 5)}, true},
		"a read that is over":  {nil, []emission{begin(1, 0), reply(1, 0)}, true},
		"an overwritten value": {[]emission{begin(1, 5), reply(1, 0)}, []emission{begin(2, 6), reply(2, 0), begin(3, 5), reply(3, 6)}, true},
		"an overlap that tells nothing": {
			[]emission{begin(1, 5), begin(2, 0), reply(2, 0)}, []emission{begin(1, 5)}, true},
		"who gave up": {
			[]emission{begin(1, 5), begin(1, 0), begin(2, 6), begin(2, 0)}, []emission{begin(1, 6), begin(1, 0), begin(2, 5), begin(2, 0)}, true},
		"a call given up and then seen": {
			[]emission{begin(1, 5), begin(1, 0), reply(1, 5)}, []emission{begin(1, 5), reply(1, 0)}, true},
		"an open call that was seen": {
			[]emission{begin(1, 5), begin(2, 0), reply(2, 5)}, []emission{begin(1, 5)}, false},
		"a read that may be early": {
			[]emission{begin(2, 0), begin(1, 5), reply(1, 0)}, []emission{begin(1, 5), reply(1, 0), begin(2, 0)}, false},
	} {
		if a, b := snapshot(test.a), snapshot(test.b); (a == b) != test.same {
			t.Errorf("%s: got\n%v\n%v", name, a, b)
		}
	}
}

func TestFailureOfALongHistory(t *testing.T) {
	events := []emission{begin(12, 9)}
	for i := 1; i <= 6; i++ {
		events = append(events, begin(1, i), reply(1, i-1))
	}
	var run []machine.Emission
	for _, e := range append(events, begin(2, 0), reply(2, 5)) {
		run = append(run, machine.Emission{From: e.client, Event: e.event})
	}
	err := swap.explain(run)
	const want = `no order of the calls explains why actor 2 got 5 for 0
earlier calls left the state at 2 or 9
actor 12  |...................  9 has not returned
actor 1   |--|                  3 returned 2
actor 1       |--|              4 returned 3
actor 1           |--|          5 returned 4
actor 1               |--|      6 returned 5
actor 2                   |--|  0 returned 5  <- impossible`
	if err == nil || err.Error() != want {
		t.Errorf("got:\n%v\nwant:\n%s", err, want)
	}
}
