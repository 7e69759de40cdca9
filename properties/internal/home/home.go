// Package home remembers the directory of the package under test, which a test
// may leave with t.Chdir. It is a package so that the harness's tests can move it.
package home

import (
	"os"
	"path/filepath"
)

// Dir is where go test started the process, or "" if that cannot be told.
var Dir, _ = os.Getwd()

// Path returns a path that leads, from the current directory, to a file named
// from Dir. It stays relative, and so short, unless the test has moved.
func Path(file string) string {
	if here, _ := os.Getwd(); here == Dir || filepath.IsAbs(file) {
		return file
	}
	return filepath.Join(Dir, file)
}
