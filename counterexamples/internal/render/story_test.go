package render

import (
	"fmt"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/sched"
)

// emits has a step for each letter, which emits it.
func emits(letters string) (trace []sched.Event) {
	for i, letter := range letters {
		trace = append(trace, sched.Event{Step: i + 1, Kind: sched.EventEmit, Actor: 1, Value: string(letter)})
	}
	return trace
}

// outline lists a story's steps by number, and its notes.
func outline(s story) string {
	var parts []string
	for _, p := range s.passages {
		if p.note == "" {
			p.note = fmt.Sprint(p.first)
		}
		parts = append(parts, p.note)
	}
	return strings.Join(parts, "; ")
}

func TestFolding(t *testing.T) {
	times := strings.Repeat
	for _, c := range []struct {
		name, letters string
		story         story
		want          string
	}{
		{"too little to fold", "xaaaay", story{}, "1; 2; 3; 4; 5; 6"},
		{"the violating step stays", times("a", 20), story{}, "1; steps 2 to 19 repeat step 1; 20"},
		{"an endless run has none", "x" + times("ab", 20) + "a", story{endless: true}, "1; 2; 3; steps 4 to 42 repeat steps 2 to 3"},
		{"the period that covers most", times("aab", 10), story{endless: true}, "1; 2; 3; steps 4 to 30 repeat steps 1 to 3"},
		{"one odd step", times("a", 10) + "b" + times("a", 11), story{}, "1; steps 2 to 10 repeat step 1; 11; 12; steps 13 to 21 repeat step 12; 22"},
		{"the start of a loop stays", times("a", 14), story{loop: 12}, "1; steps 2 to 11 repeat step 1; 12; 13; 14"},
	} {
		c.story.fold(splitSteps(emits(c.letters)))
		if got := outline(c.story); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
		}
	}
}

func TestShorteningKeepsTheEndsAndTheLoop(t *testing.T) {
	trace := emits("abcdefghijklmnopqrstuvwxyz")
	trace[5].Kind = sched.EventRestart
	for loop, want := range map[int]string{
		0:  "1; 2; 3; 4; steps 5 to 22 are left out, with 1 of the run's preemptions, faults and crashes; 23; 24; 25; 26",
		6:  "1; 2; 3; 4; 5; 6; 7; steps 8 to 24 are left out; 25; 26",
		25: "1; 2; 3; steps 4 to 21 are left out, with 1 of the run's preemptions, faults and crashes; 22; 23; 24; 25; 26",
	} {
		s := story{loop: loop}
		s.fold(splitSteps(trace))
		if got := outline(s.shortened(8)); got != want {
			t.Errorf("with a loop from %d:\n got %s\nwant %s", loop, got, want)
		}
	}
}
