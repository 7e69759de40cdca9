package visited

import (
	"syscall"
	"unsafe"
)

// allocate returns zeroed words. A large table is mapped outside the Go heap: it
// can then have huge pages, which random access needs, and it goes back to the
// system the moment it is outgrown.
func allocate(words int) (table []uint64, free func(), ok bool) {
	if words < 1<<18 {
		return make([]uint64, words), func() {}, true
	}
	memory, err := syscall.Mmap(-1, 0, 8*words, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		return nil, nil, false
	}
	_ = syscall.Madvise(memory, syscall.MADV_HUGEPAGE) // only a hint
	Mapped.Add(int64(len(memory)))
	return unsafe.Slice((*uint64)(unsafe.Pointer(&memory[0])), words), func() {
		Mapped.Add(-int64(len(memory)))
		_ = syscall.Munmap(memory) // cannot fail for a whole mapping
	}, true
}
