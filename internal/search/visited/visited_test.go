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

// fill inserts up to n random fingerprints as a worker does, and returns those that fitted.
func fill(v *Set, n int, room func(bytes int64) bool) (hashes []uint64) {
	random := rand.New(rand.NewPCG(1, 2))
	for len(hashes) < n {
		hash := random.Uint64()
		full := v.Insert(hash, 1) == NoRoom
		if !full {
			v.Count.Add(1)
			hashes = append(hashes, hash)
		}
		if size, crowded := v.Crowded(); (crowded || full) && !v.Grow(size, 3, room) {
			break
		}
	}
	return hashes
}

func TestGrowingKeepsEveryState(t *testing.T) {
	v := New()
	hashes := fill(v, 300_000, func(int64) bool { return true })
	for _, hash := range hashes {
		if !v.Has(hash) || v.Has(hash^1) || v.Insert(hash, 2) != Earlier {
			t.Fatalf("%#x was lost or changed", hash)
		}
	}
	if v.Free(); len(hashes) != 300_000 || Mapped.Load() != 0 {
		t.Errorf("%d states fitted, and %d bytes are still mapped", len(hashes), Mapped.Load())
	}
}

func TestGrowingStopsWithoutRoom(t *testing.T) {
	v := New()
	defer v.Free()
	if n := len(fill(v, 10_000, func(int64) bool { return false })); n == 0 || n > 4096 {
		t.Errorf("%d states fitted in 4096 words", n)
	}
}
