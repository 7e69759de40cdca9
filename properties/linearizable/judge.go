package linearizable

import (
	"cmp"
	"slices"

	"github.com/doubletake-go/doubletake/actor"
)

// Of these limits only workOfVerdict can end a check. The others say when listing
// the ways costs more than it saves.
const (
	fewAwaited     = 6  // calls that may still return, in a history that is summarized whole
	fewestToShrink = 16 // returns, in a history whose older half is summarized
	mostWays       = 512

	workOfWhole   = 5_000 * workOfEdge
	workOfHalf    = 100_000 * workOfEdge
	workOfVerdict = 4_000_000 * workOfEdge
)

// judge reports whether some order of the calls explains the history, which it
// makes as short as it can.
func (s *stepper[S, I, O]) judge(h *history[S, I, O]) bool {
	if holds, done := s.summarizeAll(h); done {
		return holds
	}
	found, known := newOrders(s, h, h.round(), true).findOne(workOfVerdict)
	if !known {
		panic(misuse("whether the history is linearizable is still unknown after millions of tries; split it with Model.Key, or have fewer calls open at once, counting those given up"))
	}
	// Most calls that overlap the older half have returned, and their outputs rule out
	// most ways.
	if rounds := h.returns(); found && len(rounds) >= fewestToShrink && timeToTry(len(rounds)) {
		holds, done := s.summarize(h, rounds[len(rounds)/2-1], workOfHalf)
		return holds || !done
	}
	return found
}

// summarizeAll leaves only the open calls in the history, if that is cheap.
func (s *stepper[S, I, O]) summarizeAll(h *history[S, I, O]) (holds, done bool) {
	if h.awaited() > fewAwaited || !timeToTry(len(h.returns())) {
		return false, false
	}
	return s.summarize(h, h.round(), workOfWhole)
}

// timeToTry reports whether to try a summary of a history with so many returns. Each
// that fails doubles the wait for the next, so that little work is done in vain.
func timeToTry(returns int) bool { return returns&(returns-1) == 0 }

// summarize replaces the calls that returned by a round with the ways in which they
// can have gone. It changes nothing if there are none, or if a limit stops it.
func (s *stepper[S, I, O]) summarize(h *history[S, I, O], round, limit int) (holds, done bool) {
	g := newOrders(s, h, round, false)
	if !g.findAll(limit) {
		return false, false
	}
	places := g.frontier()
	if len(places) == 0 || len(places) > mostWays {
		return false, len(places) == 0
	}
	var kept []int
	for i := range g.calls {
		c := &g.calls[i]
		spent := c.spare && !slices.ContainsFunc(places, func(p place) bool { return !p.has(c) })
		if !c.due && !spent {
			kept = append(kept, i)
		}
	}
	for i := len(g.calls); i < len(h.Ops); i++ {
		kept = append(kept, i)
	}
	h.Ops = s.relist(h.Ops, kept, round)
	h.Ways = g.ways(places, kept)
	return true, true
}

// relist sorts the indexes of the calls that are kept into their new order, and
// returns those calls. Who made a call that was given up no longer matters.
func (s *stepper[S, I, O]) relist(ops []operation[I, O], kept []int, round int) (listed []operation[I, O]) {
	for _, i := range kept {
		if ops[i] = ops[i].after(round); ops[i].GivenUp {
			ops[i].Client, ops[i].ID = actor.Nobody, 0
		}
	}
	slices.SortStableFunc(kept, func(a, b int) int {
		if order := ops[a].compare(&ops[b]); order != 0 {
			return order
		}
		return cmp.Compare(s.hash(s.number(ops[a].Input)), s.hash(s.number(ops[b].Input)))
	})
	for _, i := range kept {
		listed = append(listed, ops[i])
	}
	return listed
}

// ways turns places into ways, in an order that depends only on their content.
func (g *orders[S, I, O]) ways(places []place, kept []int) []way[S, O] {
	type sortable struct {
		way[S, O]
		key []uint64
	}
	all := make([]sortable, len(places))
	for i, p := range places {
		w := &all[i]
		w.State, w.key = g.state(p.number(0)), []uint64{g.hash(p.number(0))}
		for op, old := range kept {
			if old >= len(g.calls) || !p.has(&g.calls[old]) {
				continue
			}
			e := effect[O]{Op: op}
			w.key = append(w.key, uint64(op))
			if slot := g.calls[old].slot; slot > 0 {
				e.Output, e.HasOutput = g.output(p.number(slot)), true
				w.key = append(w.key, g.hash(p.number(slot)))
			}
			w.Effects = append(w.Effects, e)
		}
	}
	if len(all) == 1 && all[0].Effects == nil && places[0].number(0) == g.number(g.model.Init) {
		return nil
	}
	slices.SortFunc(all, func(a, b sortable) int { return slices.Compare(a.key, b.key) })
	ways := make([]way[S, O], len(all))
	for i := range all {
		ways[i] = all[i].way
	}
	return ways
}
