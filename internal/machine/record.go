package machine

import (
	"slices"

	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/value"
)

// Record makes a move as Step does, and returns it with the decisions made.
func (w *World) Record(mv Move, d Decider) schedule.Step {
	r := &w.recorder
	*r = recorder{Decider: d, step: describe(w, mv)}
	if mv.Kind == schedule.Partition {
		r.step.Strikes = []schedule.Strike{{Kind: schedule.Partition}}
	}
	w.Step(mv, r)
	r.step.Span = w.Elapsed
	return r.step
}

type recorder struct {
	Decider
	step schedule.Step
}

func (r *recorder) Choose(actor, n int) int { return r.chose(r.Decider.Choose(actor, n)) }
func (r *recorder) Offset(actor, n int) int { return r.chose(r.Decider.Offset(actor, n)) }

func (r *recorder) chose(choice int) int {
	r.step.Choices = append(r.step.Choices, choice)
	return choice
}

func (r *recorder) Strike(at int, offered Kinds) (schedule.Kind, bool) {
	kind, struck := r.Decider.Strike(at, offered)
	if struck {
		r.step.Strikes = append(r.step.Strikes, schedule.Strike{At: at, Kind: kind})
	}
	return kind, struck
}

func (r *recorder) Split(living []int) []int {
	group := r.Decider.Split(living)
	r.step.Strikes[len(r.step.Strikes)-1].Group = group
	return group
}

// describe names a move in terms that outlive this world.
func describe(w *World, mv Move) schedule.Step {
	s := schedule.Step{Kind: mv.Kind, Actor: mv.Actor}
	switch a := w.peek(mv.Actor); mv.Kind.Subject() {
	case schedule.AThread:
		s.Index, s.Hint = mv.Index, a.threads[mv.Index].hash()
	case schedule.ALetter, schedule.ATimer:
		letters := a.letters(mv.Kind)
		l := &letters[mv.Index]
		if s.Hint, s.Genus, s.Left = l.identity(), l.genus(), l.left; mv.Kind == schedule.Arrive {
			s.From = int(l.from)
		}
		for i := range mv.Index {
			if letters[i].from == l.from {
				s.Index++
			}
		}
	}
	return s
}

func (l *letter) genus() uint64 {
	if t := l.message.Type(); t != nil {
		return value.HashString(t.String())
	}
	return 1
}

// Resolve finds the move that a step names, which need not be Ready. If loosely is set, it prefers
// the thread or letter that matches the step's Hint to the one at the step's position, and failing
// that accepts a letter with the same type of message.
func (w *World) Resolve(s *schedule.Step, loosely bool) (mv Move, ok bool) {
	mv = Move{Kind: s.Kind, Actor: s.Actor}
	switch a := w.peek(s.Actor); s.Kind.Subject() {
	case schedule.InAProcess:
		mv.Index = s.Index
		return mv, w.procs != nil
	case schedule.TheSystem:
		if s.Kind == schedule.Alarm || s.Kind == schedule.Expire {
			return mv, w.procs != nil
		}
		if s.Kind == schedule.Wait {
			if mv.Span = s.Span; loosely && w.m.Clock != nil {
				mv.Span = min(mv.Span, w.Outlook().Most)
			}
			return mv, w.m.Clock != nil
		}
		offered, ok := w.NetworkMove()
		return mv, ok && offered == mv
	case schedule.ALetter, schedule.ATimer:
		mv.Index = findLetter(a.letters(s.Kind), s, loosely, s.Kind == schedule.Arrive && w.m.Delivery == ordered)
		return mv, mv.Index >= 0 && w.m.listens(a) && w.m.admits(a, &a.letters(s.Kind)[mv.Index])
	case schedule.AThread:
		mv.Index = s.Index
		hinted := func(t thread) bool { return t.hash() == s.Hint }
		if loosely && (s.Index >= len(a.threads) || len(a.threads) > 1 && !hinted(a.threads[s.Index])) {
			mv.Index = max(0, slices.IndexFunc(a.threads, hinted))
		}
	}
	w.offered = w.FaultMoves(w.Moves(w.offered[:0], s.Actor), s.Actor)
	return mv, slices.Contains(w.offered, mv)
}

// findLetter returns the index of the letter that fits a step best, or -1.
func findLetter(letters []letter, s *schedule.Step, loosely, headOnly bool) int {
	found, best, position := -1, 0, 0
	for i := range letters {
		l := &letters[i]
		if s.Kind == schedule.Arrive && int(l.from) != s.From {
			continue
		}
		fit := bit(position == s.Index)
		switch {
		case !loosely || s.Hint == 0:
		case l.identity() == s.Hint:
			fit += 4 + 2*bit(l.left == s.Left)
		case l.genus() == s.Genus:
			fit += 2
		default:
			fit = 0
		}
		if fit > best {
			found, best = i, fit
		}
		if position++; headOnly {
			break
		}
	}
	return found
}
