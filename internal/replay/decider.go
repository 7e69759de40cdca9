package replay

import (
	"fmt"
	"slices"

	"github.com/doubletake-go/doubletake/internal/machine"
	"github.com/doubletake-go/doubletake/internal/schedule"
)

// prompter answers from a schedule. Where the schedule has no fitting answer it
// gives the harmless one, and notes the first such misfit.
type prompter struct {
	// upcoming holds each actor's choices that are still to be played, so that
	// user code runs ahead on the right ones.
	upcoming map[int][]int
	step     *schedule.Step
	chosen   int
	struck   int
	misfit   error
}

func newPrompter(steps []schedule.Step) *prompter {
	p := &prompter{upcoming: map[int][]int{}}
	for i := range steps {
		if s := &steps[i]; len(s.Choices) > 0 {
			p.upcoming[s.Actor] = append(p.upcoming[s.Actor], s.Choices...)
		}
	}
	return p
}

func (p *prompter) begin(s *schedule.Step) { p.step, p.chosen, p.struck, p.misfit = s, 0, 0, nil }

// end closes the step, played or not.
func (p *prompter) end() {
	s := p.step
	if left := len(s.Choices) - p.chosen; left > 0 {
		p.upcoming[s.Actor] = p.upcoming[s.Actor][left:]
		p.complain("it has answers for %d calls of Choose, and the step made %d", len(s.Choices), p.chosen)
	}
	if p.struck < len(s.Strikes) {
		strike := s.Strikes[p.struck]
		p.complain("it has a %v after %d operations, where none can strike or the budget is spent", strike.Kind, strike.At)
	}
}

func (p *prompter) complain(format string, args ...any) {
	if p.misfit == nil {
		p.misfit = fmt.Errorf(format, args...)
	}
}

func (p *prompter) Choose(actor, n int) int {
	if p.chosen == len(p.step.Choices) {
		p.complain("it has answers for %d calls of Choose, and the step made more", p.chosen)
		return 0
	}
	choice := p.step.Choices[p.chosen]
	p.chosen++
	p.upcoming[actor] = p.upcoming[actor][1:]
	if choice >= n {
		p.complain("it answers Choose(%d) with %d", n, choice)
	}
	return min(choice, n-1)
}

func (p *prompter) Offset(actor, n int) int { return p.Choose(actor, n) }

func (p *prompter) Foresee(actor, skip, n int) int {
	if choices := p.upcoming[actor]; skip < len(choices) {
		return min(choices[skip], n-1)
	}
	return 0
}

func (p *prompter) Strike(at int, offered machine.Kinds) (schedule.Kind, bool) {
	if p.struck < len(p.step.Strikes) {
		if s := p.step.Strikes[p.struck]; s.At == at && offered.Has(s.Kind) {
			p.struck++
			return s.Kind, true
		}
	}
	return 0, false
}

func (p *prompter) Split(living []int) []int {
	if p.step.Kind == schedule.Partition && len(p.step.Strikes) > 0 {
		p.struck = 1
	}
	var want []int
	if p.struck > 0 {
		want = p.step.Strikes[p.struck-1].Group
	}
	group := schedule.Side(want, living)
	if !slices.Equal(group, want) {
		p.complain("it partitions off the actors %v, and the living ones are %v", want, living)
	}
	return group
}
