package process_test

import (
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
)

// A run is found with its points skipped, and recorded with a stop at each. Libraries such
// as net/http wake several goroutines in one step, and their order must not tell which.
func TestWakingOrderDoesNotDependOnHowARunIsWatched(t *testing.T) {
	breaks(t, program(func(*actor.Context) {
		elder, younger, first := make(chan bool), make(chan bool), make(chan string, 2)
		go func() { <-elder; first <- "elder" }()
		go func() { <-younger; first <- "younger" }()
		time.Sleep(time.Second)
		close(younger)
		close(elder)
		panic(<-first)
	}), "crash")
}
