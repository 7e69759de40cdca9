//go:build linux

package benchmarks

import (
	"fmt"
	"testing"
)

// BenchmarkMemoryLimit searches models that are too large for their limit, and
// reports how near to it each process came. The process itself takes a few MiB more.
func BenchmarkMemoryLimit(b *testing.B) {
	const limit = 256 << 20
	for _, c := range []struct {
		model string
		size  int
	}{{"workers", 12}, {"commit", 10}, {"election", 9}, {"raft5", 3}, {"single1", 7}} {
		b.Run(fmt.Sprint(c.model, "/", c.size), func(b *testing.B) {
			var ours cost
			for b.Loop() {
				b.ReportMetric(statesIn(b, ours.run(b, job{Model: c.model, Size: c.size, Memory: limit}.command())), "states")
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(ours.megabytes*1e6/limit, "x-limit")
		})
	}
}
