// Package seeds connects the seeds of runs with those of rapid.
package seeds

import (
	"math/bits"
	"reflect"

	"github.com/doubletake-go/doubletake/internal/value"
	"pgregory.net/rapid"
)

// Run draws the seed of one run. Rapid favours 0 and 1, so a single draw
// would spend a tenth of the runs on the same two schedules.
var Run = rapid.Map(rapid.SliceOfN(rapid.Uint64(), 4, 4), func(words []uint64) (seed uint64) {
	for _, word := range words {
		seed = value.Mix(seed, word)
	}
	return seed
})

// OfRun returns the seed of a search's nth run, which is the same on every machine.
func OfRun(search, n uint64) uint64 {
	word := value.Mix(search, n) // Mixed in, not added, so that neighbouring searches share no run.
	// Example takes an int, which may have only 32 bits.
	return value.Mix(word, Run.Example(int(int32(word))))
}

// OfCase returns the -rapid.seed whose first case is the one that t is running,
// or 0 if the case is not random: rapid is shrinking, fuzzing or reading a file.
//
// A schedule fits only the values that were drawn with it, so a command needs this
// seed, and rapid has no method that gives it. Its generator is Bob Jenkins's small
// fast one, which can be run backwards to the recognisable state that a seed gives.
// If a release of rapid works otherwise, that state is not found and the result is 0.
func OfCase(t *rapid.T) uint64 {
	const firstWord, mostDraws = 0xf1ea5eed, 1 << 24
	state := reflect.ValueOf(t)
	for _, field := range []string{"s", "ctx"} {
		for state.Kind() == reflect.Pointer || state.Kind() == reflect.Interface {
			state = state.Elem()
		}
		if state.Kind() != reflect.Struct {
			return 0
		}
		state = state.FieldByName(field)
	}
	var words [4]uint64
	for i := range words {
		if state.Kind() != reflect.Struct || state.NumField() != len(words) || !state.Field(i).CanUint() {
			return 0
		}
		words[i] = state.Field(i).Uint()
	}
	a, b, c, d := words[0], words[1], words[2], words[3]
	for range mostDraws {
		e := d - a
		d = c - e
		c = b - bits.RotateLeft64(d, 37)
		b = a ^ bits.RotateLeft64(c, 13)
		a = e + bits.RotateLeft64(b, 7)
		if a == firstWord && b == c && c == d {
			return b
		}
	}
	return 0
}
