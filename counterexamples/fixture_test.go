package counterexamples

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/safetext"
	"github.com/doubletake-go/doubletake/sched"
)

// anySeed is well formed, and has no loop. Traces built by hand borrow it.
const anySeed = "dt1-00043p8jzw"

// script builds a trace by hand.
type script struct {
	step   int
	events []sched.Event
}

func (s *script) next() *script {
	s.step++
	return s
}

// add appends e to the step in progress, with its actors named.
func (s *script) add(kind sched.EventKind, who, peer actor.ID, e sched.Event) *script {
	name := func(id actor.ID) string {
		switch id {
		case actor.Main:
			return "main"
		case actor.Nobody:
			return ""
		}
		return fmt.Sprintf("node#%d", int(id))
	}
	e.Step, e.Kind, e.Actor, e.Name, e.Peer, e.PeerName = s.step, kind, who, name(who), peer, name(peer)
	s.events = append(s.events, e)
	return s
}

func (s *script) counterexample() Counterexample {
	return Counterexample{Test: "TestRing", Property: "all is well", Cause: "it is not", Seed: anySeed, Trace: s.events}
}

type ev = sched.Event

// everyKind has each kind of event, and one from a later release.
func everyKind() Counterexample {
	const main = actor.Main
	var s script
	s.next().add(sched.EventNewCell, main, 0, ev{Detail: "row", Value: "0", Site: "a.go:1"})
	for id := actor.ID(1); id <= 3; id++ {
		s.next().add(sched.EventSpawn, main, id, ev{Site: "a.go:2"}).add(sched.EventReady, id, 0, ev{Value: "Node{}"})
	}
	s.next().add(sched.EventSend, main, 1, ev{Message: 1, Value: "Start{}", Site: "a.go:3"}).add(sched.EventArrive, 1, main, ev{Message: 1}).
		add(sched.EventCommit, main, 0, ev{})
	s.next().add(sched.EventHandle, 1, main, ev{Message: 1}).add(sched.EventChoose, 1, 0, ev{Value: "1", Detail: "2", Site: "a.go:10"}).
		add(sched.EventSend, 1, 2, ev{Message: 2, Value: "Ping{}", Site: "a.go:11"}).add(sched.EventDuplicate, 1, 2, ev{Message: 3, Value: "Ping{}"}).
		add(sched.EventSend, 1, 3, ev{Message: 4, Value: "Ping{}", Detail: "anonymously", Site: "a.go:12"}).add(sched.EventDrop, 1, 3, ev{Message: 4})
	s.next().add(sched.EventArrive, 2, 1, ev{Message: 2}).add(sched.EventHandle, 2, 1, ev{Message: 2}).
		add(sched.EventMonitor, 2, 3, ev{Site: "a.go:20"}).add(sched.EventAfter, 2, 0, ev{Message: 5, Value: "Tick{}", Detail: "1s", Site: "a.go:21"}).
		add(sched.EventCancel, 2, 0, ev{Message: 5, Site: "a.go:22"}).add(sched.EventCancel, 2, 0, ev{Site: "a.go:23"}).
		add(sched.EventSend, 2, 1, ev{Message: 6, Value: "Pong{}", Site: "a.go:24"})
	s.next().add(sched.EventArrive, 1, 2, ev{Message: 6}).
		add(sched.EventPreempt, 1, 2, ev{Message: 1, Site: "a.go:13", Detail: "its Emit did not happen; 2 sends stay done", Diff: "-\tN: 0,\n+\tN: 1,\n"})
	s.next().add(sched.EventHandle, 1, main, ev{Message: 1}).add(sched.EventEmit, 1, 0, ev{Value: "Won{}", Site: "a.go:13"}).
		add(sched.EventCommit, 1, 0, ev{Message: 1, Diff: "-\tN: 0,\n+\tN: 1,\n"})
	s.next().add(sched.EventLoad, 2, 0, ev{Detail: "row", Value: "0", Site: "a.go:25"})
	s.next().add(sched.EventStore, 2, 0, ev{Detail: "row", Value: "1", Diff: "- 0\n+ 1", Site: "a.go:26"})
	s.next().add(sched.EventUpdate, 2, 0, ev{Detail: "row", Value: "2", Diff: "- 1\n+ 2", Site: "a.go:27"}).
		add(sched.EventRedeliver, 2, 0, ev{Message: 2, Detail: "its commit did not happen"}).add(sched.EventRequeue, 2, 1, ev{Message: 2})
	s.next().add(sched.EventPartition, 0, 0, ev{Detail: "node#1 | node#2, node#3"})
	s.next().add(sched.EventRestart, 1, 0, ev{Detail: "it loses its state and 1 message"}).add(sched.EventForget, 1, 0, ev{Message: 6}).
		add(sched.EventReady, 1, 0, ev{Value: "Node{}"})
	s.next().add(sched.EventHeal, 0, 0, ev{})
	s.next().add(sched.EventArrive, 2, 1, ev{Message: 3}).add(sched.EventHandle, 2, 1, ev{Message: 3}).
		add(sched.EventYield, 2, 0, ev{Site: "a.go:28"}).add(sched.EventStop, 2, 0, ev{Site: "a.go:29"})
	s.next().add(sched.EventKill, 2, 3, ev{Site: "a.go:30"}).add(sched.EventDeath, 3, 0, ev{Detail: "killed"}).
		add(sched.EventDown, 3, 2, ev{Message: 7, Value: "Down{}"}).add(sched.EventSend, 2, 3, ev{Message: 8, Value: "Bye{}", Site: "a.go:31"}).
		add(sched.EventDiscard, 2, 3, ev{Message: 8, Detail: "it is dead"}).add(sched.EventHang, 2, 0, ev{Site: "a.go:32"})
	s.next().add("teleport", 1, 2, ev{Value: "Far{}", Detail: "by night", Site: "a.go:40"})
	s.next().add(sched.EventReject, 2, 1, ev{Message: 3, Detail: "a Ping is no Pong"}).
		add(sched.EventCrash, 1, 0, ev{Value: "type error", Detail: "shop.debit(...)\n\ta.go:50"})
	return s.counterexample()
}

// echo is a ring of 1: after a start, every step sends to itself and is preempted.
func echo(steps int) Counterexample {
	var s script
	s.next().add(sched.EventSpawn, actor.Main, 1, ev{}).add(sched.EventReady, 1, 0, ev{Value: "Node{}"})
	s.next().add(sched.EventSend, actor.Main, 1, ev{Message: 1, Value: "Start{}"}).add(sched.EventArrive, 1, actor.Main, ev{Message: 1})
	for m := 2; s.step < steps; m++ {
		s.next().add(sched.EventHandle, 1, actor.Main, ev{Message: 1}).add(sched.EventSend, 1, 1, ev{Message: m, Value: "Nominate{}"}).
			add(sched.EventArrive, 1, 1, ev{Message: m}).add(sched.EventPreempt, 1, 1, ev{Message: 1})
	}
	return s.counterexample()
}

// gossip passes a few messages among actors at random, so that nothing repeats.
func gossip(actors, steps int) Counterexample {
	random := rand.New(rand.NewPCG(1, 2))
	var s script
	var flying []sched.Event
	messages, heard := 0, make([]int, actors+1)
	send := func(from actor.ID) {
		messages++
		s.add(sched.EventSend, from, actor.ID(1+random.IntN(actors)), ev{Message: messages, Value: "Rumour{}", Site: "gossip.go:17"})
		flying = append(flying, s.events[len(s.events)-1])
	}
	for id := range actor.ID(actors) {
		s.next().add(sched.EventSpawn, actor.Main, id+1, ev{}).add(sched.EventReady, id+1, 0, ev{Value: "Node{Heard: 0}"})
	}
	for range 3 {
		send(actor.Main)
	}
	for s.step < steps {
		i := random.IntN(len(flying))
		m := flying[i]
		flying = append(flying[:i], flying[i+1:]...)
		s.next().add(sched.EventArrive, m.Peer, m.Actor, ev{Message: m.Message}).add(sched.EventHandle, m.Peer, m.Actor, ev{Message: m.Message})
		send(m.Peer)
		s.add(sched.EventCommit, m.Peer, 0, ev{Message: m.Message, Diff: fmt.Sprintf("- Heard: %d\n+ Heard: %d", heard[m.Peer], heard[m.Peer]+1)})
		heard[m.Peer]++
	}
	return s.counterexample()
}

const hostileText = "</script><img src=x onerror=\"document.title='pwned'\"><!-- ' \"; end #35; %%{init: {}}%% $$x$$ ``` &lt; \\\n" +
	"end\r\x1b[2J\x00\u009b\u202e\u2028 日本語 😀"

// hostile is everyKind with the worst of text in every string.
func hostile() Counterexample {
	c := everyKind()
	c.Test, c.Property, c.Cause = hostileText, hostileText, hostileText
	for i := range c.Trace {
		e := &c.Trace[i]
		for _, s := range []*string{&e.Name, &e.PeerName, &e.Value, &e.Detail, &e.Site, &e.Diff} {
			if *s != "" {
				*s = hostileText
			}
		}
	}
	return c
}

func mustEncode(t testing.TB, c Counterexample) []byte {
	t.Helper()
	data, err := c.encode()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func wantContains(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("no %q in:\n%s", part, safetext.Clip(got, 3000))
		}
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want one with %q", parts)
	}
	wantContains(t, err.Error(), parts...)
}
