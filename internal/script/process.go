package script

import (
	"errors"

	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/seam"
)

// ErrProcess ends a check that meets a process without being set up for one.
var ErrProcess = errors.New("the system has a process")

// One returns the start of an attempt that is one call on the context of a process,
// made at the given site.
func (r *Runner) One(process *Behavior, site guard.Site, call func(seam.Runtime), g Guesser) *Node {
	code := *process.Behavior
	code.Init = func(c *seam.Context) any { call(c.Runtime()); return seam.Running{} }
	b := &Behavior{Behavior: &code, Subject: process.Subject, Hash: process.Hash, callSite: site}
	return r.Init(b, g)
}

// MainProcess is [Main] for a system with processes, in which Main is one too.
func MainProcess(main func(*seam.Context)) *Behavior {
	b := Main(main)
	b.Behavior = seam.Process("", main)
	b.Reliable = true
	return b
}
