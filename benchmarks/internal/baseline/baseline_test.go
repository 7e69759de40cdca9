package baseline

import (
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
)

// The bubble fails the test if a goroutine deadlocks or is left behind.
func TestGreatestWins(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		for _, n := range []int{1, 2, 3, 10, 200} {
			rising := make([]int, n)
			for i := range rising {
				rising[i] = i + 1
			}
			falling, shuffled := slices.Clone(rising), slices.Clone(rising)
			slices.Reverse(falling)
			random.Shuffle(n, func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
			for _, order := range [][]int{rising, falling, shuffled} {
				if got := Election(order); got != n {
					t.Errorf("Election(%v) = %d, want %d", order, got, n)
				}
			}
			Control(n)
		}
	})
}

func TestNoRingHasNoWinner(t *testing.T) {
	for _, order := range [][]int{nil, {0}, {2}, {1, 1}} {
		if got := Election(order); got != 0 {
			t.Errorf("Election(%v) = %d, want 0", order, got)
		}
	}
}
