package reduce

import (
	"testing"

	"github.com/doubletake-go/doubletake/internal/machine"
)

func actor(id int) machine.Part { return machine.Part{Kind: machine.ActorPart, Index: id} }

func use(id int, p machine.Part, ways ...Way) *Use {
	u := &Use{Mover: actor(id)}
	for _, w := range ways {
		u.Add(p, w)
	}
	return u
}

func TestConflicts(t *testing.T) {
	visible := func(id int) *Use { return &Use{Mover: actor(id), Visible: true} }
	shared := actor(3)
	for name, c := range map[string]struct {
		first, second *Use
		conflict      bool
	}{
		"two reads":                {use(1, shared, Read), use(2, shared, Read), false},
		"a read and a write":       {use(1, shared, Read), use(2, shared, Read, Write), true},
		"writes to other parts":    {use(1, shared, Read, Write), use(2, actor(4), Read, Write), false},
		"a life and a write":       {use(1, shared, ReadLife), use(2, shared, Read, Write), false},
		"a life and a death":       {use(1, shared, ReadLife), use(2, shared, Read, Write, WriteLife), true},
		"two posts":                {use(1, shared, Post), use(2, shared, Post), false},
		"two steps that are seen":  {visible(1), visible(2), true},
		"one step that is visible": {visible(1), use(2, shared, Read, Write), false},
	} {
		t.Run(name, func(t *testing.T) {
			r := NewRelation()
			first, second := r.Learn(c.first), r.Learn(c.second)
			if !r.Outgrown() || first.Conflicts|second.Conflicts != 0 {
				t.Fatal("what was learned was assumed too soon")
			}
			r.Assume()
			if a, b := first.Conflicts&(1<<2) != 0, second.Conflicts&(1<<1) != 0; a != c.conflict || b != c.conflict || r.Outgrown() {
				t.Errorf("the conflicts are %b and %b", first.Conflicts, second.Conflicts)
			}
		})
	}
}

func TestRivalsAndPosters(t *testing.T) {
	r := NewRelation()
	r.Learn(use(1, actor(3), Read, Write))
	r.Learn(use(2, actor(3), Post))
	r.Learn(use(4, machine.Part{Kind: machine.CellPart, Index: 3}, Read, Write))
	if r.Assume(); r.Rivals[3] != 1<<1 || r.Posters[3] != 1<<2 {
		t.Errorf("the rivals are %b and the posters %b", r.Rivals[3], r.Posters[3])
	}
}

func TestChoose(t *testing.T) {
	type conflicts = [64]Processes
	for name, c := range map[string]struct {
		chooser       Chooser
		looping, want Processes
	}{
		"the first by itself":           {Chooser{Live: 0b111, Enabled: 0b111, Keys: 0b111}, 0, 0b001},
		"conflicts are followed":        {Chooser{Conflicts: conflicts{0b010, 0b001}, Live: 0b111, Enabled: 0b111, Keys: 0b111}, 0, 0b011},
		"a set is narrowed":             {Chooser{Conflicts: conflicts{0b010}, Live: 0b111, Enabled: 0b111, Keys: 0b111}, 0, 0b010},
		"through a blocked process":     {Chooser{Conflicts: conflicts{0b010, 0b100, 0b001}, Live: 0b111, Enabled: 0b101, Keys: 0b101}, 0, 0},
		"but not through a dead one":    {Chooser{Conflicts: conflicts{0b010, 0b100, 0b001}, Live: 0b101, Enabled: 0b101, Keys: 0b101}, 0, 0b001},
		"faults alone are not a set":    {Chooser{Live: 0b11, Enabled: 0b11, Keys: 0b10}, 0, 0b10},
		"nor is a process that loops":   {Chooser{Live: 0b11, Enabled: 0b11, Keys: 0b11}, 0b01, 0b10},
		"nor one in conflict with that": {Chooser{Conflicts: conflicts{1: 0b001}, Live: 0b111, Enabled: 0b111, Keys: 0b011}, 0b01, 0},
	} {
		t.Run(name, func(t *testing.T) {
			r := NewRelation()
			r.Looping = c.looping
			if got := c.chooser.Choose(r.Looping); got != c.want {
				t.Errorf("got %03b, want %03b", got, c.want)
			}
		})
	}
}
