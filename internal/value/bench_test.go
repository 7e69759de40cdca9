package value

import "testing"

func BenchmarkValues(b *testing.B) {
	var log struct{ entries []*message }
	for i := range uint64(20) {
		log.entries = append(log.entries, &message{Term: new(i), Index: new(i), Data: []byte("payload")})
	}
	for _, c := range []struct {
		name  string
		value any
	}{
		{"flat", padded{a: true, b: 7}},
		{"slice", []int{1, 2, 3, 4, 5}},
		{"map", map[int]bool{1: true, 2: false, 3: true, 4: true, 5: false}},
		{"protobuf", log},
		{"ring", ring(20)},
	} {
		table := NewTable()
		v := intern(b, table, func() any { return c.value })
		b.Run("Intern/"+c.name, func(b *testing.B) {
			for b.Loop() {
				table.Intern(c.value)
			}
		})
		b.Run("Copy/"+c.name, func(b *testing.B) {
			for b.Loop() {
				v.Copy()
			}
		})
	}
}

func BenchmarkInternNew(b *testing.B) {
	table := NewTable()
	for i := int64(0); b.Loop(); i++ {
		if i%1000 == 0 {
			table = NewTable()
		}
		table.Intern(padded{b: i})
	}
}

func BenchmarkSettle(b *testing.B) {
	table := NewTable()
	for b.Loop() {
		table.Settle(false, func() {})
	}
}

// BenchmarkRun is one attempt on a state that holds a slice, which Init has either
// made or captured.
func BenchmarkRun(b *testing.B) {
	captured := []int{1, 2, 3, 4, 5}
	for name, init := range map[string]func(any) any{
		"made":     func(any) any { return cons{1, []int{1, 2, 3, 4, 5}} },
		"captured": func(any) any { return cons{1, captured} },
	} {
		b.Run(name, func(b *testing.B) {
			table := NewTable()
			state := mustRun(b, table, 1, nil, init)
			for b.Loop() {
				run(table, 1, state, func(state any) any { return state })
			}
		})
	}
}
