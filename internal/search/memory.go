package search

import (
	"fmt"
	"io/fs"
	"math"
	"path"
	"runtime/metrics"
	"strings"
)

const liveHeap = "/gc/heap/live:bytes"

// readMetrics reads some of the runtime's metrics at one instant.
func readMetrics(names ...string) []int64 {
	samples, values := make([]metrics.Sample, len(names)), make([]int64, len(names))
	for i, name := range names {
		samples[i].Name = name
	}
	metrics.Read(samples)
	for i, s := range samples {
		values[i] = int64(s.Value.Uint64())
	}
	return values
}

// processMemory returns all that the Go runtime holds of the system's memory. That
// is more than its objects: garbage, gaps and its own tables count too.
func processMemory() int64 {
	m := readMetrics("/memory/classes/total:bytes", "/memory/classes/heap/released:bytes")
	return m[0] - m[1]
}

// reclaimable returns how much of that a collection might give back.
func reclaimable() int64 {
	m := readMetrics("/memory/classes/heap/free:bytes", "/memory/classes/heap/unused:bytes", "/memory/classes/heap/objects:bytes", liveHeap)
	return m[0] + m[1] + m[2] - m[3]
}

// cgroupFiles names where a version of control groups keeps its figures. The usage
// includes cached files, which the kernel would drop before it killed anything. Their
// labels in memory.stat start with statPrefix.
type cgroupFiles struct{ root, limit, usage, statPrefix string }

var (
	cgroupV1 = cgroupFiles{"sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "\ntotal_"}
	cgroupV2 = cgroupFiles{"sys/fs/cgroup", "memory.max", "memory.current", "\n"}
)

// systemMemory returns how many more bytes the machine and this process's
// control groups have to give. Only Linux says; elsewhere there is no limit.
func systemMemory(root fs.FS) int64 {
	free := int64(math.MaxInt64)
	if kB, ok := numberIn(root, "proc/meminfo", "MemAvailable:"); ok {
		free = kB << 10
	}
	v1, v2 := "/", "/"
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		if group, ok := strings.CutPrefix(strings.TrimSpace(line), "0::"); ok {
			v2 = group
		} else if _, group, ok := strings.Cut(strings.TrimSpace(line), ":memory:"); ok {
			v1 = group
		}
	}
	return min(free, cgroupV1.free(root, v1), cgroupV2.free(root, v2))
}

// free returns the least that a group, or any group that it is in, has left.
func (c cgroupFiles) free(root fs.FS, group string) int64 {
	free := int64(math.MaxInt64)
	for group = path.Join("/", group); ; group = path.Dir(group) {
		dir := path.Join(c.root, group)
		if limit, ok := numberIn(root, dir+"/"+c.limit, ""); ok {
			usage, _ := numberIn(root, dir+"/"+c.usage, "")
			for _, label := range []string{"active_file", "inactive_file"} {
				cached, _ := numberIn(root, dir+"/memory.stat", c.statPrefix+label)
				usage -= cached
			}
			free = min(free, max(0, limit-max(0, usage)))
		}
		if group == "/" {
			return free
		}
	}
}

// numberIn reads the number that follows a label in a file.
func numberIn(root fs.FS, file, label string) (n int64, ok bool) {
	text, _ := fs.ReadFile(root, file)
	_, rest, _ := strings.Cut(string(text), label)
	_, err := fmt.Sscan(rest, &n)
	return n, err == nil
}
