package sample

import (
	"reflect"

	"github.com/doubletake-go/doubletake/internal/machine"
)

// places numbers the places of a program in the order in which they are met. A
// place holds addresses, and one line may be compiled to several, so only these
// numbers may decide anything: they are the same in every build.
type places struct {
	numbers map[machine.Place]uint64
	byLine  map[line]uint64
	// recent spares most moves the cost of a map.
	recent [1024]struct{ situation, number uint64 }
}

type line struct {
	site    string
	past    bool
	message reflect.Type
}

// of returns the number of a move's place, which is 0 if the move has none.
func (p *places) of(w *machine.World, mv machine.Move) uint64 {
	situation := w.Situation(mv)
	if situation == 0 {
		return 0
	}
	recent := &p.recent[situation%uint64(len(p.recent))]
	if recent.situation != situation {
		recent.situation, recent.number = situation, p.number(w.Place(mv))
	}
	return recent.number
}

func (p *places) number(place machine.Place) uint64 {
	if number, known := p.numbers[place]; known {
		return number
	}
	if p.numbers == nil {
		p.numbers, p.byLine = map[machine.Place]uint64{}, map[line]uint64{}
	}
	l := line{past: place.Past, message: place.Message}
	if place.Site != 0 {
		l.site = place.Site.String()
	}
	if p.byLine[l] == 0 {
		p.byLine[l] = uint64(len(p.byLine) + 1)
	}
	p.numbers[place] = p.byLine[l]
	return p.byLine[l]
}
