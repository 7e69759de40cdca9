package properties_test

import (
	"context"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/properties"
)

// This is not run here, since it needs a package whose TestMain calls [properties.Main].
func ExampleCheckGoroutines() {
	var t *testing.T // the test's
	properties.CheckGoroutines(t, func(t testing.TB) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		result := make(chan string, 1) // With no buffer, some schedules leave the sender behind.
		go func() {
			time.Sleep(time.Second)
			result <- "done"
		}()
		select {
		case <-result:
		case <-ctx.Done():
		}
	})
}

func ExampleMain() {
	// In one of the package's test files:
	TestMain := func(m *testing.M) { properties.Main(m) }
	_ = TestMain
}
