//go:build linux || darwin

package benchmarks

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

const peerSize = 7

// BenchmarkSPIN builds SPIN's verifier for each model, and runs it and Explore in
// turn. Compiling is left out on both sides.
func BenchmarkSPIN(b *testing.B) {
	for _, tool := range []string{"spin", "gcc"} {
		if _, err := exec.LookPath(tool); err != nil {
			b.Skipf("this needs %s; on Debian, apt-get install spin gcc", tool)
		}
	}
	for _, model := range []string{"election", "commit"} {
		b.Run(model, func(b *testing.B) {
			pan := buildVerifier(b, model)
			var spin, ours, oneCore, whole cost
			for b.Loop() {
				out := spin.run(b, exec.Command(pan, "-w23"))
				if !strings.Contains(out, "errors: 0") || strings.Contains(out, "too small") {
					b.Fatalf("SPIN did not prove the model:\n%s", out)
				}
				b.ReportMetric(statesIn(b, out), "SPIN-states")
				b.ReportMetric(statesIn(b, ours.run(b, job{Model: model, Size: peerSize}.command())), "states")
				oneCore.run(b, job{Model: model, Size: peerSize, Workers: 1}.command())
				whole.run(b, job{Model: model, Size: peerSize, NoReduction: true}.command())
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(spin.seconds(), "SPIN-s")
			b.ReportMetric(spin.megabytes, "SPIN-MB")
			b.ReportMetric(ours.seconds(), "s")
			b.ReportMetric(ours.megabytes, "MB")
			b.ReportMetric(spin.seconds()/ours.seconds(), "x-faster")
			b.ReportMetric(spin.seconds()/oneCore.seconds(), "x-faster-on-one-worker")
			b.ReportMetric(whole.seconds(), "unreduced-s")
			b.ReportMetric(whole.megabytes, "unreduced-MB")
			b.ReportMetric(spin.seconds()/whole.seconds(), "x-faster-unreduced")
			b.ReportMetric(spin.megabytes/ours.megabytes, "x-smaller")
		})
	}
}

func buildVerifier(b *testing.B, model string) (path string) {
	source, err := filepath.Abs(filepath.Join("testdata", model+".pml"))
	if err != nil {
		b.Fatal(err)
	}
	dir := b.TempDir()
	for _, cmd := range []*exec.Cmd{
		exec.Command("spin", fmt.Sprintf("-DN=%d", peerSize), "-a", source),
		exec.Command("gcc", "-O2", "-DSAFETY", "-o", "pan", "pan.c"),
	} {
		cmd.Dir = dir
		new(cost).run(b, cmd)
	}
	return filepath.Join(dir, "pan")
}

var statesLine = regexp.MustCompile(`(\d+) states, stored`)

func statesIn(b *testing.B, output string) float64 {
	m := statesLine.FindStringSubmatch(output)
	if m == nil {
		b.Fatalf("no count of states in:\n%s", output)
	}
	states, _ := strconv.ParseFloat(m[1], 64) // They are all digits.
	return states
}
