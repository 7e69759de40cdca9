package script

import (
	"math/bits"
	"reflect"
	"regexp"
	"strconv"
	"strings"
)

var hexNumber = regexp.MustCompile(`0x[0-9a-f]{6,16}\b`)

// WithoutAddresses replaces the pointers that fmt has printed in a panic's text.
// They differ from run to run, and the text goes into traces and Down messages.
// Other hexadecimal numbers stay.
func WithoutAddresses(text string) string {
	if !strings.Contains(text, "0x") {
		return text
	}
	return hexNumber.ReplaceAllStringFunc(text, func(number string) string {
		// fmt pads no pointer with zeros.
		if n, err := strconv.ParseUint(number, 0, 64); err == nil && number[2] != '0' && (inHeap(n) || inProgram(n)) {
			return "<address>"
		}
		return number
	})
}

// The addresses of these two show where the heap and the program's own variables lie.
var (
	heapMark   = reflect.New(reflect.TypeFor[int]()) // the compiler would make new(int) static
	staticMark byte
)

func inHeap(n uint64) bool {
	reach := uint64(64 << 30)
	if bits.UintSize == 32 {
		reach = 256 << 20
	}
	mark := uint64(heapMark.Pointer())
	return max(n, mark)-min(n, mark) < reach
}

// inProgram reports whether n lies among the functions and package variables. A
// round number is far likelier to be a flag or a size.
func inProgram(n uint64) bool {
	const slack = 1 << 20
	code, data := uint64(reflect.ValueOf(strconv.Itoa).Pointer()), uint64(reflect.ValueOf(&staticMark).Pointer())
	return code < n+slack && n < data+slack && n%(1<<16) != 0
}
