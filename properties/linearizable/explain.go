package linearizable

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/pretty"
)

// recentReturns is how many returns before the impossible one a failure shows.
const recentReturns = 4

// explain draws the calls that led to a failure. The observer's state has forgotten
// them, so it works from the events of the run, of which the last is impossible.
func (m Model[S, I, O]) explain(events []machine.Emission) error {
	var all histories[S, I, O]
	var h *history[S, I, O]
	var last int
	for _, e := range events {
		id, payload, isCall := e.Event.(event).parts()
		if h, last = all.open(e.From, id); !isCall {
			h.finish(last, as[O](payload, e.From, "Return"))
			continue
		}
		if h != nil {
			h.Ops[last].GivenUp = true
		}
		input := as[I](payload, e.From, "Call")
		all.of(m.key(input)).call(e.From, id, input)
	}

	var b strings.Builder
	culprit := h.Ops[last]
	b.WriteString(culprit.impossible().Error())
	if m.Key != nil {
		fmt.Fprintf(&b, "\nthese are the calls with the key %q", h.Key)
	}
	h.Ops[last].Returned = 0
	hidden := 0
	if rounds := h.returns(); len(rounds) > recentReturns {
		hidden = rounds[len(rounds)-recentReturns] - 1
	}
	if hidden > 0 {
		b.WriteString("\nearlier calls " + newStepper(m).describe(h, hidden))
	}
	h.Ops[last] = culprit
	h.draw(&b, hidden, last)
	return errors.New(b.String())
}

func (o *operation[I, O]) impossible() error {
	return fmt.Errorf("no order of the calls explains why actor %d got %s for %s", o.Client, pretty.Format(o.Output), pretty.Format(o.Input))
}

// describe says what states the model can be in at the end of a round.
func (s *stepper[S, I, O]) describe(h *history[S, I, O], round int) string {
	g := newOrders(s, h, round, true)
	if !g.findAll(workOfVerdict / 4) {
		return "are left out"
	}
	var states []string
	seen := map[number]bool{}
	for _, n := range g.nodes {
		if state := n.number(0); n.owed == 0 && !seen[state] {
			seen[state], states = true, append(states, s.values[state].String())
		}
	}
	slices.Sort(states)
	const most = 8
	if states = slices.Compact(states); len(states) > most {
		states = append(states[:most], fmt.Sprintf("one of %d more", len(states)-most))
	}
	return "left the state at " + strings.Join(states, " or ")
}

// draw writes a line for each call that had not returned by the hidden round.
func (h *history[S, I, O]) draw(b *strings.Builder, hidden, culprit int) {
	shown := slices.DeleteFunc(slices.Clone(h.Ops), func(o operation[I, O]) bool { return o.returnedBy(hidden) })
	highest := slices.MaxFunc(shown, func(x, y operation[I, O]) int { return cmp.Compare(x.Client, y.Client) }).Client
	for i, o := range h.Ops {
		if o.returnedBy(hidden) {
			continue
		}
		fmt.Fprintf(b, "\nactor %-*d  %s  %s", len(fmt.Sprint(highest)), o.Client, o.after(hidden).bar(h.round()-hidden), pretty.Format(o.Input))
		if o.Returned == 0 {
			b.WriteString(" has not returned")
		} else {
			b.WriteString(" returned " + pretty.Format(o.Output))
		}
		if i == culprit {
			b.WriteString("  <- impossible")
		}
	}
}

// bar shows when the call was open, on a line of so many rounds.
func (o operation[I, O]) bar(rounds int) string {
	const width = 4
	last, line, end := o.Returned, "-", "|"
	if last == 0 {
		last, line, end = rounds, ".", "."
	}
	return strings.Repeat(" ", width*(o.Called-1)) + "|" + strings.Repeat(line, width*(last-o.Called+1)-2) + end + strings.Repeat(" ", width*(rounds-last))
}
