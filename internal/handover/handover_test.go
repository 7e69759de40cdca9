package handover

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/internal/sim"
)

const user = "./testdata/user"

// expect runs a command, and requires its exit code and some of its output.
func expect(t *testing.T, code int, env, command []string, parts ...string) string {
	t.Helper()
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Env = append(os.Environ(), env...)
	output, _ := cmd.CombinedOutput()
	if got := cmd.ProcessState.ExitCode(); got != code {
		t.Errorf("%v exited with %d, not %d:\n%s", command, got, code, output)
	}
	for _, part := range parts {
		if !strings.Contains(string(output), part) {
			t.Errorf("%v does not print %q:\n%s", command, part, output)
		}
	}
	return string(output)
}

func goTest(args ...string) []string { return append([]string{"go", "test", "-vet=off"}, args...) }

func TestGoTestWorksAsUsual(t *testing.T) {
	if testing.Short() {
		t.Skip("builds test binaries")
	}
	output := expect(t, 0, nil, goTest("-run=Hooked", "-count=2", "-json", user), `"Action":"pass"`)
	if n := strings.Count(output, "--- PASS: TestHooked"); n != 2 || strings.Contains(output, "TestFails") {
		t.Errorf("want two runs of one test:\n%s", output)
	}
	expect(t, 1, nil, goTest("-run=Fails", user), "--- FAIL: TestFails")
	expect(t, 1, nil, goTest("-run=Hangs", "-timeout=50ms", user), "test timed out after 50ms")
	expect(t, 0, nil, goTest("-run=Tagged", "-v", "-tags", "extra", "-ldflags", "-X 'github.com/doubletake-go/doubletake/internal/handover/testdata/user.label=two words'", user),
		"tagged and two words")

	profile := filepath.Join(t.TempDir(), "profile")
	expect(t, 0, nil, goTest("-run=Hooked", "-coverprofile", profile, user), "coverage: 50.0%")
	expect(t, 0, nil, goTest("-run=Hooked", "-coverprofile", profile, "-coverpkg", user+",../sim", user), "of statements in")
	if text, _ := os.ReadFile(profile); !strings.Contains(string(text), "user.go") || !strings.Contains(string(text), "sim.go") {
		t.Errorf("the profile lacks a package:\n%.200s", text)
	}
}

func TestTheTestCacheSeesWhatTheRebuiltTestReads(t *testing.T) {
	if testing.Short() {
		t.Skip("builds test binaries")
	}
	command, setting := goTest("-run=Hooked", "-v", user), fmt.Sprint("USER_SETTING=", time.Now().UnixNano())
	expect(t, 0, []string{setting}, command)
	expect(t, 0, []string{setting}, command, "(cached)")
	expect(t, 0, []string{setting + "changed"}, command, "changed")
}

func TestSettingsSkipTheHandOver(t *testing.T) {
	if testing.Short() {
		t.Skip("builds test binaries")
	}
	settings, err := Settings()
	if err != nil {
		t.Fatal(err)
	}
	// Neither binary can find a go command, so only one that has the hooks can run.
	binary, noGo := filepath.Join(t.TempDir(), "user.test"), []string{"PATH="}
	expect(t, 0, settings, []string{"sh", "-c", `go test -c -o "$0" ` + user, binary})
	expect(t, 0, noGo, []string{binary, "-test.list=Hooked"}, "TestHooked")
	if sim.Check() != nil { // else the settings are in force already
		expect(t, 0, nil, goTest("-c", "-o", binary, user))
		expect(t, 1, noGo, []string{binary, "-test.list=Hooked"}, "needs the go command", "cmd/doubletake env")
	}
}

func TestWithoutMainTheErrorGivesTheLine(t *testing.T) {
	if sim.Check() == nil {
		t.Skip("this binary was built with the hooks")
	}
	_, err := sim.New(1)
	if want := "func TestMain(m *testing.M) { properties.Main(m) }"; err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("want %q in: %v", want, err)
	}
}

func TestAWorkerRunsOneSubtest(t *testing.T) {
	for _, name := range []string{"a+b", "other"} {
		t.Run(name, func(t *testing.T) {
			if Role() != "" {
				fmt.Println(Role(), "in", name)
				return
			}
			cmd, err := Worker(t.Name(), "seeds 1-9")
			if err != nil {
				t.Fatal(err)
			}
			output, err := cmd.Output()
			if err != nil || !strings.HasPrefix(string(output), "seeds 1-9 in "+name+"\nPASS") {
				t.Errorf("%v: %s", err, output)
			}
		})
	}
}
