//go:build !linux

package visited

func allocate(words int) (table []uint64, free func(), ok bool) {
	return make([]uint64, words), func() {}, true
}
