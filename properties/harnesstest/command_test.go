package harnesstest

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
	"pgregory.net/rapid"
)

// The tests with Child in their names are a user's, and run in a process of their own.
const childVariable = "HARNESSTEST_CHILD"

func childOnly(t testing.TB) {
	if os.Getenv(childVariable) == "" {
		t.Skip("another test runs this one")
	}
}

// inChild runs this binary in an empty directory, with the flags that a shell reads
// in the line.
func inChild(t *testing.T, flags string) string {
	if runtime.GOOS == "windows" {
		t.Skip("this needs a POSIX shell")
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command("sh", "-c", `"$0" -test.timeout=60s `+flags, self)
	cmd.Dir = t.TempDir()
	cmd.Env = append(os.Environ(), childVariable+"=1", "TMPDIR="+cmd.Dir, "RAPID_SEED=0", "DOUBLETAKE_REPLAY=", "DOUBLETAKE_SHRINK=")
	out, _ := cmd.CombinedOutput() // Most children fail on purpose.
	return string(out)
}

func crashesIf(buggy bool) sched.System {
	return sched.System{Delivery: sched.Ordered, Main: func(c *actor.Context) {
		if buggy && c.Choose(3) == 2 {
			panic("bug")
		}
	}}
}

func fine(t *testing.T)     { properties.Check(t, crashesIf(false)) }
func fineCase(t *rapid.T)   { properties.Run(t, crashesIf(false)) }
func brokenCase(t *rapid.T) { properties.Run(t, crashesIf(true)) }
func broken(t testing.TB)   { properties.Check(t, crashesIf(true)) }
func twoRunCase(t *rapid.T) { fineCase(t); brokenCase(t) }
func rareDrawCase(t *rapid.T) {
	n := rapid.IntRange(0, 9999).Draw(t, "n")
	properties.Run(t, sched.System{Delivery: sched.Ordered, Main: func(*actor.Context) {
		if n > 5000 && n%100 == 77 {
			panic("bug")
		}
	}})
}

const oddName = "it's_\"$HOME\"_100%!_`x`_[a|b](c)\\_“é”/.*"

// waysToFail has a test for each place where a check can stand among others.
var waysToFail = map[string]func(*testing.T){
	"after_a_subtest":   func(t *testing.T) { t.Run("small", fine); broken(t) },
	"in_a_subtest":      func(t *testing.T) { fine(t); t.Run("a", fine); t.Run("a", func(t *testing.T) { broken(t) }) },
	"through_a_wrapper": func(t *testing.T) { fine(t); broken(&struct{ testing.TB }{t}) },
	"second_run":        func(t *testing.T) { rapid.Check(t, twoRunCase) },
	"rare_draw":         func(t *testing.T) { rapid.Check(t, rareDrawCase) },
	"run_after_check":   func(t *testing.T) { fine(t); rapid.Check(t, brokenCase) },
	"check_after_run":   func(t *testing.T) { rapid.Check(t, fineCase); broken(t) },
	"second_rapid": func(t *testing.T) {
		rapid.Check(t, fineCase)
		rapid.Check(t, brokenCase)
	},
	"refute_before_a_subtest": func(t *testing.T) {
		properties.Refute(t, crashesIf(true), properties.NoCrash())
		t.Run("small", fine)
	},
	"golden": func(t *testing.T) {
		fine(t)
		t.Setenv("DOUBLETAKE_UPDATE", "1")
		properties.Golden(t, "bug.json", crashesIf(true), properties.NoCrash())
	},
	oddName: func(t *testing.T) { broken(t) },
}

func TestChildFails(t *testing.T) {
	childOnly(t)
	for name, test := range waysToFail {
		t.Run(name, test)
	}
}

func BenchmarkChildFails(b *testing.B) {
	childOnly(b)
	properties.Check(b, crashesIf(false))
	b.Run("third_iteration", func(b *testing.B) {
		for i := range b.N {
			properties.Check(b, crashesIf(i == 2))
		}
	})
}

func TestEveryPrintedCommandReplays(t *testing.T) {
	// Rapid gets a seed of its own choosing, as it does for a user.
	first := inChild(t, "-test.v -test.run=ChildFails -rapid.seed=0 -rapid.checks=20000 -doubletake.runs=200 -test.skip='/(second_rapid|check_after_run)'") +
		inChild(t, "-test.v -test.run='ChildFails/(second_rapid|check_after_run)' -rapid.seed=0") +
		inChild(t, "-test.v -test.run=^$ -test.bench=ChildFails -test.benchtime=5x")
	commands := regexp.MustCompile(`Replay it with:\s+go test \S+ (.*)`).FindAllStringSubmatch(first, -1)
	if len(commands) != len(waysToFail)+1 {
		t.Fatalf("%d commands, want %d, in:\n%s", len(commands), len(waysToFail)+1, first)
	}
	asGoTestDoes := strings.NewReplacer("-v ", "-test.v ", "-run ", "-test.run ", "-bench", "-test.bench", "-short ", "-test.short ")
	for _, command := range commands {
		out := inChild(t, asGoTestDoes.Replace(command[1]))
		if strings.Count(out, "Replayed from its seed") != 1 || strings.Contains(out, "One schedule cannot") || strings.Contains(out, "nothing was replayed") {
			t.Errorf("%s gave:\n%s", command[1], out)
		}
	}
}

func TestChildOverflows(t *testing.T) {
	childOnly(t)
	debug.SetMaxStack(1 << 20)
	var recurse func() int
	recurse = func() int { return recurse() + 1 }
	properties.Check(t, sched.System{Delivery: sched.Ordered, Main: func(*actor.Context) { recurse() }})
}

func TestAFatalErrorLeavesTheSeed(t *testing.T) {
	for flags, want := range map[string]string{
		"-test.v -rapid.seed=0": `Searching with -rapid\.seed=\d+`,
		"-rapid.seed=0x1234":    `withRapidSeed\(0x1234`,
	} {
		if out := inChild(t, "-test.run=ChildOverflows "+flags); !regexp.MustCompile(want).MatchString(out) || !strings.Contains(out, "stack overflow") {
			t.Errorf("with %s, no %s in:\n%.2000s", flags, want, out)
		}
	}
}

// The go command gives a test binary a file in which to log what its result depends on.
func TestTheCacheSeesEveryVariable(t *testing.T) {
	log := filepath.Join(t.TempDir(), "log")
	inChild(t, "-test.run=ChildFails/after_a_subtest -test.testlogfile='"+log+"'")
	read, err := os.ReadFile(log)
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range strings.Fields("RAPID_SEED RAPID_CHECKS RAPID_NOFAILFILE RAPID_FAILFILE RAPID_STEPS DOUBLETAKE_RUNS DOUBLETAKE_WATCHDOG") {
		if !strings.Contains(string(read), "getenv "+name+"\n") {
			t.Errorf("the cache does not see %s", name)
		}
	}
}
