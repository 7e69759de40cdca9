//go:build race

package process_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/doubletake-go/doubletake/internal/handover"
	"github.com/doubletake-go/doubletake/sched"
)

// Two requests race if they are sent together. One that follows the other's response does not.
func TestTheNetworkHidesNoRaceBetweenHandlers(t *testing.T) {
	counter := func(start func(*sync.WaitGroup, func())) sched.System {
		return pair(func() {
			hits := 0
			http.ListenAndServe(":80", http.HandlerFunc(func(http.ResponseWriter, *http.Request) { hits++ }))
		}, func() {
			var requests sync.WaitGroup
			for range 2 {
				start(&requests, func() { must(get(&http.Client{Transport: &http.Transport{}}, "http://bank/")) })
			}
			requests.Wait()
		})
	}
	if handover.Role() != "" {
		res, err := sched.Sample(t.Context(), counter((*sync.WaitGroup).Go), sched.Options{Runs: 100, Seed: 1})
		fmt.Println("broke:", res.Violation.Property, err)
		return
	}
	finishes(t, 30, counter(func(_ *sync.WaitGroup, f func()) { f() }))
	if output := workerOutput(t, "racer"); !strings.Contains(output, "broke: data race") || !strings.Contains(output, "netrace_test.go") {
		t.Error(output)
	}
}
