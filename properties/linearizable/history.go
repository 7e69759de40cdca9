package linearizable

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/pretty"
)

// history is the observer's state.
//
// Its time is counted in rounds: some calls, then some returns. The order within
// either group cannot matter to a verdict, so it is not kept, and runs that differ
// only in it reach the same state.
type history[S, I, O any] struct {
	// Starts are the ways in which the calls no longer listed can have gone. It is
	// nil while all are listed.
	Starts []start[S, O]
	// Ops are in the order of their rounds, and within one by client and ID.
	Ops []operation[I, O]
}

type operation[I, O any] struct {
	Client actor.ID
	ID     int
	Input  I
	Output O
	// Called and Returned are rounds, from 1. Returned is 0 if it has not.
	Called, Returned int
	GivenUp          bool
}

// start is a state of the model, and the listed calls that it already includes.
type start[S, O any] struct {
	State   S
	Applied map[int]O // their outputs, by index in Ops
}

func (h *history[S, I, O]) round() int {
	if len(h.Ops) == 0 {
		return 0
	}
	return h.Ops[len(h.Ops)-1].Called
}

// open returns the index of the call that a Return would answer, or -1.
func (h *history[S, I, O]) open(client actor.ID, id int) int {
	return slices.IndexFunc(h.Ops, func(o operation[I, O]) bool {
		return o.Client == client && o.ID == id && o.Returned == 0 && !o.GivenUp
	})
}

func (h *history[S, I, O]) call(client actor.ID, id int, input I) {
	if i := h.open(client, id); i >= 0 {
		h.Ops[i].GivenUp = true
	}
	round := h.round()
	if round == 0 || slices.ContainsFunc(h.Ops, func(o operation[I, O]) bool { return o.Returned == round }) {
		round++
	}
	at := len(h.Ops)
	for at > 0 && h.Ops[at-1].Called == round && cmp.Or(cmp.Compare(h.Ops[at-1].Client, client), cmp.Compare(h.Ops[at-1].ID, id)) > 0 {
		at--
	}
	h.Ops = slices.Insert(h.Ops, at, operation[I, O]{Client: client, ID: id, Input: input, Called: round})
}

func (h *history[S, I, O]) finish(i int, output O) {
	h.Ops[i].Output, h.Ops[i].Returned = output, h.round()
}

// recentReturns is how many returned calls stay listed, for a failure to show.
const recentReturns = 4

// stale returns the last round whose returns need not be listed, or 0.
func (h *history[S, I, O]) stale() int {
	var rounds []int
	for _, o := range h.Ops {
		if o.Returned > 0 {
			rounds = append(rounds, o.Returned)
		}
	}
	if len(rounds) <= recentReturns {
		return 0
	}
	slices.Sort(rounds)
	if oldestKept := rounds[len(rounds)-recentReturns]; rounds[0] < oldestKept {
		return oldestKept - 1
	}
	return 0
}

func (o *operation[I, O]) returnedBy(round int) bool { return 0 < o.Returned && o.Returned <= round }

// failure draws the history, which the return of Ops[last] has just broken.
func (h *history[S, I, O]) failure(last int) error {
	var b strings.Builder
	culprit := &h.Ops[last]
	fmt.Fprintf(&b, "no order of the calls explains why actor %d got %s for %s", culprit.Client, pretty.Format(culprit.Output), pretty.Format(culprit.Input))
	if h.Starts != nil {
		fmt.Fprintf(&b, "\nearlier calls left the state at %s", h.describeStarts())
	}
	highest := slices.MaxFunc(h.Ops, func(x, y operation[I, O]) int { return cmp.Compare(x.Client, y.Client) }).Client
	for i, o := range h.Ops {
		fmt.Fprintf(&b, "\nactor %-*d  %s  %s", len(fmt.Sprint(highest)), o.Client, o.bar(h.round()), pretty.Format(o.Input))
		if o.Returned == 0 {
			b.WriteString(" has not returned")
		} else {
			b.WriteString(" returned " + pretty.Format(o.Output))
		}
		if i == last {
			b.WriteString("  <- impossible")
		}
	}
	return errors.New(b.String())
}

func (h *history[S, I, O]) describeStarts() string {
	var states []string
	for _, s := range h.Starts {
		states = append(states, pretty.Format(s.State))
	}
	slices.Sort(states)
	const most = 8
	if states = slices.Compact(states); len(states) > most {
		states = append(states[:most], fmt.Sprintf("one of %d more", len(states)-most))
	}
	return strings.Join(states, " or ")
}

// bar shows when the call was open, on a line of so many rounds.
func (o *operation[I, O]) bar(rounds int) string {
	const width = 4
	last, line, end := o.Returned, "-", "|"
	if last == 0 {
		last, line, end = rounds, ".", "."
	}
	return strings.Repeat(" ", width*(o.Called-1)) + "|" + strings.Repeat(line, width*(last-o.Called+1)-2) + end + strings.Repeat(" ", width*(rounds-last))
}
