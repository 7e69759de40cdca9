package detour

import (
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
)

// Everything in this file gives saved seeds their meaning, and may never change.

// turnEvery is how often at one instant the goroutines go first, and another actor
// begins the round, so that nobody starves.
const turnEvery = 64

// slowAfter is how many steps at one instant make the network slow. Two processes that
// answer each other at once would otherwise hold the clock for as long as they go on.
const slowAfter = 5000

// ending is the end of a pause or a partition, at the time that its detour gave.
type ending struct {
	step schedule.Step
	at   time.Duration
}

// usual returns the move to make if there is no detour: the end of a fault, a timer
// that is due, the network's move, an actor's, the goroutine that has been ready longest,
// or a wait.
func (d *driver) usual() (machine.Move, machine.Readiness) {
	r := d.run
	if mv, ok := d.endingBy(r.Now()); ok {
		return mv, machine.Enabled
	}
	if alarm := (machine.Move{Kind: schedule.Alarm}); r.Ready(alarm) == machine.Enabled {
		return alarm, machine.Enabled
	}
	next, runnable := r.NextGoroutine(false)
	if !runnable || d.nth%turnEvery != turnEvery-1 {
		if mv, ok := r.NextOnNetwork(); ok {
			return mv, machine.Enabled
		}
		if d.moves = d.actorMoves(d.moves[:0], true); len(d.moves) > 0 {
			return d.moves[0], machine.Enabled
		}
	}
	if runnable {
		return next, machine.Enabled
	}
	if !d.sawCut && r.Settle() {
		return d.usual()
	}
	outlook := r.Outlook()
	if outlook.Ready == machine.Enabled {
		span := min(outlook.Most, d.soonest)
		for _, e := range d.endings {
			span = min(span, e.at-r.Now())
		}
		return machine.Move{Kind: schedule.Wait, Span: span}, machine.Enabled
	}
	if outlook.Ready == machine.Cut || d.sawCut {
		return machine.Move{}, machine.Cut
	}
	// Time cannot pass, so nothing is gained by putting anything off.
	if mv, ok := d.endingBy(never); ok {
		return mv, machine.Enabled
	}
	if mv, ok := r.NextGoroutine(true); ok {
		return mv, machine.Enabled
	}
	return machine.Move{}, machine.Blocked
}

const never = time.Duration(1<<63 - 1)

// endingBy returns the end of a fault that is due by then. It forgets those that a
// restart or a death has overtaken.
func (d *driver) endingBy(now time.Duration) (machine.Move, bool) {
	for i := 0; i < len(d.endings); i++ {
		e := &d.endings[i]
		if mv, ok := d.run.Resolve(&e.step, false); !ok || d.run.Ready(mv) != machine.Enabled {
			d.endings = slices.Delete(d.endings, i, i+1)
			i--
		} else if e.at <= now {
			return mv, true
		}
	}
	return machine.Move{}, false
}

// actorMoves appends the actors' moves that are to happen now, or only the first. It
// notes when the soonest of the others is to.
func (d *driver) actorMoves(moves []machine.Move, firstOnly bool) []machine.Move {
	r := d.run
	last, _ := r.Size()
	d.soonest, d.sawCut = never, false
	if last == 0 && r.Idle(0) {
		return moves // The usual case under CheckGoroutines, so it skips the division below.
	}
	for i := range last + 1 {
		id := (i + d.nth/turnEvery) % (last + 1)
		if r.Idle(id) {
			continue
		}
		d.offered = r.Moves(d.offered[:0], id)
		for _, mv := range d.offered {
			ready := r.Ready(mv)
			if d.sawCut = d.sawCut || ready == machine.Cut; ready != machine.Enabled || mv.Kind == schedule.Resume {
				continue
			}
			if delay := d.delay(mv); delay > 0 {
				d.soonest = min(d.soonest, delay)
			} else if moves = append(moves, mv); firstOnly {
				return moves
			}
		}
	}
	return moves
}

// delay returns how much longer a message is on its way. Its latency is drawn from a hash of its
// link and its deadline, so every call finds the same latency.
func (d *driver) delay(mv machine.Move) time.Duration {
	slack, clock := d.run.Slack(mv), d.m.Clock
	if slack == 0 {
		return 0
	}
	latency := d.run.Latency(value.Mix(d.run.Link(mv), uint64(d.run.Now()+slack)))
	return max(0, latency-(clock.Latency-slack))
}

// Foresee implements machine.Decider. With no noise every choice is 0.
func (d *driver) Foresee(actor, skip, n int) int {
	if d.noise == 0 {
		return 0
	}
	return int(value.Mix(value.Mix(d.noise, uint64(actor)), uint64(d.chosen[actor]+skip)) % uint64(n))
}

// Choose implements machine.Decider.
func (d *driver) Choose(actor, n int) int {
	choice := d.Foresee(actor, 0, n)
	d.chosen[actor]++
	return choice
}

// Offset implements machine.Decider.
func (d *driver) Offset(actor, n int) int {
	if d.noise == 0 {
		return 0
	}
	random := value.Mix(^d.noise, uint64(actor))
	return [...]int{0, n - 1, int(random >> 8 % uint64(n))}[random%3]
}
