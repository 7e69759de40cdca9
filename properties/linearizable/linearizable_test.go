package linearizable_test

import (
	"io"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties/linearizable"
	"github.com/doubletake-go/doubletake/sched"
)

func emitting(events ...any) sched.System {
	return sched.System{Delivery: sched.Channels, Main: func(c *actor.Context) {
		for _, e := range events {
			c.Emit(e)
		}
	}}
}

func wantVerdict(t *testing.T, want sched.Verdict, sys sched.System, p sched.Property) {
	t.Helper()
	if res, err := sched.Explore(t.Context(), sys, sched.Options{}, p); err != nil || res.Verdict != want {
		t.Errorf("got %v, %v, %+v; want %v", res.Verdict, err, res.Violation, want)
	}
}

// endless has a client that calls for ever, on a counter that wraps at a modulus.
func endless(modulus int) sched.System {
	return sched.System{Delivery: sched.Unordered, Main: func(c *actor.Context) {
		server := actor.Spawn(c, actor.Behavior[int, Add]{Intent: func(c *actor.Context, sum int, e actor.Envelope[Add]) int {
			sum = (sum + int(e.Message)) % modulus
			c.Send(e.Sender, sum)
			return sum
		}})
		looping := client(server, 1)
		looping.Intent = func(c *actor.Context, _ struct{}, e actor.Envelope[int]) struct{} {
			c.Emit(linearizable.Return[int]{Output: e.Message})
			return looping.Init(c)
		}
		actor.Spawn(c, looping)
	}}
}

func TestRunsThatNeverFinishAreJudged(t *testing.T) {
	wraps := linearizable.Model[int, Add, int]{Step: func(sum int, n Add) (int, int) { return (sum + int(n)) % 20, (sum + int(n)) % 20 }}
	wantVerdict(t, sched.Proved, endless(20), wraps)
	wantVerdict(t, sched.Violated, endless(21), wraps)
}

func TestRunsThatAreCutAreJudged(t *testing.T) {
	sys := endless(3)
	sys.Bounds.Steps = 30
	wantVerdict(t, sched.Violated, sys, counter)
	sys.Bounds.Steps = 6
	wantVerdict(t, sched.Bounded, sys, counter)
}

func TestStepMayChangeItsArguments(t *testing.T) {
	tally := linearizable.Model[map[string]int, []string, map[string]int]{
		Init: map[string]int{},
		Step: func(seen map[string]int, words []string) (map[string]int, map[string]int) {
			seen[words[0]]++
			words[0] = "spoiled"
			return seen, seen
		},
	}
	type call = linearizable.Call[[]string]
	type reply = linearizable.Return[map[string]int]
	// The first call takes effect at once, and returns after many others.
	history := func(late map[string]int) sched.System {
		events := []any{call{ID: 1, Input: []string{"a"}}}
		for n := 1; n <= 8; n++ {
			events = append(events, call{Input: []string{"b"}}, reply{Output: map[string]int{"a": 1, "b": n}})
		}
		return emitting(append(events, reply{ID: 1, Output: late})...)
	}
	wantVerdict(t, sched.Proved, history(map[string]int{"a": 1}), tally)
	wantVerdict(t, sched.Violated, history(map[string]int{"a": 1, "b": 1}), tally)
}

func TestErrorsKeepTheirIdentity(t *testing.T) {
	echo := linearizable.Model[struct{}, error, error]{Step: func(s struct{}, err error) (struct{}, error) {
		if err == io.EOF {
			return s, nil
		}
		return s, err
	}}
	type call = linearizable.Call[error]
	type reply = linearizable.Return[error]
	wantVerdict(t, sched.Proved, emitting(call{Input: io.EOF}, reply{}, call{Input: io.ErrShortWrite}, reply{Output: io.ErrShortWrite}), echo)
	wantVerdict(t, sched.Violated, emitting(call{Input: io.EOF}, reply{Output: io.EOF}), echo)
}

func TestNoVerdictWithoutAJudgement(t *testing.T) {
	type call = linearizable.Call[Add]
	type reply = linearizable.Return[int]
	var crowd []any
	for id := range 24 {
		crowd = append(crowd, call{ID: id, Input: 2 << id})
	}
	answered := emitting(call{}, reply{})
	for want, test := range map[string]struct {
		sys   sched.System
		model sched.Property
	}{
		"has no such call open":        {emitting(call{}, reply{}, reply{}), counter},
		"Call that holds type int":     {emitting(linearizable.Call[int]{}), counter},
		"Return that holds type <nil>": {emitting(call{}, linearizable.Return[any]{}), counter},
		"still unknown":                {emitting(append(crowd, reply{Output: 1})...), counter},
		"its Step is nil":              {answered, linearizable.Model[int, Add, int]{}},
		"the model is broken":          {answered, linearizable.Model[int, Add, int]{Step: func(int, Add) (int, int) { panic("the model is broken") }}},
		"the model cannot be checked":  {answered, linearizable.Model[chan int, Add, int]{Init: make(chan int), Step: func(s chan int, _ Add) (chan int, int) { return s, 0 }}},
	} {
		res, err := sched.Explore(t.Context(), test.sys, sched.Options{}, test.model)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v and the error %v; want one with %q", res.Verdict, err, want)
		}
	}
}
