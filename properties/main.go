package properties

import (
	"testing"

	"github.com/doubletake-go/doubletake/internal/handover"
)

// Main runs a package's tests in a binary that can control goroutines. Tests of
// ordinary Go need it, and tests of actors alone do not:
//
//	func TestMain(m *testing.M) { properties.Main(m) }
//
// It builds the test again, with the same flags and with hooks laid over the
// standard library, and replaces this process with that one. The first build
// takes a while; the go command caches it. GOROOT is not written to.
//
// Whatever comes before Main runs in both binaries, and its deferred calls only
// in the second. Main returns when the tests have run, and their result is the
// exit code once TestMain returns.
func Main(m *testing.M) {
	handover.Main()
	m.Run()
}
