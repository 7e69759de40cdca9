package harnesstest

import (
	"os"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

type lamp struct{ Lit bool }

// lamps lights the first of two, which can then be killed.
var lamps = sched.System{Delivery: sched.Ordered, Faults: sched.Faults{Kills: 1}, Main: func(c *actor.Context) {
	b := actor.Behavior[lamp, string]{Name: "lamp", Intent: func(*actor.Context, lamp, actor.Envelope[string]) lamp { return lamp{true} }}
	c.Send(actor.Spawn(c, b), "on")
	actor.Spawn(c, b)
}}

func anyLit[L lamp | *lamp](w *sched.World) bool {
	for _, l := range sched.States[L](w) {
		if any(l) == (lamp{true}) {
			return true
		}
	}
	return false
}

var bothWays = map[string]func(testing.TB, sched.System, ...sched.Property){
	"Check": properties.Check,
	"Prove": func(t testing.TB, sys sched.System, props ...sched.Property) { properties.Prove(t, sys, props...) },
}

func TestAPassTellsWhatItCovered(t *testing.T) {
	for name, check := range bothWays {
		inEmptyPackage(t)
		test := func(s *spy) {
			check(s, lamps, properties.Sometimes("lit", anyLit[lamp]), properties.UniqueLeader[string]())
		}
		s := spyOn(t, name, test).mustPass(`never matched: the event type string in "UniqueLeader"`, "never handled a message: lamp#2")
		if strings.Contains(s.output.String(), "Page:") {
			t.Errorf("a run is shown unasked:\n%s", &s.output)
		}
		t.Setenv("DOUBLETAKE_REPLAY", s.find(`"lit" held after \d+ steps of: go test .* -doubletake.show -doubletake.replay='?([^\s']+)`))
		t.Setenv("DOUBLETAKE_SHOW", "1")
		spyOn(t, name, test).mustPass(`handles "on"`, "No other schedule was tried")
	}
}

func TestShowDrawsOnePassingRun(t *testing.T) {
	for name, check := range bothWays {
		inEmptyPackage(t)
		t.Setenv("DOUBLETAKE_SHOW", "1")
		s := spyOn(t, name, func(s *spy) { check(s, lamps) }).mustPass("This run breaks no property.", "spawns lamp#2", "Seed:    dt")
		if page, err := os.ReadFile(s.find(`Page: +(.*)\n`)); err != nil || !strings.Contains(string(page), "This run breaks no property") {
			t.Errorf("the page is not that of the run (%v)", err)
		}
		if files := filesHere(t); len(files) > 0 {
			t.Errorf("a pass saved %q", files)
		}
		t.Setenv("DOUBLETAKE_SHOW", "yes")
		spyOn(t, name, func(s *spy) { check(s, lamps) }).mustFail("DOUBLETAKE_SHOW", "use 1 or 0")
	}
}

func TestAnEmptyCheckFails(t *testing.T) {
	inEmptyPackage(t)
	for name, check := range bothWays {
		pointer := properties.Always("dark", func(w *sched.World) error { anyLit[*lamp](w); return nil })
		spyOn(t, name, func(s *spy) { check(s, lamps, pointer) }).mustFail("States[*harnesstest.lamp]", "has harnesstest.lamp")
	}
}

func TestALeadsToIsToldWithItsMark(t *testing.T) {
	for name, check := range bothWays {
		inEmptyPackage(t)
		dead := func(w *sched.World) bool { return w.Name(1) != "" && !w.Alive(1) }
		s := spyOn(t, name, func(s *spy) { check(s, lamps, properties.LeadsTo("relit", dead, anyLit[lamp])) })
		s.mustFail(`from here on, "relit" WAITS`, "it had waited since step")
		for _, picture := range []string{s.find(`Page: +(.*)\n`), s.find(`Mermaid: +(.*)\n`)} {
			if text, err := os.ReadFile(picture); err != nil || !strings.Contains(string(text), "WAITS") {
				t.Errorf("%s has no mark (%v)", picture, err)
			}
		}
	}
}
