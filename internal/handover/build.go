package handover

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// A build is how to make this test binary again.
type build struct {
	dir     string // where to run the go command
	flags   []string
	targets []string // a package, or its files
	env     []string
	overlay string // the user's own, if any
}

// unrecorded are the build flags that a binary may not know it was built with.
var unrecorded = []string{"coverpkg", "ldflags", "mod", "modfile", "toolexec"}

func thisBuild() (build, error) {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return build{}, errors.New("this test binary does not record how it was built; build it with the go command, in a module")
	}
	dir, err := os.Getwd()
	if err != nil {
		return build{}, err
	}
	b := recordedBuild(info, testing.CoverMode())
	b.dir, b.targets = dir, []string{"."}
	if pattern := flagValue(os.Args[1:], "test.fuzz"); pattern != "" {
		b.flags = append(b.flags, "-fuzz="+pattern)
	}

	args, goDir := goTestCommand()
	for _, name := range unrecorded {
		if value := flagValue(args, name); value != "" {
			b.flags = append(b.flags, "-"+name+"="+value)
		}
	}
	b.overlay = flagValue(args, "overlay")
	// The go command's own directory decides the main module, and what relative paths mean.
	if goDir != "" {
		b.dir, b.targets = goDir, []string{strings.TrimSuffix(info.Path, ".test")}
	}
	if strings.HasPrefix(info.Path, "command-line-arguments") {
		b.targets = slices.DeleteFunc(args, func(arg string) bool { return !strings.HasSuffix(arg, ".go") || arg[0] == '-' })
	}
	return b, nil
}

func recordedBuild(info *debug.BuildInfo, coverMode string) (b build) {
	for _, s := range info.Settings {
		switch s.Key {
		case "-asan", "-asmflags", "-gcflags", "-ldflags", "-msan", "-pgo", "-race", "-tags", "-trimpath":
			b.flags = append(b.flags, s.Key+"="+s.Value)
		case "CGO_ENABLED", "GOARCH", "GOEXPERIMENT", "GOAMD64", "GOARM64":
			b.env = append(b.env, s.Key+"="+s.Value)
		}
	}
	if coverMode != "" {
		b.flags = append(b.flags, "-covermode="+coverMode)
	}
	return b
}

// goTestCommand returns the arguments of the go test that started this process,
// and its directory, as far as the system tells them.
func goTestCommand() (args []string, dir string) {
	parent := os.Getppid()
	if line, err := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", parent)); err == nil {
		args = strings.Split(strings.TrimSuffix(string(line), "\x00"), "\x00")
		dir, _ = os.Readlink(fmt.Sprintf("/proc/%d/cwd", parent))
	} else if line, err := exec.Command("ps", "-ww", "-o", "args=", "-p", strconv.Itoa(parent)).Output(); err == nil {
		args = strings.Fields(string(line))
	}
	if len(args) == 0 || filepath.Base(args[0]) != "go" || !slices.Contains(args, "test") {
		return nil, ""
	}
	if end := slices.Index(args, "-args"); end >= 0 {
		args = args[:end]
	}
	return args, dir
}

// flagValue returns the last value that args give to a flag, in any of its spellings.
func flagValue(args []string, name string) (value string) {
	for i, arg := range args {
		flag, inline, hasValue := strings.Cut(arg, "=")
		switch {
		case flag != "-"+name && flag != "--"+name:
		case hasValue:
			value = inline
		case i+1 < len(args):
			value = args[i+1]
		}
	}
	return value
}
