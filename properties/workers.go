package properties

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/internal/detour"
	"github.com/doubletake-go/doubletake/internal/handover"
	"github.com/doubletake-go/doubletake/properties/internal/home"
	"github.com/doubletake-go/doubletake/sched"
)

// A long check of processes starts this binary again for each core. Such a worker runs
// the one test up to that check, and there makes runs for its employer: see package detour.

// job names the check that a worker is for.
type job struct {
	Test string
	Call int
}

// ownJob is nil unless this process is a worker.
var ownJob = func() (j *job) {
	if json.Unmarshal([]byte(handover.Role()), &j) != nil {
		return nil // Any other role is none of ours.
	}
	return j
}()

// hiring is set while a check has workers. They take every core, so parallel tests take turns.
var hiring atomic.Bool

// A dismissed worker gets so long to run its test's cleanups.
const notice = 2 * time.Second

// hire starts the check's workers, or none if they would be of no use.
func (c *check) hire() (workers []io.ReadWriteCloser) {
	cores := c.options.Workers
	if cores == 0 {
		cores = runtime.GOMAXPROCS(0)
	}
	// What a worker covers would be missing from the profile.
	if cores < 2 || ownJob != nil || c.retracing || c.update || testing.CoverMode() != "" || !strings.HasPrefix(c.test, "Test") ||
		!hiring.CompareAndSwap(false, true) {
		return nil
	}
	var running sync.WaitGroup
	for range cores {
		if w, err := startWorker(job{c.test, c.call}); err == nil {
			running.Go(w.outlive)
			workers = append(workers, w)
		}
	}
	gone := make(chan struct{})
	go func() {
		running.Wait()
		hiring.Store(false)
		close(gone)
	}()
	c.workersGone = gone
	return workers
}

// worker is the employer's end of one.
type worker struct {
	*os.File // reports
	plans    *os.File
	cmd      *exec.Cmd
}

func startWorker(j job) (*worker, error) {
	role, _ := json.Marshal(j) // Text and a number always encode.
	cmd, err := handover.Worker(j.Test, string(role))
	if err != nil {
		return nil, err
	}
	theirPlans, plans, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer theirPlans.Close()
	reports, theirReports, err := os.Pipe()
	if err == nil {
		defer theirReports.Close()
		cmd.Dir, cmd.ExtraFiles = home.Dir, []*os.File{theirPlans, theirReports}
		cmd.Env = append(cmd.Env, fmt.Sprint("GOMAXPROCS=", runtime.GOMAXPROCS(0)))
		err = cmd.Start()
	}
	if err != nil {
		plans.Close()
		reports.Close()
		return nil, err
	}
	return &worker{reports, plans, cmd}, nil
}

func (w *worker) Write(p []byte) (int, error) { return w.plans.Write(p) }

// Close dismisses the worker, which leaves once it finds that there are no more plans.
func (w *worker) Close() error {
	time.AfterFunc(notice, func() { w.cmd.Process.Kill() })
	w.File.Close()
	return w.plans.Close()
}

func (w *worker) outlive() { w.cmd.Wait() } // How it ended is of no consequence.

// work takes the place of Check in a worker. It ends the test at the check that the
// worker is for, and passes over any other.
func (c *check) work() {
	if *ownJob != (job{c.test, c.call}) {
		return
	}
	employer := struct {
		io.Reader
		io.Writer
	}{os.NewFile(3, "plans"), os.NewFile(4, "reports")}
	c.watching(c.t, func() (finding, error) {
		if c.asserted {
			return finding{}, detour.ErrDismissed // The employer comes to the same run, and tells it.
		}
		ctx, cancel := c.context()
		defer cancel()
		_, err := sched.Sample(ctx, c.sys, sched.Options{Memory: c.options.Memory}, append(c.judges, attach(detour.Setting{Employer: employer}))...)
		return finding{}, err
	})
	c.t.SkipNow()
}
