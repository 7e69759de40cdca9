package counterexamples

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/safetext"
	"github.com/doubletake-go/doubletake/sched"
	"github.com/google/go-cmp/cmp"
)

func TestTextTellsEveryKind(t *testing.T) {
	const want = `The property "all is well" is violated: it is not.

 1.   main    makes the cell row = 0                              a.go:1
 2.   main    spawns node#1                                       a.go:2
      node#1  is ready with state Node{}
 3.   main    spawns node#2                                       a.go:2
      node#2  is ready with state Node{}
 4.   main    spawns node#3                                       a.go:2
      node#3  is ready with state Node{}
 5.   main    sends Start{} (m1) to node#1, delivered             a.go:3
              returns
 6.   node#1  handles Start{} (m1) from main
              chooses 1 out of 2                                  a.go:10
              sends Ping{} (m2) to node#2                         a.go:11
    ! node#1  sends a DUPLICATE, Ping{} (m3), to node#2
              sends Ping{} (m4) to node#3 anonymously             a.go:12
    ! node#1  has Ping{} (m4) to node#3 DROPPED
 7.   node#2  handles Ping{} (m2) from node#1
              monitors node#3                                     a.go:20
              sets a timer for Tick{} (m5) in 1s                  a.go:21
              cancels the timer for Tick{} (m5)                   a.go:22
              cancels a timer that is not pending                 a.go:23
              sends Pong{} (m6) to node#1                         a.go:24
 8.   node#1  receives Pong{} (m6) from node#2
    ! node#1  is PREEMPTED by node#2 while handling Start{} (m1)  a.go:13
                its Emit did not happen; 2 sends stay done
                this change of state is undone:
                -    N: 0,
                +    N: 1,
 9.   node#1  handles Start{} (m1) from main again
              emits Won{}                                         a.go:13
              commits
                -    N: 0,
                +    N: 1,
10.   node#2  loads row = 0                                       a.go:25
11.   node#2  stores row = 1                                      a.go:26
                - 0
                + 1
12.   node#2  updates row to 2                                    a.go:27
                - 1
                + 2
    ! node#2  abandons Ping{} (m2), which will be REDELIVERED
                its commit did not happen
              puts Ping{} (m2) from node#1 back in flight
13. !         the network is PARTITIONED: node#1 | node#2, node#3
14. ! node#1  RESTARTS
                it loses its state and 1 message
              loses Pong{} (m6)
              is ready with state Node{}
15.           the partition heals
16.   node#2  handles Ping{} (m3) from node#1
              yields                                              a.go:28
              asks to stop                                        a.go:29
17.   node#2  kills node#3                                        a.go:30
      node#3  dies: killed
              is reported dead to node#2 in Down{} (m7)
      node#2  sends Bye{} (m8) to node#3                          a.go:31
              cannot reach node#3 with Bye{} (m8): it is dead
              hangs                                               a.go:32
18.   node#1  teleport Far{} with node#2: by night                a.go:40
19.   node#2  returns Ping{} (m3) to node#1: a Ping is no Pong
    ! node#1  CRASHES: type error
                shop.debit(...)
                    a.go:50
`
	if diff := cmp.Diff(want, everyKind().Text()); diff != "" {
		t.Error(diff)
	}
}

func TestHeadline(t *testing.T) {
	for _, c := range []struct{ property, cause, want string }{
		{"FIFO", "m2 overtook m1", "FIFO is violated: m2 overtook m1.\n"},
		{"crash", "node#1 panicked!", "The run has a crash: node#1 panicked!\n"},
		{"deadlock", "the run ended in a deadlock: main hangs", "The run ended in a deadlock: main hangs.\n"},
		{"charged once", "", "The property \"charged once\" is violated.\n"},
		{"sorted", "they differ:\n-1\n\n+2\n", "The property \"sorted\" is violated: they differ:\n    -1\n\n    +2\n"},
	} {
		if got := (Counterexample{Property: c.property, Cause: c.cause}).Text(); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

// emits has a step for each letter, which emits it.
func emits(letters string) Counterexample {
	var s script
	for _, letter := range letters {
		s.next().add(sched.EventEmit, 1, 0, ev{Value: string(letter)})
	}
	return s.counterexample()
}

func TestAttemptsOnDifferentMessagesAreNoRepetition(t *testing.T) {
	var s script
	s.next()
	for m := 1; m <= 20; m++ {
		s.add(sched.EventSend, actor.Main, 1, ev{Message: m, Value: fmt.Sprint(m)})
	}
	for m := 1; m <= 20; m++ {
		s.next().add(sched.EventHandle, 1, actor.Main, ev{Message: m})
	}
	wantContains(t, s.counterexample().Text(), "handles 15 (m15)")
}

func TestAnAttemptPreemptedBeforeItsFirstStepCounts(t *testing.T) {
	var s script
	s.next().add(sched.EventPreempt, 1, 2, ev{Message: 1, Value: "Start{}"})
	s.next().add(sched.EventHandle, 1, actor.Main, ev{Message: 1})
	wantContains(t, s.counterexample().Text(), "handles Start{} (m1) from main again")
}

func TestRenderingsOfHugeRunsStaySmall(t *testing.T) {
	var broadcast script
	broadcast.next()
	for id := 1; id <= 20_000; id++ {
		broadcast.add(sched.EventSend, actor.Main, actor.ID(id), ev{Message: id, Value: "Start{}"})
	}
	wordy := gossip(3, 200)
	for i := range wordy.Trace {
		wordy.Trace[i].Value = strings.Repeat(";", 150)
	}
	for _, c := range []struct {
		run  Counterexample
		note string
		html int
	}{
		{echo(50_000), "steps 4 to 49,999 repeat step 3", 50_000},
		{gossip(5, 20_000), "are left out", 4_000_000},
		{broadcast.counterexample(), "more events in this step", 100_000},
	} {
		text, diagram, page := c.run.Text(), c.run.Mermaid(), c.run.HTML()
		if len(text) > 80_000 || len(diagram) > 50_000 || len(page) > c.html {
			t.Errorf("%s: the text has %d bytes, the diagram %d and the page %d", c.note, len(text), len(diagram), len(page))
		}
		for _, rendering := range []string{text, strings.ReplaceAll(diagram, "<br/>", " "), page} {
			wantContains(t, rendering, c.note)
		}
	}
	if n := len(wordy.Mermaid()); n > 50_000 {
		t.Errorf("a diagram of long messages has %d bytes, more than Mermaid draws", n)
	}
}

func TestHostileTextStaysText(t *testing.T) {
	c := hostile()
	c.Trace[0].Kind = hostileText
	text := c.Text()
	wantContains(t, text, `\nend\r\x1b[2J\x00\u009b\u202e\u2028 日本語`)
	if strings.Contains(text, "\nend") {
		t.Error("a newline of the user's starts a line of the text")
	}
	for _, rendering := range []string{text, c.Mermaid(), c.HTML(), c.Diverges(nil)} {
		if safetext.Block(rendering) != rendering {
			t.Errorf("not safe to print: %q", safetext.Clip(rendering, 300))
		}
	}
	if page := c.HTML(); strings.Count(page, "</script>") != 2 || strings.Contains(page, "<img") || strings.Contains(page, "<!--") {
		t.Error("the user's markup is in the page")
	}
	const label = `([^;#%<>&$"\\\x60]|#\d+;|<br/>)+`
	statement := regexp.MustCompile(`^(sequenceDiagram| +(end|rect rgba\([\d, .]+\)|(participant \w+ as|Note over [\w,]+:|\w+(->>|-->>|-x)\w+:) ` + label + `))\n$`)
	for l := range strings.Lines(c.Mermaid()) {
		if !statement.MatchString(l) {
			t.Errorf("not one Mermaid statement: %s", l)
		}
	}
}

func TestMermaidDrawsEachFateOfAMessage(t *testing.T) {
	wantContains(t, everyKind().Mermaid(),
		"participant a2 as node#35;2\n",
		"main->>a1: 5. Start{} (m1)\n",
		"Note over a1: 6. sends Ping{} (m2) to node#35;2\n", "a1-->>a2: 7. Ping{} (m2)\n",
		"a2-->>a1: 8. Pong{} (m6)\n    rect rgba(220, 50, 47, 0.2)\n        Note over a1: 8. is PREEMPTED",
		"a1-xa3: 6. Ping{} (m4), DROPPED\n",
		"a2-xa3: 17. Bye{} (m8), it is dead\n",
		"Note over main,a3: 13. the network is PARTITIONED",
		"is violated: it is not.\n")
}
