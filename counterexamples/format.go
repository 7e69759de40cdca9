package counterexamples

import (
	"errors"
	"fmt"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/sched"
)

// This file is the format, which docs/format.md describes. Users keep these files in
// their repositories: anything new needs a new version.
const formatVersion = 2

// version returns the oldest version that can hold the counterexample. Only a
// run with a seed of version 2 has goroutines in its trace.
func (c Counterexample) version() int {
	if s, err := schedule.Parse(c.Seed); err == nil {
		return s.Version()
	}
	return 1
}

// The limits bound the time and memory that reading any file can take.
const (
	maxFileBytes     = 64 << 20
	maxUnpackedBytes = 256 << 20
	maxEvents        = 2_000_000
)

var (
	errTooLarge      = fmt.Errorf("the file is over the limit of %d MiB; shrink the run, or keep only its seed", maxFileBytes>>20)
	errTooMuchText   = fmt.Errorf("the packed events are over the limit of %d MiB; shrink the run, or keep only its seed", maxUnpackedBytes>>20)
	errTooManyEvents = errors.New("the trace is over the limit of 2,000,000 events; shrink the run, or keep only its seed")
)

// eventRecord is an event as saved. It converts to and from sched.Event, so the compiler
// refuses a new field there until the format has a place for it.
type eventRecord struct {
	Step      int             `json:"step"`
	Kind      sched.EventKind `json:"kind"`
	Actor     actor.ID        `json:"actor,omitempty"`
	Name      string          `json:"name,omitempty"`
	Peer      actor.ID        `json:"peer,omitempty"`
	PeerName  string          `json:"peer_name,omitempty"`
	Message   int             `json:"message,omitempty"`
	Value     string          `json:"value,omitempty"`
	Detail    string          `json:"detail,omitempty"`
	Site      string          `json:"site,omitempty"`
	Diff      string          `json:"diff,omitempty"`
	Goroutine string          `json:"goroutine,omitempty"` // since version 2
}

// repeatRecord says that the last len(MessageStrides) events happen Repeat more
// times, their numbers growing by the strides each time.
type repeatRecord struct {
	Repeat         int   `json:"repeat"`
	StepStride     int   `json:"step_stride"`
	MessageStrides []int `json:"message_strides"`
}

// packedRecord holds events too many to read and too irregular to repeat.
type packedRecord struct {
	Packed []byte `json:"packed"`
}
