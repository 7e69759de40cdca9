// Package harnesstest tests the harness in package properties as a user meets it.
// It stands apart so that the output of that package's own tests reads as a report.
package harnesstest

import (
	"flag"
	"os"
	"testing"
)

// TestMain makes every search repeatable, unless -rapid.seed or RAPID_SEED asks
// for another one.
func TestMain(m *testing.M) {
	if seed := flag.Lookup("rapid.seed").Value; seed.String() == "0" {
		if err := seed.Set("1"); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}
