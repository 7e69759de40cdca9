package harnesstest

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/properties/internal/home"
	"github.com/doubletake-go/doubletake/sched"
)

// spy stands in for a user's test, and keeps what the harness tells it.
type spy struct {
	testing.TB
	name     string
	deadline time.Time
	output   strings.Builder
	failed   bool
	cleanups []func()
}

func (s *spy) Name() string                { return s.name }
func (s *spy) Deadline() (time.Time, bool) { return s.deadline, !s.deadline.IsZero() }
func (s *spy) Failed() bool                { return s.failed }
func (s *spy) Cleanup(f func())            { s.cleanups = append(s.cleanups, f) }
func (s *spy) Log(args ...any)             { fmt.Fprintln(&s.output, args...) }

func (s *spy) Errorf(format string, args ...any) {
	s.failed = true
	s.Log(fmt.Sprintf(format, args...))
}

func (s *spy) Fatal(args ...any) {
	s.Errorf("%s", fmt.Sprint(args...))
	runtime.Goexit()
}

// spyOn runs a user's test to its end.
func spyOn(t *testing.T, name string, test func(*spy)) *spy {
	s := &spy{TB: t, name: name}
	done := make(chan struct{})
	go func() {
		defer close(done)
		test(s)
	}()
	<-done
	for _, f := range slices.Backward(s.cleanups) {
		f()
	}
	return s
}

func (s *spy) mustFail(saying ...string) *spy { s.Helper(); return s.must(true, saying) }
func (s *spy) mustPass(saying ...string) *spy { s.Helper(); return s.must(false, saying) }

func (s *spy) must(fail bool, saying []string) *spy {
	s.Helper()
	if s.failed != fail {
		s.TB.Fatalf("failed is %t, want %t, with:\n%s", s.failed, fail, &s.output)
	}
	for _, text := range saying {
		if !strings.Contains(s.output.String(), text) {
			s.TB.Fatalf("want %q in:\n%s", text, &s.output)
		}
	}
	return s
}

// find returns the group of the pattern, from the output.
func (s *spy) find(pattern string) string {
	s.Helper()
	m := regexp.MustCompile(pattern).FindStringSubmatch(s.output.String())
	if m == nil {
		s.TB.Fatalf("want %s in:\n%s", pattern, &s.output)
	}
	return m[1]
}

// seed returns the argument of the command that must end the output.
func (s *spy) seed() string {
	s.Helper()
	return s.find(`\n  go test .* -doubletake\.replay='?([^\s']+)'?\n$`)
}

// inEmptyPackage moves the test to an empty directory, with no settings.
func inEmptyPackage(t *testing.T) {
	temp := t.TempDir()
	dir, before := t.TempDir(), home.Dir
	t.Chdir(dir)
	home.Dir = dir
	t.Cleanup(func() { home.Dir = before })
	for _, variable := range []string{"TMPDIR", "TMP"} {
		t.Setenv(variable, temp)
	}
	for _, name := range []string{"REPLAY", "SHRINK", "RUNS", "UPDATE", "SHOW"} {
		t.Setenv("DOUBLETAKE_"+name, "")
	}
}

// filesHere lists the files under the current directory.
func filesHere(t *testing.T) (files []string) {
	err := filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files = append(files, path)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func writeFile(t *testing.T, name, text string) {
	if err := os.WriteFile(name, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
}

type incrementer func(c *actor.Context, total actor.Cell[int])

func racily(c *actor.Context, total actor.Cell[int]) { total.Store(c, total.Load(c)+1) }

func atomically(c *actor.Context, total actor.Cell[int]) {
	total.Update(c, func(n int) int { return n + 1 })
}

// twoCounters has two actors add one to a cell.
func twoCounters(increment incrementer) sched.System {
	return sched.System{
		Main: func(c *actor.Context) {
			total := actor.NewCell(c, "total", 0)
			for range 2 {
				c.Send(actor.Spawn(c, actor.Behavior[int, string]{
					Name: "counter",
					Intent: func(c *actor.Context, done int, _ actor.Envelope[string]) int {
						increment(c, total)
						return done + 1
					},
				}), "count")
			}
		},
		Delivery: sched.Channels,
	}
}

func totalIs(want int) func(*sched.World) bool {
	return func(w *sched.World) bool {
		for _, total := range sched.Cells[int](w) {
			return total == want
		}
		return false
	}
}

var bothCounted = properties.AtEnd("both counted", func(w *sched.World) error {
	if !totalIs(2)(w) {
		return fmt.Errorf("an update was lost")
	}
	return nil
})

// checkCounters is a whole user's test.
func checkCounters(t *testing.T, increment incrementer) *spy {
	return spyOn(t, "TestCounters", func(t *spy) { properties.Check(t, twoCounters(increment), bothCounted) })
}
