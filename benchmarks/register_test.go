// The client and the specification shared by Stateright's three register examples.
// Source: github.com/stateright/stateright v0.31.0, src/actor/register.rs. Each client
// puts one value at one server, then gets from the next; the network is unordered.

package benchmarks

import (
	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/properties/linearizable"
	"github.com/doubletake-go/doubletake/sched"
)

type (
	regPut struct {
		Req int
		Val byte
	}
	regGet   struct{ Req int }
	regPutOk struct{ Req int }
	regGetOk struct {
		Req int
		Val byte
	}
	regOp struct {
		Write bool
		Val   byte
	}
	regClient struct{ Awaiting int }
	regMail   struct {
		From actor.ID
		Body any
	}
)

// regSend names the sender in the message, so that a server can put it back unchanged.
func regSend(c *actor.Context, to actor.ID, body any) { c.SendAnonymous(to, regMail{c.Self(), body}) }

func regBroadcast(c *actor.Context, servers int, body any) {
	for id := actor.ID(1); int(id) <= servers; id++ {
		if id != c.Self() {
			regSend(c, id, body)
		}
	}
}

func registerModel[S any](server actor.Behavior[S, regMail], servers, clients int) model {
	client := func(index int) actor.Behavior[regClient, regMail] {
		return actor.Behavior[regClient, regMail]{
			Name: "client",
			Init: func(c *actor.Context) regClient {
				val := byte('A' + index - servers)
				c.Emit(linearizable.Call[regOp]{Input: regOp{true, val}})
				regSend(c, actor.ID(1+index%servers), regPut{index, val})
				return regClient{index}
			},
			Intent: func(c *actor.Context, s regClient, e actor.Envelope[regMail]) regClient {
				switch m := e.Message.Body.(type) {
				case regPutOk:
					if m.Req == s.Awaiting {
						c.Emit(linearizable.Return[byte]{})
						c.Emit(linearizable.Call[regOp]{})
						s.Awaiting = 2 * index
						regSend(c, actor.ID(1+(index+1)%servers), regGet{s.Awaiting})
					}
				case regGetOk:
					if m.Req == s.Awaiting {
						c.Emit(linearizable.Return[byte]{Output: m.Val})
						s.Awaiting = -1
					}
				}
				return s
			},
		}
	}
	return with(sched.System{
		Delivery: sched.Unordered,
		Main: func(c *actor.Context) {
			for range servers {
				actor.Spawn(c, server)
			}
			for i := range clients {
				actor.Spawn(c, client(servers+i))
			}
		},
	}, linearizable.Model[byte, regOp, byte]{Step: func(s byte, op regOp) (byte, byte) {
		if op.Write {
			return op.Val, 0
		}
		return s, s
	}},
		// Stateright looks for a GetOk in the network, which a World does not show.
		properties.Sometimes("a read returns", func(w *sched.World) bool {
			for _, s := range sched.States[regClient](w) {
				if s.Awaiting < 0 {
					return true
				}
			}
			return false
		}))
}
