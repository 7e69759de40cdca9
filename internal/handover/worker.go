package handover

import (
	"flag"
	"os"
	"os/exec"
	"regexp"
	"strings"
)

const roleVariable = "DOUBLETAKE_WORKER"

// role is taken out of the environment, so that a worker's own children do not inherit it.
var role = func() string {
	defer os.Unsetenv(roleVariable)
	return os.Getenv(roleVariable)
}()

// Role returns what this process was told by Worker, or "" if it is not a worker.
func Role() string { return role }

// Worker returns a command that starts this binary again, to run only the test
// with this name (as t.Name gives it), in which Role returns role. The worker gets
// this process's other flags, but none of package testing's, apart from -short.
// One process holds one simulation at a time, so this is the way to more cores.
func Worker(test, role string) (*exec.Cmd, error) {
	binary, err := os.Executable()
	if err != nil {
		return nil, err
	}
	levels := strings.Split(test, "/")
	for i, name := range levels {
		levels[i] = "^" + regexp.QuoteMeta(name) + "$"
	}
	args := []string{"-test.run=" + strings.Join(levels, "/")}
	flag.Visit(func(f *flag.Flag) {
		if !strings.HasPrefix(f.Name, "test.") || f.Name == "test.short" {
			args = append(args, "-"+f.Name+"="+f.Value.String())
		}
	})
	cmd := exec.Command(binary, args...)
	cmd.Env = append(os.Environ(), roleVariable+"="+role)
	return cmd, nil
}
