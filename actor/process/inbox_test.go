package process_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/process"
)

func TestMailThatHasPiledUpIsReceivedOnceAndInOrder(t *testing.T) {
	const letters = 20
	passes(t, system(func(c *actor.Context) {
		late := process.Spawn(c, process.Program{Name: "late", Main: func(c *actor.Context) {
			time.Sleep(time.Second)
			for want := range letters {
				if got := process.Receive(c).Message; got != want {
					panic(fmt.Sprintf("received %v, not %d", got, want))
				}
			}
		}})
		for n := range letters {
			c.Send(late, n)
		}
	}))
}
