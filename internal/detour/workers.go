package detour

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/doubletake-go/doubletake/internal/sample"
)

// One OS process holds one simulation at a time, so using more cores takes worker processes. The
// process that starts them, the employer, plans every run and takes the reports in order. It makes
// again any run that fails or covers something new. So the result is the same as with no workers,
// and a worker that dies or never starts costs only time.

// Setting is what the surrounding test gives a sample.
type Setting struct {
	// LastWords are printed if the test binary dies in a run.
	LastWords string
	// Hire, unless nil, starts workers that make the same check, each with an Employer.
	// It returns none if they cannot be had for now. Closing one dismisses it.
	Hire func() []io.ReadWriteCloser
	// Employer, unless nil, makes Sample work for it, and then return ErrDismissed.
	Employer io.ReadWriter
}

// ErrDismissed ends the sample of a worker.
var ErrDismissed = errors.New("the worker is no longer needed")

const (
	// Workers are hired once a sample has taken hireAfter, if what is left would take
	// longer than worthHiring and a few times the pilot runs, which each has to make.
	hireAfter, worthHiring = 300 * time.Millisecond, time.Second
	// batchTime is about how long the runs take that are handed out together.
	batchTime = 20 * time.Millisecond
)

// batch is some runs in a row.
type batch struct {
	plans []plan
	// done is closed once a worker has filled in the reports, or as many as it could.
	// It is nil if the batch has gone to none.
	done    chan struct{}
	reports []report
}

// queue plans a sample's runs, and has workers make them ahead of time.
type queue struct {
	ctx     context.Context
	options sample.Options
	hire    func() []io.ReadWriteCloser

	signature uint64
	expected  []extent
	frontier  frontier
	// So many runs have been planned, and so many of those have been reported.
	planned, learned int

	created, begun time.Time
	workers        []io.ReadWriteCloser
	work           chan *batch
	batchSize      int
	ahead          []*batch // only the last can be waiting for a worker
	used           int      // of the first
}

func newQueue(ctx context.Context, o sample.Options, setting Setting) *queue {
	return &queue{ctx: ctx, options: o, hire: setting.Hire, created: time.Now()}
}

// begin is told of the pilot runs.
func (q *queue) begin(signature uint64, expected []extent) {
	q.signature, q.expected, q.begun = signature, expected, time.Now()
}

func (q *queue) plan() plan {
	q.planned++
	return q.frontier.steer(planOf(q.planned-1, q.options.Draw(), q.expected))
}

func (q *queue) learn(p plan, rep *report) {
	q.learned++
	q.frontier.learn(p, rep.Sights)
}

// next returns the next run, with its report if a worker has made it.
func (q *queue) next() (plan, *report) {
	if q.workers == nil {
		if q.considerHiring(); q.workers == nil {
			return q.plan(), nil
		}
	}
	q.handOut()
	b, i := q.ahead[0], q.used
	if q.used++; q.used == len(b.plans) {
		q.ahead, q.used = q.ahead[1:], 0
	}
	if q.ctx.Err() == nil && i < len(b.reports) {
		return b.plans[i], &b.reports[i]
	}
	return b.plans[i], nil
}

// handOut gives batches to the workers that are idle, until the first batch is done.
// If no worker has taken that one, it is left to the employer.
func (q *queue) handOut() {
	for {
		var work chan *batch
		offer := q.unassigned()
		if offer != nil {
			work, offer.done = q.work, make(chan struct{})
		}
		select {
		case work <- offer:
			continue
		default:
		}
		if first := q.ahead[0]; first != offer && first.done != nil {
			select {
			case work <- offer:
				continue
			case <-first.done:
			case <-q.ctx.Done():
			}
		}
		if offer != nil {
			offer.done = nil
		}
		return
	}
}

// unassigned returns a batch for a worker, or nil if none can be planned yet.
func (q *queue) unassigned() *batch {
	if n := len(q.ahead); n > 0 && q.ahead[n-1].done == nil && (n > 1 || q.used == 0) {
		return q.ahead[n-1]
	}
	b, size := new(batch), max(1, min(q.batchSize, lag(q.planned)/(2*len(q.workers))))
	for len(b.plans) < size && q.planned < q.options.Runs && q.planned-lag(q.planned) <= q.learned {
		b.plans = append(b.plans, q.plan())
	}
	if len(b.plans) == 0 {
		return nil
	}
	q.ahead = append(q.ahead, b)
	return b
}

func (q *queue) considerHiring() {
	if q.hire == nil || q.learned == 0 || q.learned > 64 && q.learned%64 != 0 {
		return
	}
	spent := time.Since(q.begun)
	each := spent/time.Duration(q.learned) + 1
	left := time.Duration(min(q.options.Runs-q.learned, int(time.Minute/each)+1)) * each
	if !q.options.Until.IsZero() {
		left = min(left, time.Until(q.options.Until))
	}
	if spent < hireAfter || left < worthHiring+min(3*q.begun.Sub(q.created), 30*time.Second) {
		return
	}
	q.workers, q.work, q.batchSize = q.hire(), make(chan *batch), int(batchTime/each)
	for _, worker := range q.workers {
		go q.supervise(worker, q.work)
	}
}

// supervise passes batches to one worker for as long as it answers.
func (q *queue) supervise(worker io.ReadWriter, work <-chan *batch) {
	out, in := json.NewEncoder(worker), json.NewDecoder(worker)
	// A test may build another system each time that it runs.
	var signature uint64
	if in.Decode(&signature) != nil || signature != q.signature {
		return
	}
	for b := range work {
		var reports []report
		answered := out.Encode(b.plans) == nil && in.Decode(&reports) == nil
		if answered {
			b.reports = reports
		}
		if close(b.done); !answered {
			return
		}
	}
}

func (q *queue) dismiss() {
	if q.work != nil {
		close(q.work)
	}
	for _, worker := range q.workers {
		worker.Close()
	}
}

// serve makes the runs that an employer asks for.
func (s *sampler) serve(employer io.ReadWriter) error {
	out, in := json.NewEncoder(employer), json.NewDecoder(employer)
	var plans []plan
	for err := out.Encode(s.signature); err == nil && in.Decode(&plans) == nil; plans = nil {
		var reports []report
		for _, p := range plans {
			before := s.m.Covered()
			rep, failed, err := s.make(p)
			if failed != nil {
				err = fmt.Errorf("it broke %s: %w", failed.breach.Property, failed.breach.Err)
			}
			if err != nil {
				reports = append(reports, report{Trouble: err.Error()})
			}
			if err != nil || rep == nil {
				out.Encode(reports) // If this is lost, the employer makes the runs itself.
				return ErrDismissed
			}
			rep.Novel = s.m.Covered() != before
			reports = append(reports, *rep)
		}
		err = out.Encode(reports)
	}
	return ErrDismissed
}
