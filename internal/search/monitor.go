package search

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/doubletake-go/doubletake/internal/search/visited"
)

// Unless the user sets a limit, it is half of what the system has left, within these.
const leastMemory, defaultMemory = 16 << 20, 4 << 30

const (
	checkEvery  = 2 * time.Millisecond
	reportEvery = time.Second
)

// Progress is told how far a search has come.
type Progress func(states, depth int, elapsed time.Duration, memory int64)

// monitor stops a search that is cancelled or short of memory, and reports on one that is long.
// Real time decides only how often it checks and reports.
type monitor struct {
	ctx      context.Context
	limit    func() int64
	baseline int64
	report   Progress
	start    time.Time

	states, depth atomic.Int64
	stopped       atomic.Pointer[string]

	// collecting makes every worker wait for mu, so that none allocates meanwhile.
	collecting            atomic.Bool
	mu                    sync.Mutex
	lastCheck, lastReport time.Duration
}

func newMonitor(ctx context.Context, limit int64, report Progress) *monitor {
	// What was live at the last collection may be an earlier search, whose memory
	// would then be added to this one's allowance.
	if readMetrics(liveHeap)[0] > cmp.Or(limit, defaultMemory)/8 {
		runtime.GC()
	}
	// The metrics are the process's, which is also what gets killed: searches in
	// parallel tests count against each other.
	return &monitor{ctx: ctx, limit: sync.OnceValue(func() int64 {
		if limit == 0 { // Most searches are over before this is worth finding out.
			return min(defaultMemory, max(leastMemory, systemMemory(os.DirFS("/"))/2), debug.SetMemoryLimit(-1))
		}
		return limit
	}), baseline: processMemory() - reclaimable(), report: report, start: time.Now()}
}

func (m *monitor) memory() int64 {
	return max(0, processMemory()-m.baseline) + visited.Mapped.Load()
}

func (m *monitor) stop(reason string) { m.stopped.CompareAndSwap(nil, &reason) }

// spare returns how many more bytes the search may use. If that seems to be fewer
// than are wanted, it collects the garbage first.
func (m *monitor) spare(wanted int64) int64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.memory()+wanted > m.limit() {
		m.collect()
	}
	return m.limit() - m.memory()
}

// fits reports whether there is room for one allocation. The polls keep up with
// small ones, but a table that doubles could pass the limit in one go.
func (m *monitor) fits(bytes int64) bool { return bytes < 1<<20 || m.spare(bytes) >= bytes }

func (m *monitor) collect() {
	m.collecting.Store(true)
	defer m.collecting.Store(false)
	debug.FreeOSMemory()
}

func (m *monitor) outOfMemory() string {
	return fmt.Sprintf("the search reached its memory limit of %d MiB (Options.Memory)", m.limit()>>20)
}

// poll reports whether the search must stop.
func (m *monitor) poll() bool {
	if m.collecting.Load() {
		m.mu.Lock()
	} else if !m.mu.TryLock() {
		return m.stopped.Load() != nil
	}
	defer m.mu.Unlock()
	if m.ctx.Err() != nil {
		m.stop(fmt.Sprintf("the search was stopped: %v", context.Cause(m.ctx)))
	}
	if now := time.Since(m.start); now-m.lastCheck >= checkEvery && m.stopped.Load() == nil {
		m.lastCheck = now
		if limit := m.limit(); m.memory() > limit {
			// Without a margin the search would do little but collect garbage.
			if m.collect(); m.memory() > limit-limit/16 {
				m.stop(m.outOfMemory())
			}
		}
		if m.report != nil && now-m.lastReport >= reportEvery && m.stopped.Load() == nil {
			m.lastReport = now
			m.report(int(m.states.Load()), int(m.depth.Load()), now, m.memory())
		}
	}
	return m.stopped.Load() != nil
}
