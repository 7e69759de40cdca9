package properties

import (
	"fmt"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/doubletake-go/doubletake/internal/safetext"
)

// longSeed is the length past which a command names the file, if there is one.
const longSeed = 2000

// replayCommand returns the command that replays a seed, which file may hold too.
func (c *check) replayCommand(seed, file string) string {
	if len(seed) > longSeed && file != "" {
		seed = filepath.ToSlash(file)
	}
	flags := []string{"-doubletake.replay=" + c.aim().String() + seed}
	c.withSeries(func(s *series) {
		if s.rapidSeed != 0 {
			flags = append(flags, fmt.Sprintf("-rapid.seed=%d", s.rapidSeed))
		}
	})
	return c.command(flags...)
}

// command returns a command that runs this test alone, from anywhere in its module.
func (c *check) command(flags ...string) string {
	path, tags := testedPackage()
	words := []string{"go", "test", path}
	if tags != "" {
		words = append(words, "-tags", tags)
	}
	if otherFlag[bool]("test.short") {
		words = append(words, "-short")
	}
	if pattern := exactPattern(c.test); isBenchmark(c.test) {
		// Enough iterations to reach this check, if each makes one.
		words = append(words, "-v", "-run", "^$", "-bench", pattern, fmt.Sprintf("-benchtime=%dx", c.call))
	} else {
		words = append(words, "-v", "-run", pattern)
	}
	return safetext.Command(runtime.GOOS, append(words, flags...)...)
}

// exactPattern selects a test and no other. It spells as a number each character
// that some shell would act on even in quotes.
func exactPattern(test string) string {
	var b strings.Builder
	for _, r := range test {
		switch {
		case r == '/':
			b.WriteString("$/^")
		case !safetext.Inert(r):
			fmt.Fprintf(&b, `\x{%x}`, r)
		default:
			b.WriteString(regexp.QuoteMeta(string(r)))
		}
	}
	return "^" + b.String() + "$"
}

// testedPackage returns what makes go test build this binary.
func testedPackage() (path, tags string) {
	info, ok := debug.ReadBuildInfo()
	if !ok || !strings.HasSuffix(info.Path, ".test") || strings.HasPrefix(info.Path, "command-line-arguments") {
		return ".", ""
	}
	for _, s := range info.Settings {
		if s.Key == "-tags" {
			tags = s.Value
		}
	}
	return strings.TrimSuffix(info.Path, ".test"), tags
}

func removeCommand(file string) string {
	if abs, err := filepath.Abs(file); err == nil {
		file = abs
	}
	if runtime.GOOS == "windows" {
		return safetext.Command(runtime.GOOS, "del", file)
	}
	return safetext.Command(runtime.GOOS, "rm", file)
}
