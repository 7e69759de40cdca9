package properties

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/doubletake-go/doubletake/internal/guard"
)

func init() {
	flag.String("doubletake.replay", "", "doubletake: play this `seed or file` instead of searching")
	flag.String("doubletake.shrink", "", "doubletake: shrink this `seed or file` instead of searching")
	flag.Int("doubletake.runs", 0, "doubletake: how many schedules to try (default 1000)")
	flag.Duration("doubletake.time", 0, "doubletake: try schedules for this `duration` in each check, instead of a number of them")
	flag.Bool("doubletake.update", false, "doubletake: rewrite golden counterexamples")
	flag.Bool("doubletake.show", false, "doubletake: print and draw one run of each check that passes; use it with -v")
	flag.Func("doubletake.watchdog", "doubletake: how long an intent may run: a `duration`, or off (default 10s)", guard.SetWatchdog)
}

// settings are the flags, or the environment where a flag is not given.
type settings struct {
	replay, shrink string
	runs           int           // 0 if not set
	time           time.Duration // 0 if not set
	update, show   bool
}

// showVariablesToTheCache reads the variable behind each flag of ours and of rapid.
// The test cache notices only those read while a test runs, and rapid reads its own
// before that, so a new RAPID_SEED would otherwise get the result of the last.
var showVariablesToTheCache = sync.OnceFunc(func() {
	flag.VisitAll(func(f *flag.Flag) {
		if strings.HasPrefix(f.Name, "rapid.") || strings.HasPrefix(f.Name, "doubletake.") {
			os.Getenv(strings.ToUpper(strings.ReplaceAll(f.Name, ".", "_")))
		}
	})
})

func readSettings() (s settings, err error) {
	showVariablesToTheCache()
	s.replay, s.shrink = ourFlag("replay"), ourFlag("shrink")
	if s.replay != "" && s.shrink != "" {
		return s, errors.New("both -doubletake.replay and -doubletake.shrink are set, perhaps one in the environment; use one of them")
	}
	if text := ourFlag("runs"); text != "" {
		if s.runs, err = strconv.Atoi(strings.TrimSpace(text)); err != nil || s.runs < 1 {
			return s, fmt.Errorf("-doubletake.runs (DOUBLETAKE_RUNS) is %q; use a whole number from 1 up", text)
		}
	}
	if text := ourFlag("time"); text != "" {
		if s.time, err = time.ParseDuration(strings.TrimSpace(text)); err != nil || s.time <= 0 {
			return s, fmt.Errorf("-doubletake.time (DOUBLETAKE_TIME) is %q; use a duration such as 30s or 10m", text)
		}
	}
	if ownJob != nil {
		return s, nil // A worker writes no file, and shows nothing.
	}
	if s.update, err = switchSetting("update"); err == nil {
		s.show, err = switchSetting("show")
	}
	return s, err
}

func switchSetting(name string) (on bool, err error) {
	if text := ourFlag(name); text != "" {
		if on, err = strconv.ParseBool(strings.TrimSpace(text)); err != nil {
			return false, fmt.Errorf("DOUBLETAKE_%s is %q; use 1 or 0", strings.ToUpper(name), text)
		}
	}
	return on, nil
}

func ourFlag(name string) string {
	if f := flag.Lookup("doubletake." + name); f != nil && f.Value.String() != f.DefValue {
		return f.Value.String()
	}
	return os.Getenv("DOUBLETAKE_" + strings.ToUpper(name))
}

// request is the schedule that the user has asked for, if any.
func (s settings) request() string { return cmp.Or(s.replay, s.shrink) }

// flagText returns a flag of package testing as it would be typed.
func flagText(name string) string {
	if f := flag.Lookup(name); f != nil {
		return f.Value.String()
	}
	return ""
}

// otherFlag returns the value of a flag of rapid or of package testing.
func otherFlag[T any](name string) (value T) {
	if f := flag.Lookup(name); f != nil {
		if getter, ok := f.Value.(flag.Getter); ok {
			value, _ = getter.Get().(T)
		}
	}
	return value
}
