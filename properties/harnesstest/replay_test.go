package harnesstest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

func TestReplaysSavedFailuresFirst(t *testing.T) {
	inEmptyPackage(t)
	first := checkCounters(t, racily).mustFail()
	file := first.find(`Saved: +(.*)`)
	if again := checkCounters(t, racily).mustFail("Replayed from " + file); again.seed() != first.seed() || len(filesHere(t)) != 1 {
		t.Errorf("the second run has the seed %s and leaves %q", again.seed(), filesHere(t))
	}
	checkCounters(t, atomically).mustPass("is stale, so the search goes on", "remove it: rm ", filepath.Base(file), "Passed: ")

	writeFile(t, file, `{"version": 1, "test": "TestCou`)
	checkCounters(t, atomically).mustFail(file, "Restore the file, or remove it")
}

// Later releases have to look where this one saves.
func TestSavesInAFixedPlace(t *testing.T) {
	inEmptyPackage(t)
	dir := filepath.ToSlash(filepath.Dir(checkCounters(t, racily).find(`Saved: +(.*)`)))
	if want := "testdata/doubletake/TestCounters-995618e15a27"; dir != want {
		t.Errorf("saved in %s, want %s", dir, want)
	}
}

func TestReplaysOnRequest(t *testing.T) {
	inEmptyPackage(t)
	first := checkCounters(t, racily).mustFail()
	seed := first.seed()
	if err := os.Rename(first.find(`Saved: +(.*)`), "kept.json"); err != nil {
		t.Fatal(err)
	}
	for _, test := range []struct {
		request   string
		increment incrementer
		saying    string
	}{
		{seed, racily, "Replayed from its seed"},
		{` "` + seed + "\"\n", racily, "Replayed from its seed"},
		{"kept.json", racily, "Replayed from kept.json"},
		{seed, atomically, "does not fit this system at step"},
		{"kept.json", atomically, "diverges from the saved run at step "},
		{seed, func(c *actor.Context, total actor.Cell[int]) { total.Load(c); atomically(c, total) }, "no property broke"},
		{seed[:len(seed)-3], atomically, "truncated"},
		{"gone.json", atomically, "gone.json"},
		{"2:" + seed, atomically, "nothing was replayed"},
	} {
		t.Setenv("DOUBLETAKE_REPLAY", test.request)
		checkCounters(t, test.increment).mustFail(test.saying)
	}
	if files := filesHere(t); len(files) != 1 {
		t.Errorf("the replays left %q", files)
	}
	t.Setenv("DOUBLETAKE_SHRINK", seed)
	checkCounters(t, racily).mustFail("use one of them")
}

func TestShrinksOnRequest(t *testing.T) {
	inEmptyPackage(t)
	padded := func(c *actor.Context, total actor.Cell[int]) {
		for range c.Choose(20) {
			c.Yield()
		}
		racily(c, total)
	}
	long, err := sched.Sample(t.Context(), twoCounters(padded), sched.Options{Seed: 1}, bothCounted)
	if err != nil || long.Violation == nil {
		t.Fatal(long.Verdict, err)
	}
	t.Setenv("DOUBLETAKE_SHRINK", long.Violation.Schedule.String())
	checkCounters(t, padded).mustFail(fmt.Sprintf("Shrunk from %d steps to 11.", long.Violation.Schedule.Len()), "Saved: ")
}

func TestAimsAtTheCheckThatFailed(t *testing.T) {
	inEmptyPackage(t)
	twoChecks := func(t *spy) {
		properties.Check(t, twoCounters(atomically), bothCounted)
		properties.Check(t, twoCounters(racily), bothCounted)
	}
	seed := spyOn(t, "Test", twoChecks).mustFail().seed()
	if s := spyOn(t, "Test", twoChecks).mustFail("Replayed from testdata"); strings.Contains(s.output.String(), "stale") {
		t.Errorf("the first check took the second's failure for its own:\n%s", &s.output)
	}
	t.Setenv("DOUBLETAKE_REPLAY", seed)
	spyOn(t, "Test", twoChecks).mustFail("Passed: ", "Replayed from its seed")
}

func TestPrintsTheSeedWhenItCannotWrite(t *testing.T) {
	inEmptyPackage(t)
	// A file in the way stops root too, which permissions would not.
	writeFile(t, "testdata", "")
	t.Setenv("TMPDIR", "testdata")
	t.Setenv("TMP", "testdata")
	checkCounters(t, racily).mustFail("Not saved", "Not drawn").seed()
}

func TestKeepsOddAndParallelTestsApart(t *testing.T) {
	inEmptyPackage(t)
	names := []string{"Test/a", "Test/A", "Test/a/b", "Test/a_b", "Test/../../x", "Test/it's;$(x)", "Test/\x1b[31m\n</script>", "CON", strings.Repeat("long", 200)}
	spies := make([]*spy, len(names))
	var tests sync.WaitGroup
	for i, name := range names {
		tests.Go(func() {
			spies[i] = spyOn(t, name, func(t *spy) { properties.Check(t, twoCounters(racily), bothCounted) })
		})
	}
	tests.Wait()
	dirs := map[string]bool{}
	for _, s := range spies {
		s.mustFail().seed()
		dir := filepath.Dir(s.find(`Saved: +(.*)`))
		dirs[strings.ToLower(dir)] = true
		if filepath.Dir(dir) != filepath.Join("testdata", "doubletake") || strings.Contains(s.output.String(), "\x1b") {
			t.Errorf("%q saved in %q, and printed:\n%q", s.name, dir, &s.output)
		}
	}
	if len(dirs) != len(names) || len(filesHere(t)) != len(names) {
		t.Errorf("%d tests left %q", len(names), filesHere(t))
	}
}
