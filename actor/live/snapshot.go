package live

import (
	"reflect"

	"github.com/doubletake-go/doubletake/internal/value"
)

// snapshot holds a value that several goroutines start from and may each change
// in place: a cell's, or the state of a Concurrent actor. Sharing it would turn a
// program that passed its check into a data race.
type snapshot struct {
	scalar any
	deep   *value.Value
}

// takeSnapshot panics, as misuse, on a value that the simulator refuses too.
func takeSnapshot(what string, declared reflect.Type, v any) snapshot {
	if kind := reflect.ValueOf(v).Kind(); kind <= reflect.Complex128 || kind == reflect.String {
		return snapshot{scalar: v}
	}
	// A table of its own, because a table never forgets.
	deep, err := value.NewTable().InternKeepingErrors(v, declared)
	if err != nil {
		panic(misuse("%s cannot be copied: %v", what, err))
	}
	return snapshot{deep: deep}
}

// copy returns a value that is the caller's to change.
func (s snapshot) copy() any {
	if s.deep == nil {
		return s.scalar
	}
	return s.deep.Copy()
}
