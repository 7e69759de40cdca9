package script

// spread keeps a bounded number of the items that it is offered, evenly spaced
// from the first to the latest. Each time that it fills, it drops every other
// item and from then on takes half as many.
type spread[T any] struct {
	items    []T
	offered  int
	halvings uint
}

// wants counts one more item, and reports whether to add it.
func (s *spread[T]) wants() bool {
	s.offered++
	return (s.offered-1)&(1<<s.halvings-1) == 0
}

// add keeps an item that was wanted.
func (s *spread[T]) add(item T, limit int) {
	if len(s.items) >= limit {
		half := (len(s.items) + 1) / 2
		for i := range half {
			s.items[i] = s.items[2*i]
		}
		s.items = s.items[:half]
		s.halvings++
	}
	s.items = append(s.items, item)
}

// complete reports whether every item offered is still there.
func (s *spread[T]) complete() bool { return s.halvings == 0 }
