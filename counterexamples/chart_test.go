package counterexamples

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/doubletake-go/doubletake/sched"
	"github.com/google/go-cmp/cmp"
)

// chart is the data that a page gives its script.
type chart struct {
	Lanes []string
	Steps []struct {
		First int
		Time  string
		Rows  []struct {
			Lane int
			Who  string
		}
		Changes map[int]snapshot
		Cells   []struct{ Name, Value string }
	}
	Arrows, Attempts []stroke
}

type stroke struct {
	From, To struct{ Row, Lane int }
	Fate     string
}

type snapshot struct {
	Status, State string
	Changed, More int
	Diff          []string
	Inbox         []envelope
}

type envelope struct {
	Text   string
	InHand bool
}

func chartOf(t *testing.T, c Counterexample) (data chart) {
	_, script, _ := strings.Cut(c.HTML(), `type="application/json">`)
	if err := json.NewDecoder(strings.NewReader(script)).Decode(&data); err != nil {
		t.Fatal(err)
	}
	return data
}

// describe gives each stroke as its actors, its steps and its fate.
func describe(c chart, strokes []stroke) []string {
	var stepOf []int
	for _, step := range c.Steps {
		stepOf = append(stepOf, slices.Repeat([]int{step.First}, len(step.Rows))...)
	}
	var described []string
	for _, s := range strokes {
		described = append(described, fmt.Sprintf("%s@%d %s@%d %s", c.Lanes[s.From.Lane], stepOf[s.From.Row], c.Lanes[s.To.Lane], stepOf[s.To.Row], s.Fate))
	}
	return described
}

func TestChartJoinsEachStartToItsEnd(t *testing.T) {
	c := chartOf(t, everyKind())
	arrows := []string{
		"main@5 node#1@5 arrived", "node#1@6 node#3@6 lost", "node#1@6 node#2@7 arrived", "node#2@7 node#2@7 cancelled", "node#2@7 node#1@8 arrived",
		"node#1@6 node#2@16 arrived", "node#2@17 node#3@17 lost", "node#2@12 node#2@12 flying", "node#3@17 node#2@17 flying",
	}
	attempts := []string{"node#1@6 node#1@8 abandoned", "node#1@9 node#1@9 committed", "node#2@7 node#2@12 abandoned", "node#2@16 node#2@19 unfinished"}
	if diff := cmp.Diff(arrows, describe(c, c.Arrows)) + cmp.Diff(attempts, describe(c, c.Attempts)); diff != "" {
		t.Error(diff)
	}
}

func TestChartFollowsInboxesAndStates(t *testing.T) {
	c := chartOf(t, everyKind())
	start, pong := envelope{Text: "Start{} (m1) from main"}, envelope{Text: "Pong{} (m6) from node#2"}
	for _, want := range []struct {
		step, lane int
		snapshot   snapshot
	}{
		{6, 1, snapshot{State: "Node{}", Inbox: []envelope{{start.Text, true}}}},
		{8, 1, snapshot{State: "Node{}", Inbox: []envelope{start, pong}}},
		{9, 1, snapshot{State: "Node{}", Changed: 9, Diff: []string{"-    N: 0,", "+    N: 1,"}, Inbox: []envelope{pong}}},
		{12, 2, snapshot{State: "Node{}"}},
		{14, 1, snapshot{State: "Node{}"}},
		{17, 3, snapshot{Status: "dead", State: "Node{}"}},
		{19, 1, snapshot{Status: "crashed", State: "Node{}"}},
	} {
		if diff := cmp.Diff(want.snapshot, c.Steps[want.step-1].Changes[want.lane]); diff != "" {
			t.Errorf("%s after step %d: %s", c.Lanes[want.lane], want.step, diff)
		}
	}
}

func TestInboxesCountFoldedSteps(t *testing.T) {
	c := chartOf(t, echo(1000))
	last := c.Steps[len(c.Steps)-1].Changes[1]
	if len(c.Steps) != 5 || len(last.Inbox)+last.More != 999 {
		t.Errorf("%d passages end with %d messages in the inbox, want 5 and 999", len(c.Steps), len(last.Inbox)+last.More)
	}
}

func TestACrowdSharesALane(t *testing.T) {
	c := chartOf(t, gossip(300, 1000))
	last := c.Steps[len(c.Steps)-1].Rows[0]
	if len(c.Lanes) != 65 || c.Lanes[last.Lane] != last.Who {
		t.Errorf("%s, who acts last, is in lane %d of %s", last.Who, last.Lane, strings.Join(c.Lanes, " "))
	}
}

func TestCellsThatShareANameAreShownByActor(t *testing.T) {
	var s script
	s.next().add(sched.EventNewCell, 1, 0, ev{Detail: "disk", Value: "0"}).add(sched.EventNewCell, 2, 0, ev{Detail: "disk", Value: "0"})
	s.next().add(sched.EventLoad, 1, 0, ev{Detail: "disk", Value: "0"}).add(sched.EventStore, 2, 0, ev{Detail: "disk", Value: "5"})
	if got, want := fmt.Sprint(chartOf(t, s.counterexample()).Steps[1].Cells), "[{disk, as node#2 last saw it 5}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
