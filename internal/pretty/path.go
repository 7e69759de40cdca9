package pretty

import (
	"slices"
	"strconv"
	"strings"
)

// A Path leads from the top of a value to a part of it. The nil path is empty.
type Path struct {
	parent *Path
	last   string // such as .name or [3]
}

func (p *Path) To(label string) *Path { return &Path{p, label} }

func (p *Path) Index(i int) *Path { return p.To("[" + strconv.Itoa(i) + "]") }

// String leaves out the middle of a long path.
func (p *Path) String() string {
	const ends = 8
	var labels []string
	for ; p != nil; p = p.parent {
		labels = append(labels, p.last)
	}
	slices.Reverse(labels)
	if n := len(labels); n > 3*ends {
		labels = slices.Replace(labels, ends, n-ends, ".("+strconv.Itoa(n-2*ends)+" more)")
	}
	return strings.TrimPrefix(strings.Join(labels, ""), ".")
}
