//go:build !linux

package visited

import "math"

// mapFrom says that every table is on the Go heap here.
const mapFrom = math.MaxInt

func allocate(words int) []uint64 { return make([]uint64, words) }
func release([]uint64, int, int)  {}
func free([]uint64)               {}
