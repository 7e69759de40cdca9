package harnesstest

import (
	"flag"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"

	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/properties/internal/home"
	"github.com/doubletake-go/doubletake/sched"
)

// setFlag sets a flag until the test ends.
func setFlag(t *testing.T, name, value string) {
	before := flag.Lookup(name).Value.String()
	t.Cleanup(func() { flag.Set(name, before) })
	if err := flag.Set(name, value); err != nil {
		t.Fatal(err)
	}
}

func TestChecksWorkInsideABubble(t *testing.T) {
	inEmptyPackage(t)
	synctest.Test(t, func(t *testing.T) {
		properties.Check(t, twoCounters(atomically), bothCounted)
		if res := properties.Prove(t, twoCounters(atomically), bothCounted); res.Verdict != sched.Proved {
			t.Errorf("the verdict is %v", res.Verdict)
		}
		properties.Refute(t, twoCounters(racily), bothCounted)
	})
}

func TestFilesStayInThePackageAfterChdir(t *testing.T) {
	inEmptyPackage(t)
	t.Chdir(t.TempDir())
	file := checkCounters(t, racily).mustFail().find(`Saved: +(.*)`)
	t.Setenv("DOUBLETAKE_UPDATE", "1")
	properties.Golden(t, "lost.json", twoCounters(racily), bothCounted)
	if files := filesHere(t); len(files) > 0 {
		t.Errorf("%q would go with the directory", files)
	}

	t.Chdir(t.TempDir())
	t.Setenv("DOUBLETAKE_UPDATE", "")
	checkCounters(t, racily).mustFail("Replayed from " + file)
	properties.Golden(t, "lost.json", twoCounters(racily), bothCounted)
	if _, err := os.Stat(filepath.Join(home.Dir, "lost.json")); err != nil {
		t.Error(err)
	}
}

func TestNoFailFileSavesNothing(t *testing.T) {
	inEmptyPackage(t)
	setFlag(t, "rapid.nofailfile", "true")
	checkCounters(t, racily).mustFail().seed()
	if files := filesHere(t); len(files) > 0 {
		t.Errorf("the check left %q", files)
	}
}
