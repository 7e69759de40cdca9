package guard

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

const (
	tick            = 50 * time.Millisecond
	defaultPatience = 10 * time.Second
)

var patienceFlag atomic.Pointer[string]

// SetWatchdog overrides DOUBLETAKE_WATCHDOG for this process.
func SetWatchdog(setting string) error {
	_, err := parsePatience(setting)
	if err == nil {
		patienceFlag.Store(&setting)
	}
	return err
}

func watchdogPatience() (time.Duration, error) {
	if setting := patienceFlag.Load(); setting != nil {
		return parsePatience(*setting)
	}
	return parsePatience(os.Getenv("DOUBLETAKE_WATCHDOG"))
}

// parsePatience returns 0 for a watchdog that is off.
func parsePatience(setting string) (time.Duration, error) {
	switch setting = strings.TrimSpace(setting); setting {
	case "":
		return defaultPatience, nil
	case "off":
		return 0, nil
	}
	d, err := time.ParseDuration(setting)
	if err != nil || d < 0 {
		return 0, fmt.Errorf(`the watchdog (DOUBLETAKE_WATCHDOG) is set to %q; use a duration such as "30s", or "off"`, setting)
	}
	return d, nil
}

func (g *Guard) stuckError(who *Subject, patience time.Duration) error {
	if who == nil {
		return g.ExplainStuck(patience)
	}
	return fmt.Errorf("%v has not returned after %v: it loops, or waits on something outside the simulation; "+
		"wait by returning and handling a later message, or model a hang with Context.Hang. "+
		"Under a debugger, switch this watchdog off with DOUBLETAKE_WATCHDOG=off\n%s", who, patience, g.stuckStack())
}

// goroutineHeading returns how this goroutine's stack begins: "goroutine 7 [".
func goroutineHeading() string {
	var buf [40]byte
	heading, _, _ := strings.Cut(string(buf[:runtime.Stack(buf[:], false)]), "[")
	return heading + "["
}

// stuckStack finds the user's frames in a dump of all goroutines, which is the
// only view of another goroutine's stack that Go gives.
func (g *Guard) stuckStack() string {
	dump := make([]byte, 8<<20)
	dump = dump[:runtime.Stack(dump, true)]
	g.mu.Lock()
	defer g.mu.Unlock()
	for stack := range strings.SplitSeq(string(dump), "\n\n") {
		above, _, inside := strings.Cut(stack, module+"internal/guard.enter(")
		if !inside || !slices.ContainsFunc(g.goroutines, func(h string) bool { return strings.HasPrefix(stack, h) }) {
			continue
		}
		var kept []string
		lines := strings.Split(above, "\n")
		for i := 1; i+1 < len(lines); i += 2 {
			function := lines[i][:max(0, strings.LastIndex(lines[i], "("))]
			place, _, _ := strings.Cut(strings.TrimSpace(lines[i+1]), " +0x")
			if isUsers(function, place[:max(0, strings.LastIndex(place, ":"))]) {
				kept = append(kept, fmt.Sprintf("%s (%s)", function, place))
			}
		}
		return strings.Join(kept, "\n")
	}
	return ""
}
