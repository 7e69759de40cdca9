package render

import (
	"maps"
	"slices"

	"github.com/doubletake-go/doubletake/actor"
)

// cast is the actors that a picture needs lanes for, in the order of spawning.
type cast struct {
	ids   []actor.ID
	names map[actor.ID]string
}

// castOf returns the actors in the lines, or Main if there are none.
func castOf(lines []line) cast {
	names := map[actor.ID]string{}
	meet := func(id actor.ID, name string) {
		if id != actor.Nobody && (name != "" || names[id] == "") {
			names[id] = label(id, name)
		}
	}
	for _, l := range lines {
		meet(l.event.Actor, l.event.Name)
		meet(l.event.Peer, l.event.PeerName)
	}
	if len(names) == 0 {
		meet(actor.Main, "")
	}
	return cast{slices.Sorted(maps.Keys(names)), names}
}
