package sample

import (
	"math/bits"

	"github.com/doubletake-go/doubletake/internal/value"
)

// dice is SplitMix64, a counter passed through a hash. Unlike the generators of math/rand it
// is one word, inlines, and cannot change with the Go release.
type dice uint64

func (d *dice) next() uint64 {
	*d += 0x9e3779b97f4a7c15
	x := uint64(*d)
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	return (x ^ x>>27) * 0x94d049bb133111eb
}

func (d *dice) below(n int) int { return scale(d.next(), n) }

func (d *dice) oneIn(n int) bool { return d.below(n) == 0 }

func scale(random uint64, n int) int {
	high, _ := bits.Mul64(random, uint64(n))
	return int(high)
}

// choices makes an actor's k-th Choose a function of the run's seed, so that
// user code which runs ahead is always given the answers that it will get.
type choices struct {
	seed uint64
	made []int
}

func (c *choices) reset(seed uint64) { c.seed, c.made = seed, c.made[:0] }

// Foresee implements machine.Decider.
func (s *Sampler) Foresee(actor, skip, n int) int {
	c := &s.choices
	if actor < len(c.made) {
		skip += c.made[actor]
	}
	return scale(value.Mix(value.Mix(c.seed, uint64(actor)), uint64(skip)), n)
}

// Choose implements machine.Decider.
func (s *Sampler) Choose(actor, n int) int {
	choice, c := s.Foresee(actor, 0, n), &s.choices
	for len(c.made) <= actor {
		c.made = append(c.made, 0)
	}
	c.made[actor]++
	return choice
}
