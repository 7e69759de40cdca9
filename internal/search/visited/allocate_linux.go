package visited

import (
	"syscall"
	"unsafe"
)

// mapFrom is the number of words from which a table is mapped outside the Go heap.
// It can then have huge pages, which random access needs, and go back to the system
// piece by piece as it is outgrown.
const mapFrom = 1 << 18

func bytesOf(words []uint64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(&words[0])), 8*len(words))
}

// allocate returns zeroed words, or nil if the system has none.
func allocate(words int) []uint64 {
	if words < mapFrom {
		return make([]uint64, words)
	}
	memory, err := syscall.Mmap(-1, 0, 8*words, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		return nil
	}
	_ = syscall.Madvise(memory, syscall.MADV_HUGEPAGE) // only a hint
	Mapped.Add(int64(len(memory)))
	return unsafe.Slice((*uint64)(unsafe.Pointer(&memory[0])), words)
}

// release gives back the whole pages between two indexes of a table.
func release(table []uint64, from, to int) {
	page := syscall.Getpagesize() / 8
	if from, to = (from+page-1)/page*page, to/page*page; len(table) >= mapFrom && from < to {
		_ = syscall.Madvise(bytesOf(table[from:to]), syscall.MADV_DONTNEED) // If it fails, free will do it.
	}
}

func free(table []uint64) {
	if len(table) >= mapFrom {
		Mapped.Add(-8 * int64(len(table)))
		_ = syscall.Munmap(bytesOf(table)) // cannot fail for a whole mapping
	}
}
