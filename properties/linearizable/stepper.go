package linearizable

import (
	"reflect"

	"github.com/doubletake-go/doubletake/internal/seam"
	"github.com/doubletake-go/doubletake/internal/value"
)

// A number stands for a state, an input or an output. Equal values get the same one.
type number uint32

// stepper runs a model on numbers, and takes each step only once.
type stepper[S, I, O any] struct {
	model   Model[S, I, O]
	table   *value.Table
	values  []*value.Value // by number
	numbers map[*value.Value]number
	steps   map[[2]number][2]number // from a state and an input to a state and an output
}

func newStepper[S, I, O any](m Model[S, I, O]) *stepper[S, I, O] {
	table := value.NewTable()
	table.Clip = true // Outputs that differ only in spare capacity are one output.
	return &stepper[S, I, O]{model: m, table: table, numbers: map[*value.Value]number{}, steps: map[[2]number][2]number{}}
}

// number keeps the identity of errors, so that Step can compare them with ==.
func (s *stepper[S, I, O]) number(v any) number {
	snapshot, err := s.table.InternKeepingErrors(v, nil)
	if err != nil {
		panic(misuse("a state or an output of the model cannot be checked: %v", err))
	}
	n, known := s.numbers[snapshot]
	if !known {
		n, s.values = number(len(s.values)), append(s.values, snapshot)
		s.numbers[snapshot] = n
	}
	return n
}

// hash orders values by their content, where numbers order them by arrival.
func (s *stepper[S, I, O]) hash(n number) uint64 { return s.values[n].Hash }

func (s *stepper[S, I, O]) state(n number) S  { return seam.As[S](s.values[n].Copy()) }
func (s *stepper[S, I, O]) output(n number) O { return seam.As[O](s.values[n].Copy()) }

func (s *stepper[S, I, O]) step(state, input number) (next, output number) {
	result, known := s.steps[[2]number{state, input}]
	if !known {
		next, output := s.model.Step(s.state(state), seam.As[I](s.values[input].Copy()))
		result = [2]number{s.number(next), s.number(output)}
		s.steps[[2]number{state, input}] = result
	}
	return result[0], result[1]
}

// sameOutput overlooks what numbers tell apart and a client cannot: which parts
// of an output share memory, and where an error was made.
func (s *stepper[S, I, O]) sameOutput(a, b number) bool {
	return a == b || reflect.DeepEqual(s.values[a].Peek(), s.values[b].Peek())
}
