package machine

import (
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
)

// A step that puts a message straight in another actor's inbox reads both actors,
// so a search would have to learn it for every pair of their situations. Such a
// handover usually falls into halves that do not affect each other: Receive, and
// the rest of the step with Footprint.HandedOver set. The footprints of the two
// tell whether it did.

// Handover returns the message that a move begins by handing over, if it does.
// The answer depends on the mover's part alone.
func (w *World) Handover(mv Move) (posting Posting, ok bool) {
	// These faults make what arrives depend on more than the sender.
	budget := &w.m.Faults
	if mv.Kind != schedule.Run || !w.m.Delivery.Immediate() || w.m.partitions() || w.m.Mail != 0 || w.m.Clock != nil || budget[schedule.Drop] > 0 || budget[schedule.Duplicate] > 0 {
		return posting, false
	}
	at := w.peek(mv.Actor).threads[mv.Index].at
	if at.Op != script.Send || at.Target < 1 || at.Target == mv.Actor || at.Target >= len(w.peekActors()) {
		return posting, false
	}
	l := w.newLetter(mv.Actor, at)
	return Posting{To: Part{ActorPart, at.Target}, Hash: l.hash(), letters: []letter{l}}, true
}

// Receive plays the recipient's half of a handover that is Enabled, to a living actor.
func (w *World) Receive(posting *Posting, d Decider) {
	w.beginStep(d)
	w.arrive(posting.letters...)
}
