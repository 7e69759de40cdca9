package live_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/live"
)

// An actor behind an HTTP handler counts the visits to each path.
func ExampleCall() {
	counter := actor.Behavior[map[string]int, string]{
		Init: func(*actor.Context) map[string]int { return map[string]int{} },
		Intent: func(c *actor.Context, visits map[string]int, e actor.Envelope[string]) map[string]int {
			visits[e.Message]++
			c.Reply(visits[e.Message])
			return visits
		},
	}
	var id actor.ID
	system := live.Start(context.Background(), func(c *actor.Context) { id = actor.Spawn(c, counter) })

	handler := func(w http.ResponseWriter, r *http.Request) {
		if visits, err := live.Call[int](r.Context(), system, id, r.URL.Path); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		} else {
			fmt.Fprintln(w, "visit", visits)
		}
	}

	for range 2 {
		response := httptest.NewRecorder()
		handler(response, httptest.NewRequest("GET", "/home", nil))
		fmt.Print(response.Body)
	}
	if err := system.Shutdown(context.Background()); err != nil {
		log.Fatal(err)
	}
	// Output:
	// visit 1
	// visit 2
}

// The printer's ticker never ends, and its jobs are all done before it stops.
func ExampleSystem_Shutdown() {
	type tick struct{}
	printer := actor.Behavior[struct{}, any]{
		Intent: func(c *actor.Context, s struct{}, e actor.Envelope[any]) struct{} {
			if e.Message == (tick{}) {
				c.After(time.Second, tick{})
			} else {
				fmt.Println(e.Message)
			}
			return s
		},
	}
	system := live.Start(context.Background(), func(c *actor.Context) {
		id := actor.Spawn(c, printer)
		for _, message := range []any{tick{}, "first job", "second job"} {
			c.Send(id, message)
		}
	})

	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	fmt.Println(system.Shutdown(ctx))
	// Output:
	// first job
	// second job
	// <nil>
}
