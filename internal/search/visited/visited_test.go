package visited

import (
	"math/rand/v2"
	"testing"
)

func TestInsertTellsTheLevelBeingBuiltFromEarlierOnes(t *testing.T) {
	for _, depth := range []int{1, 253, 254, 1000} {
		v := New()
		defer v.Free()
		for _, hash := range []uint64{0, 1, 1 << 56, ^uint64(0)} {
			first, second := v.Insert(hash, depth), v.Insert(hash, depth)
			if MustAge(depth) {
				v.Age(hash)
			}
			if third := v.Insert(hash, depth+1); first != Added || second != Again || third != Earlier {
				t.Errorf("%#x at depth %d: got %d, %d, %d; want Added, Again, Earlier", hash, depth, first, second, third)
			}
		}
	}
}

// fill inserts up to n random fingerprints as a worker does, and returns those that
// fitted in so many bytes.
func fill(v *Set, n int, memory int64) (hashes []uint64) {
	random := rand.New(rand.NewPCG(1, 2))
	for len(hashes) < n {
		hash := random.Uint64()
		if v.Insert(hash, 1) == Added {
			v.Count.Add(1)
			hashes = append(hashes, hash)
		}
		if size, crowded := v.Crowded(); crowded && !v.Grow(size, 3, func(int64) int64 { return memory - 8*int64(size) }) {
			break
		}
	}
	return hashes
}

func TestGrowingKeepsEveryState(t *testing.T) {
	v := New()
	hashes := fill(v, 300_000, 1<<30)
	for _, hash := range hashes {
		if !v.Has(hash) || v.Has(hash^1) || v.Insert(hash, 2) != Earlier {
			t.Fatalf("%#x was lost or changed", hash)
		}
	}
	if v.Free(); len(hashes) != 300_000 || Mapped.Load() != 0 {
		t.Errorf("%d states fitted, and %d bytes are still mapped", len(hashes), Mapped.Load())
	}
}

func TestASetUsesNearlyAllTheMemoryThatItMay(t *testing.T) {
	for _, memory := range []int64{8 * firstSize, 5 << 20, 7 << 20} {
		v := New()
		hashes := fill(v, 1<<30, memory)
		size, _ := v.Crowded()
		least := memory / 8 * 80 / 100
		if size < mapFrom { // Its runs are short, or it needs room for two tables at once.
			least /= 4
		}
		if 8*int64(size) > memory || int64(len(hashes)) < least {
			t.Errorf("%d states in %d words, with %d bytes to use", len(hashes), size, memory)
		}
		for _, hash := range hashes {
			if !v.Has(hash) {
				t.Fatalf("%#x was lost", hash)
			}
		}
		v.Free()
	}
}
