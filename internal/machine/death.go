package machine

import (
	"fmt"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/script"
)

func init() {
	operations[script.Stop] = operation{stop: noStop, event: plainEvent("stop"), play: goOn} // The commit does the rest.
	operations[script.Kill] = operation{
		stop:  interruptibleStop,
		ready: readyToThrow,
		waits: func(w *World, n *script.Node) string { return "waits to kill " + w.Name(n.Target) },
		misuse: func(t *turn) error {
			if t.w.life(t.node.Target) == Unborn {
				return script.NeverSpawned(t.node.Target)
			}
			return nil
		},
		event:  peerEvent("kill"),
		phrase: peerPhrase,
		play: func(t *turn) bool {
			if t.w.life(t.node.Target) == Alive {
				t.w.die(t.node.Target, "killed")
			}
			return true
		},
	}
	operations[script.Reject] = operation{
		stop:  interruptibleStop,
		ready: readyToThrow,
		waits: func(w *World, n *script.Node) string { return "waits to return a message to " + w.Name(n.Target) },
		event: func(t *turn) Event {
			e := t.w.tracer.inward("reject", &t.thread().envelope)
			e.Detail = t.node.Note.Text
			return e
		},
		phrase: func(*World, *script.Node) string { return "return the message to its sender" },
		play: func(t *turn) bool {
			if w, n := t.w, t.node; n.Target > 0 && w.life(n.Target) == Alive {
				w.crash(n.Target, n.Note.Text, nil)
			} else {
				w.violateCrash(fmt.Errorf("%s returned a message that has no living sender to take it: %s", w.Name(t.id), n.Note.Text))
			}
			return true
		},
	}
	operations[script.Monitor] = operation{
		stop:   noStop,
		misuse: unknownTarget,
		event:  peerEvent("monitor"),
		phrase: peerPhrase,
		play: func(t *turn) bool {
			switch w, target := t.w, t.node.Target; {
			case t.id == mainID:
			case w.read(target).life == Dead:
				w.postDown(w.read(target), t.id)
			default:
				a := w.edit(target)
				i, _ := slices.BinarySearch(a.watchers, t.id)
				a.watchers = slices.Insert(a.watchers, i, t.id)
			}
			return true
		},
	}
}

func peerEvent(kind string) func(*turn) Event {
	return func(t *turn) Event { return Event{Kind: kind, Peer: actor.ID(t.node.Target)} }
}

func peerPhrase(w *World, n *script.Node) string {
	return strings.ToLower(n.Op.String()) + " " + w.Name(n.Target)
}

// readyToThrow is for what ends another actor, and so waits until that is interruptible.
func readyToThrow(w *World, a *actorData, t *thread) Readiness {
	n := t.at
	if n.Target < 1 {
		return Enabled
	}
	victim := w.find(n.Target)
	if victim.life == Unborn {
		return enabledIf(!a.promised(n.Target)) // Anything else is misuse, which the step reports.
	}
	return enabledIf(!w.m.Delivery.interrupts() || n.Target == a.id() || w.m.interruptible(victim))
}

const crashed = "crashed: "

// crash ends an actor. If it panicked, the function says where.
func (w *World) crash(id int, reason string, panicked func() (site, stack string)) {
	e, where := Event{Kind: "crash", Actor: publicID(id), Value: reason}, ""
	if w.m.Watches(NoCrash) || !w.m.AllowCrashes && !w.read(id).behavior.MayCrash {
		if panicked != nil {
			site, _ := panicked()
			where = " at " + site
		}
		w.violateCrash(fmt.Errorf("%s crashed%s: %s", w.Name(id), where, reason))
	}
	if panicked != nil && w.tracer != nil {
		e.Site, e.Detail = panicked()
	}
	w.tracer.add(e)
	w.die(id, crashed+reason)
}

func (w *World) violateCrash(err error) {
	switch {
	case w.m.Watches(NoCrash):
		w.violate(w.m.byKind[NoCrash][0].breach(err))
	case !w.m.AllowCrashes:
		w.violate(&Breach{Property: "crash", Err: err})
	}
}

// die ends an actor. What it has sent lives on.
func (w *World) die(id int, reason string) {
	a := w.edit(id)
	if a.isProcess() {
		w.endProcess(id, reason == "killed")
	}
	watchers, dead := a.watchers, a.emptied()
	dead.life, dead.behavior, dead.outbox = Dead, a.behavior, a.outbox
	dead.last, dead.probation = w.lastState(a), a.probation
	if *a = dead; id == mainID {
		return
	}
	if !strings.HasPrefix(reason, crashed) {
		w.tracer.add(Event{Kind: "death", Actor: actor.ID(id), Detail: reason})
	}
	w.Visible = true
	a.down, _ = w.m.Runner.Values.Intern(actor.Down{Actor: actor.ID(id), Reason: reason}) // Plain data cannot be refused.
	for _, watcher := range watchers {
		w.postDown(a, watcher)
	}
}

func (w *World) postDown(dead *actorData, watcher int) {
	if w.life(watcher) == Alive {
		l := letter{message: dead.down, from: int32(dead.id()), to: int32(watcher), flags: isDown, left: w.m.latency(), serial: w.tracer.newSerial()}
		w.tracer.sent("down", &l, "")
		w.post(l)
	}
}
