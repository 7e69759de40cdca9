// Servers that each keep their own copy of a register.
// Source: github.com/stateright/stateright v0.31.0, examples/single-copy-register.rs.
// Published, with 2 clients: linearizable on one server (93 states), and not on two
// (4 deliveries). Its bench.sh runs 4 clients on one server.

package benchmarks

import (
	"github.com/doubletake-go/doubletake/actor"
)

func singleCopy(servers, clients int) model {
	return registerModel(actor.Behavior[byte, regMail]{
		Name: "server",
		Intent: func(c *actor.Context, val byte, e actor.Envelope[regMail]) byte {
			switch m := e.Message.Body.(type) {
			case regPut:
				val = m.Val
				regSend(c, e.Message.From, regPutOk{m.Req})
			case regGet:
				regSend(c, e.Message.From, regGetOk{m.Req, val})
			}
			return val
		},
	}, servers, clients)
}
