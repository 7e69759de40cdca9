package value

import (
	"encoding/binary"
	"unsafe"
)

// Mix combines two numbers into a hash. Their order matters. With either one
// fixed it is a permutation of the other, so no input absorbs or loses any.
func Mix(a, b uint64) uint64 {
	a = (a + 0x9e3779b97f4a7c15) * 0xd6e8feb86659fd93
	a = (a^a>>32)*0xff51afd7ed558ccd + b
	a = (a ^ a>>30) * 0xbf58476d1ce4e5b9
	a = (a ^ a>>27) * 0x94d049bb133111eb
	return a ^ a>>31
}

// HashString returns a hash of s that is the same in every process.
func HashString(s string) uint64 {
	h := Mix(uint64(len(s)), 0)
	for ; len(s) >= 8; s = s[8:] {
		h = Mix(binary.LittleEndian.Uint64([]byte(s[:8])), h)
	}
	var tail uint64
	for i := range len(s) {
		tail = tail<<8 | uint64(s[i])
	}
	return Mix(tail, h)
}

// view reads b as a string, for as long as b does not change.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }
