package counterexamples

import (
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/sched"
)

func TestRenderingsShowTimeCallsAndPauses(t *testing.T) {
	var s script
	s.next().add(sched.EventCall, 1, 2, ev{Message: 1, Value: "Get{}"}).add(sched.EventArrive, 2, 1, ev{Message: 1})
	s.next().add(sched.EventPause, 1, 0, ev{})
	for range 20 {
		s.next().add(sched.EventWait, 0, 0, ev{Detail: "1s"})
	}
	s.next().add(sched.EventResume, 1, 0, ev{})
	s.next().add(sched.EventWait, 0, 0, ev{Detail: "500ms"})
	s.next().add(sched.EventReply, 2, 1, ev{Message: 2, Value: "7"}).add(sched.EventAnswer, 1, 2, ev{Message: 2})
	c := s.counterexample()

	for _, rendering := range []string{c.Text(), strings.ReplaceAll(c.Mermaid(), "<br/>", " ")} {
		wantContains(t, rendering, "time passes: 1s, to t=1s", "repeat step 3 (19s in all)", "time passes: 500ms, to t=20.5s")
	}
	wantContains(t, c.Mermaid(), "a1->>a2: 1. Get{} (m1)", "a2-->>a1: 25. 7 (m2)")

	steps := chartOf(t, c).Steps
	paused, last := steps[1], steps[len(steps)-1]
	if paused.Time != "0s" || paused.Changes[0].Status != "paused" {
		t.Errorf("the pause is shown as %+v", paused)
	}
	if caller := last.Changes[0]; last.Time != "20.5s" || caller.Status != "" || len(caller.Inbox) > 0 {
		t.Errorf("the reply is shown as %+v", last)
	}
	if time := chartOf(t, everyKind()).Steps[0].Time; time != "" {
		t.Errorf("a run with no clock shows the time %s", time)
	}
}
