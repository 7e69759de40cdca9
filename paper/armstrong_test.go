package paper

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/actor/ensure"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

// These tests go through Armstrong's criteria for a concurrency-oriented
// language, by which the paper judges its actors. docs/paper.md sums them up.

// heard is the state of a listener: the words that it has handled.
type heard string

func listener() actor.Behavior[heard, string] {
	return actor.Behavior[heard, string]{
		Name:   "listener",
		Intent: func(_ *actor.Context, h heard, e actor.Envelope[string]) heard { return h + heard(e.Message) },
	}
}

// errand starts an actor that has one thing to do.
func errand(c *actor.Context, name string, do func(*actor.Context)) actor.ID {
	id := actor.Spawn(c, actor.Behavior[bool, string]{
		Name:   name,
		Intent: func(c *actor.Context, _ bool, _ actor.Envelope[string]) bool { do(c); return true },
	})
	c.Send(id, "go")
	return id
}

// heardBy lists what each listener has heard, by ID.
func heardBy(w *sched.World) (all []heard) {
	for _, h := range sched.States[heard](w) {
		all = append(all, h)
	}
	return all
}

func hears(want ...heard) func(*sched.World) bool {
	return func(w *sched.World) bool { return slices.Equal(heardBy(w), want) }
}

func endsHearing(name string, want ...heard) sched.Property {
	return properties.AtEnd(name, func(w *sched.World) error {
		if !hears(want...)(w) {
			return fmt.Errorf("the listeners heard %q, and should have heard %q", heardBy(w), want)
		}
		return nil
	})
}

func TestArmstrongIndependentProcesses(t *testing.T) {
	sys := underExceptions(func(c *actor.Context) {
		for _, word := range []string{"a", "b"} {
			c.Send(actor.Spawn(c, listener()), word)
		}
	})
	proof(t, sys, endsHearing("each has a state of its own", "a", "b"),
		properties.Sometimes("the first runs ahead", hears("a", "")), properties.Sometimes("the second runs ahead", hears("", "b")))
}

func TestArmstrongIsolatedCrashes(t *testing.T) {
	beside := func(static bool, mistake func(c *actor.Context, listener actor.ID)) sched.System {
		sys := underExceptions(func(c *actor.Context) {
			b := listener()
			b.Static = static
			id := actor.Spawn(c, b)
			errand(c, "faulty", func(c *actor.Context) { mistake(c, id) })
			c.Send(id, "a")
		})
		sys.AllowCrashes = true
		return sys
	}
	survives := endsHearing("the others carry on", "a")
	crashed := properties.Eventually("one crashes", func(w *sched.World) bool { return w.Name(2) == "faulty" && !w.Alive(2) })
	t.Run("a_panic", func(t *testing.T) {
		proof(t, beside(false, func(*actor.Context, actor.ID) { panic("a bug") }), crashed, survives)
	})
	illTyped := func(c *actor.Context, to actor.ID) { c.Send(to, 7) }
	t.Run("a_dynamic_type_error", func(t *testing.T) { proof(t, beside(false, illTyped), crashed, survives) })
	t.Run("but_not_a_static_one", func(t *testing.T) { hazard(t, "static-type-error", beside(true, illTyped), survives) })
}

func TestArmstrongUniqueIDs(t *testing.T) {
	t.Run("unique", func(t *testing.T) {
		// Spawners race, and each child is dead before the next is born.
		sys := underExceptions(func(c *actor.Context) {
			for range 2 {
				errand(c, "spawner", func(c *actor.Context) {
					c.Emit(c.Self())
					for range 2 {
						child := actor.Spawn(c, listener())
						c.Emit(child)
						c.Kill(child)
					}
				})
			}
		})
		proof(t, sys, properties.Observer[map[actor.ID]bool, actor.ID]{
			Name: "no ID is given twice",
			On: func(given map[actor.ID]bool, _, id actor.ID) (map[actor.ID]bool, error) {
				if given[id] {
					return given, fmt.Errorf("%d was given twice", id)
				}
				next := map[actor.ID]bool{id: true}
				maps.Copy(next, given)
				return next, nil
			},
		}, properties.Emits[actor.ID]())
	})
	t.Run("but_can_be_forged", func(t *testing.T) {
		sys := underExceptions(func(c *actor.Context) {
			actor.Spawn(c, listener())
			errand(c, "stranger", func(c *actor.Context) { c.Send(c.Self()-1, "guessed") })
		})
		hazard(t, "forged-id", sys, endsHearing("an ID that nobody was told is unreachable", ""))
	})
}

func TestArmstrongNoSharedState(t *testing.T) {
	// Main tells a reader of a value, and then changes it.
	private := endsHearing("only a message changes what an actor sees", "old")
	t.Run("a_message_is_a_copy", func(t *testing.T) {
		proof(t, underExceptions(func(c *actor.Context) {
			value := new(heard("old"))
			c.Send(actor.Spawn(c, actor.Behavior[heard, *heard]{
				Name:   "reader",
				Intent: func(_ *actor.Context, _ heard, e actor.Envelope[*heard]) heard { return *e.Message },
			}), value)
			*value = "new"
		}), private)
	})
	t.Run("but_a_cell_is_shared", func(t *testing.T) {
		hazard(t, "shared-state", underExceptions(func(c *actor.Context) {
			cell := actor.NewCell(c, "shared", heard("old"))
			c.Send(actor.Spawn(c, actor.Behavior[heard, actor.Cell[heard]]{
				Name:   "reader",
				Intent: func(c *actor.Context, _ heard, e actor.Envelope[actor.Cell[heard]]) heard { return e.Message.Load(c) },
			}), cell)
			cell.Store(c, "new")
		}), private)
	})
}

// threeWords sends a, b and c to a listener, at which each can preempt the one before.
func threeWords(d sched.Delivery) sched.System {
	return sched.System{Delivery: d, Main: func(c *actor.Context) {
		b := listener()
		listen := b.Intent
		b.Intent = func(c *actor.Context, h heard, e actor.Envelope[string]) heard { c.Yield(); return listen(c, h, e) }
		id := actor.Spawn(c, b)
		for _, word := range []string{"a", "b", "c"} {
			c.Send(id, word)
		}
	}}
}

func TestArmstrongDelivery(t *testing.T) {
	allOnce := endsAt("every message is handled once", 3, func(h heard) int { return len(h) })
	t.Run("is_reliable", func(t *testing.T) {
		for _, d := range []sched.Delivery{sched.Exceptions, sched.Forked, sched.Outbox} {
			proof(t, threeWords(d), allOnce)
		}
	})
	t.Run("unless_a_fault_is_asked_for", func(t *testing.T) {
		sys := threeWords(sched.Exceptions)
		sys.Faults.Drops = 1
		properties.Refute(t, sys, allOnce)
	})
}

func TestArmstrongHaltIsDetected(t *testing.T) {
	watching := func(end func(*actor.Context)) sched.System {
		return sched.System{Delivery: sched.Exceptions, AllowCrashes: true, AllowDeadlock: true, Main: func(c *actor.Context) {
			worker := errand(c, "worker", end)
			actor.Spawn(c, actor.Behavior[heard, actor.Down]{
				Name: "watcher",
				Init: func(c *actor.Context) heard { c.Monitor(worker); return "" },
				Intent: func(_ *actor.Context, h heard, e actor.Envelope[actor.Down]) heard {
					return h + heard(e.Message.Reason)
				},
			})
		}}
	}
	t.Run("with_its_reason", func(t *testing.T) {
		proof(t, watching((*actor.Context).Stop), endsHearing("a stop is reported", "stopped"))
		proof(t, watching(func(c *actor.Context) { c.Kill(c.Self()) }), endsHearing("a kill is reported", "killed"))
		proof(t, watching(func(*actor.Context) { panic("a bug") }), endsHearing("a crash is reported", "crashed: a bug"))
	})
	t.Run("but_a_hang_is_not", func(t *testing.T) {
		told := properties.Eventually("the watcher is told", func(w *sched.World) bool {
			return slices.ContainsFunc(heardBy(w), func(h heard) bool { return h != "" })
		})
		hazard(t, "hang-undetected", watching((*actor.Context).Hang), told)
	})
}

func TestArmstrongAsynchronousSend(t *testing.T) {
	toTheHung := func(d sched.Delivery) sched.System {
		return sched.System{Delivery: d, AllowDeadlock: true, Main: func(c *actor.Context) {
			bystander, hung := actor.Spawn(c, listener()), errand(c, "hung", (*actor.Context).Hang)
			errand(c, "sender", func(c *actor.Context) {
				c.Send(hung, "hello")
				c.Send(bystander, "past")
			})
		}}
	}
	getsPast := properties.Eventually("the sender's next message arrives", hears("past"))
	t.Run("a_hung_recipient_blocks_the_sender", func(t *testing.T) {
		hazard(t, "hung-recipient", toTheHung(sched.Exceptions), getsPast)
	})
	t.Run("unless_the_send_is_forked", func(t *testing.T) { proof(t, toTheHung(sched.Forked), getsPast) })
	t.Run("but_it_blocks_an_outbox", func(t *testing.T) { hazard(t, "hung-outbox", toTheHung(sched.Outbox), getsPast) })
}

func TestArmstrongFinishedSend(t *testing.T) {
	// Once its send has finished, Main has a witness tell the listener so.
	witnessed := func(d sched.Delivery) sched.System {
		return sched.System{Delivery: d, Main: func(c *actor.Context) {
			id := actor.Spawn(c, listener())
			c.Send(id, "message,")
			errand(c, "witness", func(c *actor.Context) { c.Send(id, "sent") })
		}}
	}
	received := endsHearing("a finished send was received", "message,sent")
	t.Run("means_received", func(t *testing.T) { proof(t, witnessed(sched.Exceptions), received) })
	t.Run("unless_it_is_forked", func(t *testing.T) { properties.Refute(t, witnessed(sched.Forked), received) })
	t.Run("but_not_handled", func(t *testing.T) {
		hazard(t, "received-not-handled", witnessed(sched.Exceptions), properties.Always("a finished send was handled", func(w *sched.World) error {
			if w.Name(2) == "witness" && hears("")(w) {
				return errors.New("the send has finished, and the listener has heard nothing")
			}
			return nil
		}))
	})
}

func TestArmstrongFIFO(t *testing.T) {
	inOrder := endsHearing("messages are handled in the order sent", "abc")
	t.Run("holds", func(t *testing.T) { proof(t, threeWords(sched.Exceptions), inOrder) })
	t.Run("unless_sends_are_forked", func(t *testing.T) { hazard(t, "forked-reorders", threeWords(sched.Forked), inOrder) })
	t.Run("an_outbox_restores_it", func(t *testing.T) { proof(t, threeWords(sched.Outbox), inOrder, properties.FIFO()) })
	t.Run("so_do_sequence_numbers", func(t *testing.T) {
		sys := sched.System{Delivery: sched.Forked, Main: func(c *actor.Context) {
			var sequencer ensure.Sequencer
			id := actor.Spawn(c, ensure.InOrder(listener()))
			for _, word := range []string{"a", "b", "c"} {
				sequencer.Send(c, id, word)
			}
		}}
		proof(t, sys, endsAt("one listener hears abc", 1, func(s ensure.Sequenced[heard]) int { return strings.Count(string(s.State), "abc") }))
	})
}

func TestArmstrongPrivateIDs(t *testing.T) {
	// A listener tips off a gossip, who answers whoever it can.
	tipOff := func(send func(*actor.Context, actor.ID, any)) sched.System {
		return underExceptions(func(c *actor.Context) {
			gossip := actor.Spawn(c, actor.Behavior[bool, string]{
				Name: "gossip",
				Intent: func(c *actor.Context, _ bool, e actor.Envelope[string]) bool {
					if e.Sender != actor.Nobody {
						c.Send(e.Sender, "found you")
					}
					return true
				},
			})
			source := listener()
			source.Init = func(c *actor.Context) heard { send(c, gossip, "a tip"); return "" }
			actor.Spawn(c, source)
		})
	}
	hidden := endsHearing("the sender stays unknown", "")
	t.Run("an_envelope_gives_away_its_sender", func(t *testing.T) { hazard(t, "sender-revealed", tipOff((*actor.Context).Send), hidden) })
	t.Run("unless_it_is_anonymous", func(t *testing.T) { proof(t, tipOff((*actor.Context).SendAnonymous), hidden) })
}
