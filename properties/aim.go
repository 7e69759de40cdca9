package properties

import (
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/doubletake-go/doubletake/internal/value"
)

// aim says which of a test's checks a schedule belongs to, since each has its own
// system. It is written before the schedule, as in "2:", "here:" or "rapid1:2:".
type aim struct {
	// series is 0 for the checks that a test makes itself, and n for the calls of Run
	// in its nth rapid.Check.
	series int
	// call counts from 1 within the series, and afresh in each of rapid's cases.
	call int
	// exact rules out the other series, and the subtests of the test that -run names.
	// Without it the schedule goes to whichever reaches that call, which keeps the
	// usual command short.
	exact bool
}

var aimPrefix = regexp.MustCompile(`^(here:|rapid([1-9][0-9]{0,8}):)?(?:([1-9][0-9]{0,8}):)?`)

// cutAim takes the aim off the front of text. Its call is 0 if none is written.
func cutAim(text string) (a aim, rest string) {
	m := aimPrefix.FindStringSubmatch(text)
	a.exact = m[1] != ""
	a.series, _ = strconv.Atoi(m[2])
	a.call, _ = strconv.Atoi(m[3])
	return a, text[len(m[0]):]
}

func (a aim) String() (prefix string) {
	switch {
	case a.exact && a.series == 0:
		prefix = "here:"
	case a.exact:
		prefix = fmt.Sprintf("rapid%d:", a.series)
	}
	if a.call > 1 {
		prefix += fmt.Sprintf("%d:", a.call)
	}
	return prefix
}

// series is the record of one series of checks.
type series struct {
	// origin tells one rapid.Check from another. It is 0 for the test's own checks.
	origin uint64
	number int
	calls  int
	// request is the schedule that was asked for while calls were counted.
	request string
	// played says that one of the checks has taken that schedule.
	played bool
	// rapidSeed makes rapid begin with the case that first failed. 0 is unknown.
	rapidSeed uint64
}

// tests has the series of each test by name, so that a test's checks are counted
// together whatever wraps its testing.TB. The mutex guards every series too.
var tests = struct {
	sync.Mutex
	series map[string][]*series
}{series: map[string][]*series{}}

// enrol gives the check its place among those of its test.
func (c *check) enrol(origin uint64, cleanup func(func())) {
	tests.Lock()
	defer tests.Unlock()
	all := tests.series[c.test]
	if i := slices.IndexFunc(all, func(s *series) bool { return s.origin == origin }); i >= 0 {
		c.series = all[i]
	} else {
		c.series = &series{origin: origin}
		for _, s := range all {
			c.series.number = max(c.series.number, s.number)
		}
		if c.series.number++; origin == 0 {
			c.series.number = 0
		}
		tests.series[c.test] = append(all, c.series)
	}
	if c.series.request != c.request() {
		c.series.request, c.series.calls = c.request(), 0
	}
	c.series.calls++
	if c.call = c.series.calls; c.call == 1 {
		cleanup(c.endSeries)
	}
}

// endSeries starts the count again, for the test's next run or rapid's next case.
func (c *check) endSeries() {
	c.withSeries(func(s *series) { s.calls, s.played = 0, false })
}

func (c *check) withSeries(f func(*series)) {
	tests.Lock()
	defer tests.Unlock()
	f(c.series)
}

// aim returns what a command must say to reach this check. It is exact if a
// subtest or another series has come first, and would take the schedule.
func (c *check) aim() aim {
	tests.Lock()
	defer tests.Unlock()
	exact := len(tests.series[c.test]) > 1
	for name := range tests.series {
		exact = exact || strings.HasPrefix(name, c.test+"/")
	}
	return aim{c.series.number, c.call, exact}
}

// concerns reports whether a schedule with this aim is for one of the checks in c's series.
func (a aim) concerns(c *check) bool {
	// A printed command anchors each level of the name. The tests above that one run
	// only to reach it.
	pattern, level := selection(c.test), strings.Count(c.test, "/")
	if level < strings.Count(pattern, "$/^") || a.exact && (level > strings.Count(pattern, "/") || a.series != c.series.number) {
		return false
	}
	tests.Lock()
	defer tests.Unlock()
	for i, r := range c.test {
		if r == '/' && slices.ContainsFunc(tests.series[c.test[:i]], func(s *series) bool { return s.played }) {
			return false
		}
	}
	return c.series.played || !slices.ContainsFunc(tests.series[c.test], func(s *series) bool { return s.played })
}

// selection returns the pattern that chose to run the test.
func selection(test string) string {
	if isBenchmark(test) {
		return otherFlag[string]("test.bench")
	}
	return otherFlag[string]("test.run")
}

func isBenchmark(test string) bool { return strings.HasPrefix(test, "Benchmark") }

// rapidOrigin identifies the rapid.Check that is running, by the calls that led to it.
func rapidOrigin() (origin uint64) {
	var pcs [128]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(2, pcs[:])])
	for frame, more := frames.Next(); more; frame, more = frames.Next() {
		origin = value.Mix(origin, value.HashString(frame.File)+uint64(frame.Line))
		if strings.HasPrefix(frame.Function, "pgregory.net/rapid.") {
			origin = 0 // Only the calls outside rapid's count.
		}
	}
	return origin | 1
}
