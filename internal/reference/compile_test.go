package reference

import (
	"strconv"
	"strings"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/sched"
)

// The messages and events of a compiled program.
type (
	note struct {
		Kind, Value int
		Carried     returnAddress
	}
	stray  struct{ Value int }
	logged struct{ Value int }
	leader struct{}
)

// A returnAddress is a Caller, with its owner where code can see it.
type returnAddress struct {
	caller actor.Caller
	owner  actor.ID
}

// registers is a compiled actor's state. Code changes it in place through a
// pointer, so the engine has to roll it back.
type registers struct {
	n       int
	child   actor.ID
	timer   actor.Timer
	cell    actor.Cell[int]
	hasCell bool
	kept    returnAddress
}

// A scope is what the closures of one run of Main capture. Main adds to spawned
// after the first of them exist.
type scope struct {
	*program
	spawned []actor.ID
	cells   []actor.Cell[int]
	late    int
}

func seconds(n int) time.Duration { return time.Duration(n) * time.Second }

var epoch = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

// system compiles p. It allows crashes and deadlocks, so that each property can
// be asked about alone.
func (p *program) system() sched.System {
	var clock *sched.Clock
	if c := p.Clock; c.On {
		clock = &sched.Clock{
			Tick: seconds(c.Tick), Latency: seconds(c.Latency), Skew: seconds(c.Skew),
			Pause: seconds(c.Pause), Until: seconds(c.Until),
		}
	}
	return sched.System{
		Delivery: p.Delivery, Faults: p.Faults, Bounds: p.Bounds, Clock: clock,
		AllowCrashes: true, AllowDeadlock: true,
		Main: func(c *actor.Context) {
			s := &scope{program: p}
			for i := range p.Cells {
				s.cells = append(s.cells, actor.NewCell(c, strconv.Itoa(i), 0))
			}
			s.late = s.run(c, p.Main, &registers{}, actor.Nobody, actor.Envelope[note]{}).n
		},
	}
}

func spawnAs[M any](c *actor.Context, s *scope, r role, n int) actor.ID {
	parent := c.Self()
	return actor.Spawn(c, actor.Behavior[*registers, M]{
		Static: r.Static, Unmasked: r.Unmasked, Concurrent: r.Concurrent,
		Reliable: r.Reliable, DurableInbox: r.DurableInbox, Opaque: r.Opaque,
		Init: func(c *actor.Context) *registers {
			return s.run(c, r.Init, &registers{n: n}, parent, actor.Envelope[note]{})
		},
		Intent: func(c *actor.Context, state *registers, e actor.Envelope[M]) *registers {
			switch m := any(e.Message).(type) {
			case note:
				return s.run(c, r.On[m.Kind], state, parent, actor.Envelope[note]{Sender: e.Sender, Message: m})
			case actor.Down:
				reason, _, _ := strings.Cut(m.Reason, ":")
				value := map[string]fate{"stopped": stopped, "killed": killed, "crashed": crashed}[reason]
				return s.run(c, r.On[kindDown], state, parent, actor.Envelope[note]{Sender: e.Sender, Message: note{Value: int(value - 1)}})
			}
			return state
		},
	})
}

func (s *scope) run(c *actor.Context, code []instr, r *registers, parent actor.ID, e actor.Envelope[note]) *registers {
	for _, in := range code {
		var to actor.ID
		switch in.To {
		case toSelf:
			to = c.Self()
		case toMain:
			to = actor.Main
		case toSender:
			to = e.Sender
		case toChild:
			to = r.child
		case toParent:
			to = parent
		default:
			if int(in.To) <= len(s.spawned) {
				to = s.spawned[in.To-1]
			}
		}
		switch in.Op {
		case opReply:
			to = e.Sender
		case opAnswer:
			to = r.kept.owner
		}
		if in.skipped(r.n, int(c.Self()), int(to), r.hasCell) {
			continue
		}
		if n, ok := in.compute(r.n, e.Message.Value); ok {
			r.n = n
		} else if in.Op == opKeep {
			if r.kept = e.Message.Carried; r.kept.owner == actor.Nobody && e.Sender != actor.Nobody {
				r.kept = returnAddress{c.Caller(), e.Sender}
			}
		} else if in.Masked {
			c.Uninterruptible(func() { s.operate(c, in, to, r) })
		} else {
			s.operate(c, in, to, r)
		}
	}
	return r
}

func (s *scope) operate(c *actor.Context, in instr, to actor.ID, r *registers) {
	var message any = note{Kind: in.Arg, Value: r.n}
	if in.Arg == kindStray {
		message = stray{r.n}
	} else if in.Carry {
		message = note{in.Arg, r.n, r.kept}
	}
	cell := func() actor.Cell[int] {
		if in.Arg == 0 {
			return r.cell
		}
		return s.cells[in.Arg-1]
	}
	switch in.Op {
	case opSend:
		c.Send(to, message)
	case opAnonymous:
		c.SendAnonymous(to, message)
	case opAfter:
		r.timer = c.After(seconds(in.Span), message)
	case opCall:
		if reply, err := actor.Call[note](c, to, message, seconds(in.Span)); err == nil {
			r.n = reply.Value
		} else {
			r.n = (r.n + 1) % values
		}
	case opReply:
		c.Reply(message)
	case opAnswer:
		r.kept.caller.Reply(c, message)
	case opNow:
		r.n = int(c.Now().Sub(epoch)/time.Second) % values
	case opLate:
		r.n = s.late
	case opCancel:
		c.Cancel(r.timer)
	case opEmit:
		if in.Arg == eventLeader {
			c.Emit(leader{})
		} else {
			c.Emit(logged{r.n})
		}
	case opYield:
		c.Yield()
	case opChoose:
		r.n = c.Choose(2)
	case opSpawn:
		if role := s.Roles[in.Arg]; role.Strict {
			r.child = spawnAs[note](c, s, role, r.n)
		} else {
			r.child = spawnAs[any](c, s, role, r.n)
		}
		if c.Self() == actor.Main {
			s.spawned = append(s.spawned, r.child)
		}
	case opKill:
		c.Kill(to)
	case opStop:
		c.Stop()
	case opMonitor:
		c.Monitor(to)
	case opHang:
		c.Hang()
	case opPanic:
		panic("planted")
	case opNewCell:
		r.cell, r.hasCell = actor.NewCell(c, "made", r.n), true
	case opLoad:
		r.n = cell().Load(c)
	case opStore:
		cell().Store(c, r.n)
	case opUpdate:
		r.n = cell().Update(c, func(n int) int { return (n + 1) % values })
	}
}

// look is the view of one of the engine's worlds.
func look(w *sched.World) view {
	var v view
	for id := range w.Actors() {
		if w.Alive(id) {
			v.Actors[id-1] = 1
		}
	}
	for id, r := range sched.States[*registers](w) {
		v.Actors[id-1] = int8(2 + r.n)
	}
	for name, value := range sched.Cells[int](w) {
		if i, err := strconv.Atoi(name); err == nil {
			v.Cells[i] = int8(1 + value)
		} else {
			v.Made[value]++
		}
	}
	return v
}
