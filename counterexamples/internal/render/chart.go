package render

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/sched"
)

// maxLanes is how many actors get a lane of their own. The rest share one more.
const maxLanes = 64

// chart is all that the page's script draws. A point on it is a row and a lane.
type chart struct {
	Lanes  []string    `json:"lanes"`
	Steps  []chartStep `json:"steps,omitempty"`
	Arrows []stroke    `json:"arrows,omitempty"`
	// Attempts run down one lane.
	Attempts []stroke `json:"attempts,omitempty"`
	Loop     string   `json:"loop,omitempty"`
	Ending   string   `json:"ending,omitempty"`
}

// chartStep is a passage. A note has one row.
type chartStep struct {
	First  int        `json:"first"`
	Last   int        `json:"last"`
	Note   bool       `json:"note,omitempty"`
	InLoop bool       `json:"inLoop,omitempty"`
	Rows   []chartRow `json:"rows"`
	// Time is that after the passage. It is empty in a run where none passes.
	Time string `json:"time,omitempty"`
	// Changes has, by lane, each actor that the passage leaves different.
	Changes map[int]snapshot `json:"changes,omitempty"`
	// Cells has each cell that the passage leaves different.
	Cells []cellValue `json:"cells,omitempty"`
}

type chartRow struct {
	Lane    int      `json:"lane"`
	Mishap  bool     `json:"mishap,omitempty"`
	Who     string   `json:"who,omitempty"`
	Text    string   `json:"text"`
	Site    string   `json:"site,omitempty"`
	Details []string `json:"details,omitempty"`
	Diff    []string `json:"diff,omitempty"`
}

type point struct {
	Row  int `json:"row"`
	Lane int `json:"lane"`
}

// stroke is a message's way or an attempt's span. Fate says how it ended.
type stroke struct {
	From point  `json:"from"`
	To   point  `json:"to"`
	Fate string `json:"fate"`
}

const noLane = -1

// charter builds a chart from the events, in order.
type charter struct {
	chart
	lanes map[party]int
	// shared is the lane of the actors that have none of their own.
	shared int
	// hidden has the rows that stand for many events.
	hidden map[int]bool
	// flying and working are the strokes that have yet to end, by message.
	flying  map[int]stroke
	working map[actor.ID]map[int]point
	actors  map[party]*actorView
}

func newChart(s story) chart {
	told := s.tell(pageLines)
	b := charter{hidden: map[int]bool{}, flying: map[int]stroke{}, working: map[actor.ID]map[int]point{}, actors: map[party]*actorView{}}
	b.assignLanes(slices.Concat(told...))
	row, cells := 0, newCellView(s)
	var now time.Duration
	timed := slices.ContainsFunc(s.passages, func(p passage) bool { return elapsed(p.events...) > 0 })
	for i, p := range s.passages {
		step := chartStep{First: p.first, Last: p.last, Note: p.note != "", InLoop: s.loop > 0 && p.first >= s.loop}
		if now += elapsed(p.events...); timed {
			step.Time = now.String()
		}
		if step.Note {
			step.Rows = []chartRow{{Lane: noLane, Text: p.note}}
			b.hidden[row] = true
		}
		for j, l := range told[i] {
			if l.isGap() {
				b.hidden[row+j] = true
			}
			step.Rows = append(step.Rows, chartRow{b.lane(subject(l.event)), l.standsOut(), l.who, l.text, strings.TrimSpace(l.site + "  " + l.clock()), l.details, l.diff})
		}
		at := 0
		for j, e := range p.events {
			// An event with no line of its own is drawn on the line before.
			for at+1 < len(told[i]) && told[i][at+1].index <= j {
				at++
			}
			b.trace(e, row+at)
		}
		step.Changes, step.Cells = b.changes(p.events), cells.changes(p.events)
		b.Steps = append(b.Steps, step)
		row += len(step.Rows)
	}
	b.finish(row - 1)
	if b.Ending = s.ending(); s.loop > 0 && len(s.passages) > 0 {
		b.Loop = s.loopNote()
	}
	return b.chart
}

// assignLanes favours the actors nearest the violation.
func (b *charter) assignLanes(lines []line) {
	c, chosen := castOf(lines), map[party]bool{}
	for _, l := range slices.Backward(lines) {
		for _, p := range []party{{id: l.event.Actor}, subject(l.event), peerOf(l.event)} {
			if p.id != actor.Nobody && len(chosen) < maxLanes {
				chosen[p] = true
			}
		}
	}
	b.lanes, b.shared, b.Lanes = map[party]int{}, noLane, []string{}
	for _, p := range c.parties {
		if chosen[p] {
			b.lanes[p] = len(b.Lanes)
			b.Lanes = append(b.Lanes, c.laneName(p))
		}
	}
	if len(c.parties) > maxLanes {
		b.shared = len(b.Lanes)
		b.Lanes = append(b.Lanes, "all others")
	}
}

func (b *charter) lane(p party) int {
	if lane, ok := b.lanes[p]; ok {
		return lane
	}
	if p.id == actor.Nobody {
		return noLane
	}
	return b.shared
}

// trace starts and ends the strokes that an event on the given row does.
func (b *charter) trace(e sched.Event, row int) {
	here, there := point{row, b.lane(subject(e))}, point{row, b.lane(peerOf(e))}
	switch kinds[e.Kind].flight {
	case leavesForPeer:
		b.flying[e.Message] = stroke{From: here, To: there}
	case leavesForSelf:
		b.flying[e.Message] = stroke{From: here, To: here}
	case arrives:
		b.land(e.Message, here, "arrived")
	case isLost:
		if _, ok := b.flying[e.Message]; !ok {
			b.flying[e.Message] = stroke{From: here}
		}
		b.land(e.Message, there, "lost")
	case isCancelled:
		b.land(e.Message, here, "cancelled")
	}
	switch e.Kind {
	case sched.EventHandle:
		if b.working[e.Actor] == nil {
			b.working[e.Actor] = map[int]point{}
		}
		b.working[e.Actor][e.Message] = here
	case sched.EventCommit:
		b.endAttempt(e.Actor, e.Message, row, "committed")
	case sched.EventPreempt, sched.EventRedeliver:
		b.endAttempt(e.Actor, e.Message, row, "abandoned")
	case sched.EventRestart, sched.EventCrash, sched.EventDeath, sched.EventKilled:
		b.endAttempts(e.Actor, row, "abandoned")
	}
}

func (b *charter) land(message int, to point, fate string) {
	if s, ok := b.flying[message]; ok {
		delete(b.flying, message)
		b.Arrows = b.appendVisible(b.Arrows, stroke{s.From, to, fate})
	}
}

func (b *charter) endAttempt(id actor.ID, message, row int, fate string) {
	if from, ok := b.working[id][message]; ok {
		delete(b.working[id], message)
		b.Attempts = b.appendVisible(b.Attempts, stroke{from, point{row, from.Lane}, fate})
	}
}

func (b *charter) endAttempts(id actor.ID, row int, fate string) {
	for _, message := range slices.Sorted(maps.Keys(b.working[id])) {
		b.endAttempt(id, message, row, fate)
	}
}

// finish draws what the end of the run finds under way.
func (b *charter) finish(lastRow int) {
	for _, message := range slices.Sorted(maps.Keys(b.flying)) {
		b.land(message, b.flying[message].To, "flying")
	}
	for _, id := range slices.Sorted(maps.Keys(b.working)) {
		b.endAttempts(id, lastRow, "unfinished")
	}
}

// appendVisible leaves out a stroke that has no lane, or has both ends hidden.
func (b *charter) appendVisible(strokes []stroke, s stroke) []stroke {
	if s.From.Lane == noLane || s.To.Lane == noLane || b.hidden[s.From.Row] && b.hidden[s.To.Row] {
		return strokes
	}
	return append(strokes, s)
}

// changes plays the events on the actors, and returns those they touched.
func (b *charter) changes(events []sched.Event) map[int]snapshot {
	touched := map[int]*actorView{}
	touch := func(id party) *actorView {
		if b.actors[id] == nil {
			b.actors[id] = &actorView{}
		}
		if lane, ok := b.lanes[id]; ok {
			touched[lane] = b.actors[id]
		}
		return b.actors[id]
	}
	for _, e := range events {
		touch(party{id: e.Actor}).apply(e)
		if e.Goroutine != "" {
			touch(subject(e)).follow(e)
		}
		switch e.Kind {
		case sched.EventSpawn:
			touch(peerOf(e)).status = "starting"
		case sched.EventGo:
			touch(party{e.Actor, e.Value})
		case sched.EventRestart, sched.EventCrash, sched.EventDeath, sched.EventKilled:
			for p := range b.lanes {
				if p.id == e.Actor && p.goroutine != "" && b.actors[p] != nil && b.actors[p].status != "dead" {
					touch(p).status = "dead"
				}
			}
		}
	}
	changes := map[int]snapshot{}
	for lane, view := range touched {
		changes[lane] = view.snapshot()
	}
	return changes
}
