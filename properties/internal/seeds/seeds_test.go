package seeds

import (
	"flag"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

// The numbers are the same under GOARCH=386.
func TestARunsSeedDoesNotDependOnTheWordSize(t *testing.T) {
	got := [2]uint64{OfRun(5, 1), OfRun(1<<63, 2)}
	if want := [2]uint64{0x5cfaca28954f2b22, 0x1e0c81741588902f}; got != want {
		t.Errorf("got %#x, want %#x", got, want)
	}
}

func TestTheSeedOfACaseDrawsItFirst(t *testing.T) {
	seed := flag.Lookup("rapid.seed").Value
	defer seed.Set(seed.String())
	defer flag.Set("rapid.checks", flag.Lookup("rapid.checks").Value.String())
	flag.Set("rapid.checks", "20")
	cases := func() (drawn, seeds []uint64) {
		rapid.Check(t, func(t *rapid.T) {
			drawn = append(drawn, Run.Draw(t, "n"))
			seeds = append(seeds, OfCase(t))
		})
		return drawn, seeds
	}
	seed.Set("7")
	drawn, seeds := cases()
	for i := range drawn {
		seed.Set(strconv.FormatUint(seeds[i], 10))
		if again, _ := cases(); again[0] != drawn[i] {
			t.Errorf("case %d drew %d, but its seed %d draws %d", i, drawn[i], seeds[i], again[0])
		}
	}
}
