package properties

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/doubletake-go/doubletake/counterexamples"
	"github.com/doubletake-go/doubletake/internal/replay"
	"github.com/doubletake-go/doubletake/properties/internal/home"
	"github.com/doubletake-go/doubletake/sched"
)

// request is a schedule to play, from a seed or a file.
type request struct {
	aim
	schedule sched.Schedule
	file     string // empty for a seed
	saved    counterexamples.Counterexample
}

// parseRequest reads the argument of -doubletake.replay or -doubletake.shrink.
func parseRequest(text string) (r *request, err error) {
	a, text := cutAim(strings.Trim(text, " \t\r\n\"'`"))
	if file, exists := locate(text); exists || strings.ContainsAny(text, `./\`) {
		r, err = loadRequest(file)
	} else {
		r = &request{aim: aim{call: 1}}
		r.schedule, err = sched.ParseSchedule(text)
	}
	if err == nil {
		a.call = cmp.Or(a.call, r.call)
		r.aim = a
	}
	return r, err
}

func loadRequest(file string) (r *request, err error) {
	r = &request{aim: aim{call: callOfFile(file)}, file: file}
	if r.saved, err = counterexamples.Load(file); err != nil {
		return nil, err
	}
	if r.saved.Seed == "" {
		return nil, fmt.Errorf("%s has no schedule to replay, since no one run breaks %s; run the test itself", file, r.saved.Property)
	}
	r.schedule, err = sched.ParseSchedule(r.saved.Seed)
	return r, err
}

// locate finds a file from the current directory, the package's, or
// any above it in the module, where the command may have been typed.
func locate(file string) (path string, exists bool) {
	found := func(path string) bool {
		_, err := os.Stat(path)
		return err == nil
	}
	if file == "" || found(file) || filepath.IsAbs(file) {
		return file, found(file)
	}
	for dir := home.Dir; ; dir = filepath.Dir(dir) {
		if path := filepath.Join(dir, file); found(path) {
			return path, true
		}
		if found(filepath.Join(dir, "go.mod")) || dir == filepath.Dir(dir) {
			return file, false
		}
	}
}

// staleError says that a schedule no longer shows the failure it was kept for.
type staleError struct{ error }

// reproduce replays a request. If nothing breaks, the error is a staleError.
func (c *check) reproduce(r *request) (f finding, err error) {
	f.Result, err = sched.Replay(c.sys, r.schedule, c.judges...)
	f.account, f.file = "Replayed from its seed.", r.file
	if r.file != "" {
		f.account = "Replayed from " + r.file + "."
	}
	switch {
	case errors.Is(err, replay.ErrMisfit):
		return f, staleError{err}
	case err == nil && f.Violation == nil:
		return f, staleError{fmt.Errorf("all %d steps of the schedule were played, and no property broke", r.schedule.Len())}
	}
	return f, err
}

// reproduceExactly also requires the run to be the one that a file tells.
func (c *check) reproduceExactly(r *request) (finding, error) {
	f, err := c.reproduce(r)
	if r.file == "" || err != nil && !errors.As(err, new(staleError)) {
		return f, err
	}
	var changed, misplaced error
	if where := r.saved.Diverges(f.Trace); where != "" {
		changed = errors.New(strings.TrimRight(where, "\n"))
	}
	if err == nil && changed == nil {
		return f, nil
	}
	if err == nil {
		err = fmt.Errorf("%s breaks, but not by the run in the file", f.Violation.Property)
	}
	if r.saved.Test != "" && r.saved.Test != c.test {
		misplaced = fmt.Errorf("(the file is from %s, and this is %s; select the test with -run)", r.saved.Test, c.test)
	}
	return f, staleError{errors.Join(fmt.Errorf("%s does not replay: %w", r.file, err), changed, misplaced)}
}

// playRequest does what -doubletake.replay or -doubletake.shrink asks. A replay
// is asked for to see a failure, so one that shows none is an error.
func (c *check) playRequest() (finding, error) {
	f, err := c.reproduceExactly(c.wanted)
	switch {
	case errors.As(err, new(staleError)):
		return f, fmt.Errorf("%w\nOne schedule cannot show that a bug is fixed. To search again, run the test with no schedule given", err)
	case err == nil && c.shrink != "":
		return c.shrunk(f)
	}
	return f, err
}
