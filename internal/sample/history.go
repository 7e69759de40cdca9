package sample

import "github.com/doubletake-go/doubletake/internal/machine"

// size measures a run.
type size struct {
	// length is in steps, as far as a strategy is in charge.
	length int
	actors int
	// sites is the weight of the sites at which each fault could have struck.
	sites siteWeights
	// brief says that the run soon came to an end of its own, and so did not idle.
	brief bool
}

// history remembers the size of recent runs. Faults and changes of priority are
// spread over a run of such a size, which a coin tossed at each step would not
// do: it would spend them all near the start.
type history struct {
	recent [8]size
	runs   int
}

const briefRun = 200

func (h *history) add(r *machine.Run, ended bool, plan *faultPlan) {
	previous := &h.recent[(h.runs+len(h.recent)-1)%len(h.recent)]
	entry := &h.recent[h.runs%len(h.recent)]
	length := r.Len
	entry.actors, _ = r.Size()
	entry.length, entry.sites, entry.brief = min(length, fairAfter), plan.passed, ended && length < briefRun
	if plan.calmSince > 0 && !previous.brief {
		entry.brief = false // It may be a fault that ended it.
	}
	for _, i := range plan.kinds {
		for scale := range scales {
			if plan.exhausted[i] { // Its sites were no longer offered, so the count is short.
				entry.sites[scale][i] = max(entry.sites[scale][i], previous.sites[scale][i])
			}
		}
	}
	h.runs++
}

// guess returns a size that the next run may well have.
func (h *history) guess(d *dice) size {
	if h.runs == 0 {
		return size{length: 8 << d.below(6)}
	}
	return h.recent[d.below(min(h.runs, len(h.recent)))]
}
