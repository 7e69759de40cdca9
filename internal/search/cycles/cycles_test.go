package cycles

import (
	"fmt"
	"slices"
	"testing"

	"github.com/doubletake-go/doubletake/internal/schedule"
)

func TestComponentsComeAfterThoseTheyLeadTo(t *testing.T) {
	edges := [][]int32{0: {1}, 1: {2}, 2: {1, 3}, 3: {4}, 4: {4}}
	var got []string
	c := Components{
		Successors: func(to []int32, v int32) []int32 { return append(to, edges[v]...) },
		Found: func(members []int32, cyclic bool) bool {
			got = append(got, fmt.Sprint(members, cyclic))
			return true
		},
	}
	c.From(0)
	c.From(2)
	if want := []string{"[4] true", "[3] false", "[1 2] true", "[0] false"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// A step serves a task. If it leads to -1, it leaves the component.
type step struct{ from, to, task int }

func graph(steps []step) (vertices []*Vertex) {
	for _, s := range steps {
		for len(vertices) <= max(s.from, s.to) {
			vertices = append(vertices, &Vertex{Hash: uint64(len(vertices))})
		}
		v, task := vertices[s.from], uint64(s.task)
		if v.Enabled = append(v.Enabled, task); s.to >= 0 {
			v.Arcs = append(v.Arcs, Arc{vertices[s.to], []uint64{task}, &schedule.Step{Actor: s.task}})
		}
	}
	return vertices
}

func TestFair(t *testing.T) {
	for name, c := range map[string]struct {
		steps []step
		fair  []uint64
		loop  []int // the tasks served on the way round from vertex 0
	}{
		"one task":                       {[]step{{0, 0, 1}}, []uint64{0}, []int{1}},
		"two tasks take turns":           {[]step{{0, 0, 1}, {0, 1, 2}, {1, 0, 1}}, []uint64{0, 1}, []int{1, 2, 1}},
		"a way out is always open":       {[]step{{0, 0, 1}, {0, -1, 2}}, nil, nil},
		"a way out is sometimes open":    {[]step{{0, 1, 1}, {1, 0, 1}, {1, -1, 2}}, nil, nil},
		"a smaller cycle avoids the way": {[]step{{0, 0, 1}, {0, 1, 1}, {1, 0, 1}, {1, -1, 2}}, []uint64{0}, []int{1}},
		"the smaller cycle starves":      {[]step{{0, 0, 1}, {0, 1, 3}, {1, 0, 1}, {1, -1, 2}}, nil, nil},
	} {
		t.Run(name, func(t *testing.T) {
			vertices := graph(c.steps)
			var fair []uint64
			var loop []int
			for _, v := range Fair(vertices, func() bool { return false }) {
				fair = append(fair, v.Hash)
			}
			if fair != nil {
				for _, s := range LoopThrough(vertices[0]) {
					loop = append(loop, s.Actor)
				}
			}
			if slices.Sort(fair); !slices.Equal(fair, c.fair) || !slices.Equal(loop, c.loop) {
				t.Errorf("got the fair vertices %v and the loop %v, want %v and %v", fair, loop, c.fair, c.loop)
			}
		})
	}
}
