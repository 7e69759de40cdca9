package seam

import (
	"fmt"
	"io"
	"strings"
	"testing"
)

func TestNilIsAValueOfInterfaceTypesOnly(t *testing.T) {
	if !Is[error](nil) || !Is[any](nil) || Is[*int](nil) || Is[int](nil) {
		t.Error("nil must be an error and an any, and neither a pointer nor a number")
	}
	if !Is[error](io.EOF) || Is[int64](1) || As[error](nil) != nil || As[error](io.EOF) != io.EOF {
		t.Error("a value must keep its own type through erasure, and gain no other")
	}
}

func TestAContextMadeByHandSaysSo(t *testing.T) {
	for _, c := range []*Context{nil, {}} {
		func() {
			defer func() {
				if got := fmt.Sprint(recover()); !strings.Contains(got, "use the one passed to Main") {
					t.Errorf("the panic is %s", got)
				}
			}()
			c.Runtime()
		}()
	}
}
