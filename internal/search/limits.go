package search

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"path"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/doubletake-go/doubletake/internal/search/visited"
)

// Limits stop a model that grows for ever. Bounds.Steps lifts the first three.
const (
	maxQueue    = 1000
	maxReads    = 1000 // of cells, in one attempt
	maxDepth    = 200_000
	maxParts    = 4096 // actors, or cells
	maxVariants = 1 << 19

	defaultMemory = 4 << 30
)

const (
	checkEvery  = 5 * time.Millisecond
	reportEvery = time.Second
)

// Progress is how far a search has come.
type Progress struct {
	States, Depth int
	Elapsed       time.Duration
	Memory        int64
}

// monitor stops a search that is cancelled or short of memory, and reports on
// one that is long. The clock decides only when it looks.
type monitor struct {
	ctx      context.Context
	limit    func() int64
	baseline int64
	report   func(Progress)
	start    time.Time

	states, depth atomic.Int64
	stopped       atomic.Pointer[string]

	mu                    sync.Mutex
	lastCheck, lastReport time.Duration
}

func newMonitor(ctx context.Context, limit int64, report func(Progress)) *monitor {
	// What was live at the last collection may be an earlier search, whose memory
	// would then be added to this one's allowance.
	if metric(liveHeap) > cmp.Or(limit, defaultMemory)/8 {
		runtime.GC()
	}
	// The metrics are the process's, which is also what gets killed: searches in
	// parallel tests count against each other.
	return &monitor{ctx: ctx, limit: sync.OnceValue(func() int64 {
		if limit == 0 { // Most searches are over before this is worth finding out.
			return min(defaultMemory, systemMemory()/2, debug.SetMemoryLimit(-1))
		}
		return limit
	}), baseline: metric(liveHeap), report: report, start: time.Now()}
}

const liveHeap = "/gc/heap/live:bytes"

func metric(name string) int64 {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}

func (m *monitor) memory() int64 {
	return max(0, metric("/memory/classes/heap/objects:bytes")-m.baseline) + visited.Mapped.Load()
}

func (m *monitor) stop(reason string) { m.stopped.CompareAndSwap(nil, &reason) }

// room reports whether so many more bytes fit, and stops the search if not.
func (m *monitor) room(more int64) bool {
	limit := m.limit()
	if m.memory()+more <= limit {
		return true
	}
	runtime.GC()
	// Without a margin the search would do little but collect garbage.
	if m.memory()+more <= limit-limit/8 {
		return true
	}
	m.stop(m.outOfMemory())
	return false
}

func (m *monitor) outOfMemory() string {
	return fmt.Sprintf("the search reached its memory limit of %d MiB (Options.Memory)", m.limit()>>20)
}

// poll reports whether the search must stop.
func (m *monitor) poll() bool {
	if m.mu.TryLock() {
		defer m.mu.Unlock()
		if m.ctx.Err() != nil {
			m.stop(fmt.Sprintf("the search was stopped: %v", context.Cause(m.ctx)))
		}
		if now := time.Since(m.start); now-m.lastCheck >= checkEvery && m.stopped.Load() == nil {
			m.lastCheck = now
			if m.room(0) && m.report != nil && now-m.lastReport >= reportEvery {
				m.lastReport = now
				m.report(Progress{int(m.states.Load()), int(m.depth.Load()), now, m.memory()})
			}
		}
	}
	return m.stopped.Load() != nil
}

// growth says which parts of the model account for its size.
func (m *memo) growth() string {
	situations := make([]int, len(m.parts))
	states := make([]map[uint64]bool, len(m.parts))
	names := make([]string, len(m.parts))
	var top, longest, reads int
	var queue, reader string
	for _, p := range m.cold {
		owner, place := m.s.m.Describe(p)
		if owner == "" {
			continue
		}
		slot, traits := int(m.slots[p.Part]), m.s.m.Traits(p)
		if states[slot] == nil {
			states[slot], names[slot] = map[uint64]bool{}, owner
		}
		if traits.State != 0 {
			states[slot][traits.State] = true
		}
		if situations[slot]++; situations[slot] > situations[top] {
			top = slot
		}
		if traits.Queue > longest {
			longest, queue = traits.Queue, place
		}
		if traits.Reads > reads {
			reads, reader = traits.Reads, owner
		}
	}
	var facts []string
	if reads > maxReads {
		facts = append(facts, fmt.Sprintf("one attempt of %s read a cell %d times, so it may be spinning", reader, reads))
	}
	if longest > 1 {
		facts = append(facts, fmt.Sprintf("%s grew to %d messages", queue, longest))
	}
	if n := len(states[top]); n > 0 {
		facts = append(facts, fmt.Sprintf("%s varied most, with %d states in %d situations", names[top], n, situations[top]))
	} else if names[top] != "" {
		facts = append(facts, fmt.Sprintf("%s varied most, with %d values", names[top], situations[top]))
	}
	return strings.Join(facts, "; ")
}

// systemMemory returns how many more bytes the machine and this process's
// control groups have to give. Only Linux says; elsewhere there is no limit.
func systemMemory() int64 {
	free := int64(math.MaxInt64)
	if kB, ok := numberIn("/proc/meminfo", "MemAvailable:"); ok {
		free = kB << 10
	}
	limits := []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}
	groups, _ := os.ReadFile("/proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		if group, ok := strings.CutPrefix(strings.TrimSpace(line), "0::"); ok {
			for ; len(group) > 1; group = path.Dir(group) {
				limits = append(limits, path.Join("/sys/fs/cgroup", group, "memory.max"))
			}
		}
	}
	for _, file := range limits {
		if limit, ok := numberIn(file, ""); ok {
			free = min(free, limit)
		}
	}
	return free
}

// numberIn reads the number that follows a label in a file.
func numberIn(file, label string) (n int64, ok bool) {
	text, _ := os.ReadFile(file)
	_, rest, _ := strings.Cut(string(text), label)
	_, err := fmt.Sscan(rest, &n)
	return n, err == nil
}
