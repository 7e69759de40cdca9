package process_test

import (
	"crypto/tls"
	"encoding/gob"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/internal/handover"
	"github.com/doubletake-go/doubletake/sched"
)

// workerOutput runs the test again in a process that has done nothing else.
func workerOutput(t *testing.T, role string) string {
	cmd, err := handover.Worker(t.Name(), role)
	if err != nil {
		t.Fatal(err)
	}
	cmd.Env = append(cmd.Env, "GORACE=atexit_sleep_ms=0")
	output, _ := cmd.CombinedOutput()
	return string(output)
}

func TestTrafficIsTheSameInAColdProcessAsInAWarmOne(t *testing.T) {
	sys := pair(func() {
		go serveLedger()
		server := &httptest.Server{Listener: must(net.Listen("tcp", ":443")), Config: &http.Server{Handler: http.NotFoundHandler()}}
		server.StartTLS()
	}, func() {
		must(deposit())
		must(get(&http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}}, "https://bank/"))
		get(http.DefaultClient, "http://bank:1/")
		panic("the end")
	})
	replay := func(seed string) string {
		res, err := sched.Replay(sys, must(sched.ParseSchedule(seed)))
		if err != nil || res.Violation == nil {
			t.Fatal(res, err)
		}
		return fmt.Sprint(res.Violation.Trace)
	}
	if seed := handover.Role(); seed != "" {
		fmt.Println(replay(seed))
		return
	}
	// Gob's first number for a type is a byte shorter than the rest, and this takes it.
	expect(gob.NewEncoder(io.Discard).Encode(struct{ Early bool }{}), nil)
	res, err := sched.Sample(t.Context(), sys, sched.Options{Seed: 1})
	if err != nil || res.Violation == nil {
		t.Fatal(res, err)
	}
	seed := res.Violation.Schedule.String()
	if warm, cold := replay(seed), workerOutput(t, seed); !strings.Contains(cold, warm) || !strings.Contains(warm, "the end") {
		t.Errorf("warm:\n%s\ncold:\n%s", warm, cold)
	}
}

func benchmarkRuns(b *testing.B, sys sched.System, perRun int, unit string) {
	res, err := sched.Sample(b.Context(), sys, sched.Options{Runs: b.N, Seed: 1, Workers: 1})
	if err != nil || res.Violation != nil {
		b.Fatal(res.Violation, err)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*perRun), unit)
}

func BenchmarkRoundTrips(b *testing.B) {
	const trips = 1000
	benchmarkRuns(b, pair(serve(echoBytes), func() {
		conn := dialBank()
		for range trips {
			conn.SetDeadline(time.Now().Add(time.Second))
			expect(ping(conn), nil)
		}
	}), trips, "ns/trip")
}

func BenchmarkHTTPRequests(b *testing.B) {
	const requests = 100
	benchmarkRuns(b, pair(serveCaller, func() {
		for range requests {
			must(get(http.DefaultClient, "http://bank:8080/"))
		}
	}), requests, "ns/request")
}
