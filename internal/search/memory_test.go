package search

import (
	"math"
	"testing"
	"testing/fstest"
)

func TestSystemMemoryIsWhatIsLeft(t *testing.T) {
	const v1, v2 = "sys/fs/cgroup/memory/", "sys/fs/cgroup/"
	for name, c := range map[string]struct {
		files map[string]string
		want  int64
	}{
		"not Linux":    {nil, math.MaxInt64},
		"no limit":     {map[string]string{"proc/meminfo": "MemFree: 1 kB\nMemAvailable:   8 kB\n", v2 + "memory.max": "max\n"}, 8192},
		"a container":  {map[string]string{v2 + "memory.max": "1000\n", v2 + "memory.current": "700\n"}, 300},
		"cached files": {map[string]string{v2 + "memory.max": "1000\n", v2 + "memory.current": "700\n", v2 + "memory.stat": "anon 495\ninactive_file 200\nactive_file 5\n"}, 505},
		"over":         {map[string]string{v2 + "memory.max": "1000\n", v2 + "memory.current": "1001\n"}, 0},
		"a busy parent": {map[string]string{
			"proc/self/cgroup":    "0::/a/b\n",
			v2 + "a/b/memory.max": "500\n", v2 + "a/b/memory.current": "100\n",
			v2 + "a/memory.max": "1000\n", v2 + "a/memory.current": "900\n",
		}, 100},
		"version 1": {map[string]string{
			"proc/self/cgroup":             "5:cpu:/\n4:memory:/a\n",
			v1 + "a/memory.limit_in_bytes": "1000\n", v1 + "a/memory.usage_in_bytes": "700\n", v1 + "a/memory.stat": "inactive_file 1\ntotal_inactive_file 50\n",
		}, 350},
	} {
		root := fstest.MapFS{}
		for file, text := range c.files {
			root[file] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := systemMemory(root); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}
