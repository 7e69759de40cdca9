package schedule

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

// randomStep returns a step of an actor or of the system, with every field that its kind has.
func randomStep(random *rand.Rand, kinds []Kind) Step {
	s := Step{Kind: kinds[random.IntN(len(kinds))]}
	if s.Kind.Subject() != TheSystem {
		s.Actor = random.IntN(300)
	}
	if s.Kind.hasIndex() {
		s.Index = random.IntN(3)
	}
	switch s.Kind {
	case Arrive:
		s.From = random.IntN(300)
	case Wait:
		s.Span = time.Duration(1 + random.Int64N(1<<50))
	case Partition:
		s.Strikes = []Strike{{Kind: Partition, Group: []int{2, 200}}}
	case Run:
		s.Choices = [][]int{nil, {0}, {1 << 30, 7}}[random.IntN(3)]
		s.Strikes = [][]Strike{nil, {{At: 2, Kind: Duplicate}, {At: 3, Kind: Restart}}}[random.IntN(2)]
	}
	return s
}

func TestSeedSpellsItsScheduleInTheOldestFormat(t *testing.T) {
	first := []Kind{Run, Arrive, Fire, Dispatch, Heal, Drop, Redeliver, Restart, Partition}
	random := rand.New(rand.NewPCG(1, 1))
	for prefix, kinds := range map[string][]Kind{"dt1-": first, "dt2-": {Wait, Pause, Resume, Kill, Timeout}} {
		for range 200 {
			s := Schedule{Steps: []Step{randomStep(random, kinds)}, Ending: Ending(random.IntN(3))}
			for range random.IntN(20) {
				s.Steps = append(s.Steps, randomStep(random, slices.Concat(first, kinds)))
				if period := 1 + random.IntN(len(s.Steps)); random.IntN(8) == 0 {
					s.Steps = append(s.Steps, s.Steps[len(s.Steps)-period:]...)
				}
			}
			if s.Ending == Cycle {
				s.Loop = random.IntN(len(s.Steps))
			}
			seed := s.String()
			if got, err := Parse(seed); err != nil || !reflect.DeepEqual(got, s) || !strings.HasPrefix(seed, prefix) {
				t.Fatalf("%+v has the seed %s, which reads as %+v, %v", s, seed, got, err)
			}
		}
	}
}

func TestRegularRunHasAShortSeed(t *testing.T) {
	steps := slices.Repeat([]Step{{Kind: Fire, Actor: 1}, {Kind: Arrive, Actor: 2, From: 1}}, 25_000)
	if seed := (Schedule{Steps: steps, Ending: Endless}).String(); len(seed) > 40 {
		t.Errorf("the seed has %d characters", len(seed))
	}
}

func TestEachFaultOfAStepCountsOnce(t *testing.T) {
	for _, c := range []struct {
		step Step
		want []Kind
	}{
		{Step{Kind: Heal}, nil},
		{Step{Kind: Restart}, []Kind{Restart}},
		{Step{Kind: Partition, Strikes: []Strike{{Kind: Partition}}}, []Kind{Partition}},
		{Step{Kind: Drop, Strikes: []Strike{{Kind: Heal}, {Kind: Duplicate}}}, []Kind{Drop, Duplicate}},
	} {
		if got := c.step.Faults(); !slices.Equal(got, c.want) {
			t.Errorf("%+v spends %v, want %v", c.step, got, c.want)
		}
	}
}
