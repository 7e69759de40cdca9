package simtest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
)

// Host makes the runs of one test. A run that fails is ended with no cleanups, so it
// is the host that undoes what a run has done to the operating system's process.
type Host struct {
	test testing.TB

	mu   sync.Mutex
	undo []func()
	// root holds the directories of the run in hand. Every run gets the same paths.
	root string
	dirs int
	// vetted says that the test has agreed to changes of the environment, as a parallel one does not.
	vetted bool
}

// NewHost returns the host for a test.
func NewHost(test testing.TB) *Host { return &Host{test: test} }

// Reset undoes the last run's TempDir, Setenv and Chdir.
func (h *Host) Reset() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, undo := range slices.Backward(h.undo) {
		undo()
	}
	h.undo, h.dirs = nil, 0
}

func (h *Host) withoutTempDir(text string) string {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.root == "" {
		return text
	}
	return strings.ReplaceAll(text, h.root, "<TempDir>")
}

// change makes a change that the host is to undo, and fails the run if it cannot.
func (t *tb) change(do func(h *Host) (undo func(), err error)) {
	err := func() error {
		t.host.mu.Lock()
		defer t.host.mu.Unlock()
		undo, err := do(t.host)
		if err == nil {
			t.host.undo = append(t.host.undo, undo)
		}
		return err
	}()
	if err != nil {
		t.say(err.Error(), true)
	}
}

func (t *tb) TempDir() (dir string) {
	t.change(func(h *Host) (func(), error) {
		if h.root == "" {
			h.root = h.test.TempDir()
		}
		h.dirs++
		dir = filepath.Join(h.root, fmt.Sprintf("%03d", h.dirs))
		return func() { os.RemoveAll(dir) }, os.Mkdir(dir, 0o777)
	})
	return dir
}

func (t *tb) Setenv(key, value string) {
	t.change(func(h *Host) (func(), error) {
		old, had := os.LookupEnv(key)
		if !h.vetted {
			h.test.Setenv(key, value)
			h.vetted = true
		}
		return func() {
			if os.Unsetenv(key); had {
				os.Setenv(key, old)
			}
		}, os.Setenv(key, value)
	})
}

func (t *tb) Chdir(dir string) {
	abs, _ := filepath.Abs(dir) // If that fails, so does Getwd.
	t.change(func(*Host) (func(), error) {
		old, err := os.Getwd()
		if err == nil {
			err = os.Chdir(dir)
		}
		return func() { os.Chdir(old) }, err
	})
	t.Setenv("PWD", abs)
}
