package properties

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/doubletake-go/doubletake/counterexamples"
	"github.com/doubletake-go/doubletake/internal/safetext"
	"github.com/doubletake-go/doubletake/properties/internal/home"
)

// Later releases must find what this one saves, so the directory and the mark
// of a later check in the same test may never change.
const laterCall = "check%d."

func (c *check) savedDir() string {
	return home.Path(c.savedName())
}

func (c *check) savedName() string {
	return filepath.Join("testdata", "doubletake", safetext.FileName(c.test))
}

// fileName names a failure after its property and its schedule, so that one never
// takes the place of another.
func (c *check) fileName(x counterexamples.Counterexample) string {
	property := safetext.FileName(cmp.Or(x.Property, "pass"))
	name := fmt.Sprintf("%s-%.4x", property[:strings.LastIndex(property, "-")], sha256.Sum256([]byte(x.Property+x.Seed)))
	if c.call > 1 {
		return fmt.Sprintf(laterCall, c.call) + name
	}
	return name
}

// callOfFile returns which of a test's checks saved a file.
func callOfFile(file string) (call int) {
	if _, err := fmt.Sscanf(filepath.Base(file), laterCall, &call); err != nil || call < 1 {
		return 1
	}
	return call
}

// replaySaved returns the first of the test's saved failures that still fails.
// It tries those of the test's other checks too, since an edit renumbers them.
func (c *check) replaySaved() (finding, error) {
	c.t.Helper()
	f, err := c.replayDir(c.savedDir())
	if err == nil && f.Violation == nil && c.savedName() != c.savedDir() {
		// The first release saved in the current directory, wherever that was.
		return c.replayDir(c.savedName())
	}
	return f, err
}

func (c *check) replayDir(dir string) (finding, error) {
	c.t.Helper()
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return finding{}, nil
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return finding{}, fmt.Errorf("cannot read this test's saved failures: %w", err)
	}
	for _, entry := range entries {
		if filepath.Ext(entry.Name()) != ".json" || strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		file := filepath.Join(dir, entry.Name())
		r, err := loadRequest(file)
		if err != nil {
			return finding{}, fmt.Errorf("%w\nRestore the file, or remove it: %s", err, removeCommand(file))
		}
		f, err := c.reproduce(r)
		if !errors.As(err, new(staleError)) {
			return f, err
		}
		if r.call == c.call {
			c.t.Log(safetext.Block(fmt.Sprintf("a saved failure of %s is stale, so the search goes on: %v\nIf the bug is fixed, remove it: %s",
				r.saved.Property, err, removeCommand(file))))
		}
	}
	return finding{}, nil
}
