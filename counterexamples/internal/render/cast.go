package render

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/sched"
)

// party is an actor, or one goroutine of a process.
type party struct {
	id        actor.ID
	goroutine string
}

// subject returns the lane of an event. A process's Main has the lane of the process.
func subject(e sched.Event) party {
	if strings.HasSuffix(e.Goroutine, " Main") {
		return party{id: e.Actor}
	}
	return party{e.Actor, e.Goroutine}
}

func peerOf(e sched.Event) party { return party{id: e.Peer} }

// number is the "g12" with which a goroutine's label begins.
func (p party) number() string {
	number, _, _ := strings.Cut(p.goroutine, " ")
	return number
}

// cast is those that a picture needs lanes for, in the order of spawning.
type cast struct {
	parties []party
	names   map[party]string
}

// castOf returns the parties in the lines, or Main if there are none.
func castOf(lines []line) cast {
	names := map[party]string{}
	meet := func(id actor.ID, name string) {
		if p := (party{id: id}); id != actor.Nobody && (name != "" || names[p] == "") {
			names[p] = label(id, name)
		}
	}
	for _, l := range lines {
		meet(l.event.Actor, l.event.Name)
		meet(l.event.Peer, l.event.PeerName)
		if p := subject(l.event); p.goroutine != "" && p.id != actor.Nobody {
			names[p] = l.who
		}
	}
	if len(names) == 0 {
		meet(actor.Main, "")
	}
	return cast{slices.SortedFunc(maps.Keys(names), func(a, b party) int {
		return cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(len(a.number()), len(b.number())), cmp.Compare(a.goroutine, b.goroutine))
	}), names}
}

// laneName puts a goroutine before its process, since a narrow lane shows only the start.
func (c cast) laneName(p party) string {
	process := c.names[party{id: p.id}]
	if name, inProcess := strings.CutPrefix(c.names[p], process+" "); inProcess && p.goroutine != "" {
		return name + " of " + process
	}
	return c.names[p]
}

// actorOrGoroutine names who acted. The line that started a goroutine is left to the
// event that tells of its start.
func actorOrGoroutine(e sched.Event) string {
	if subject(e).goroutine == "" {
		return label(e.Actor, e.Name)
	}
	name, _, _ := strings.Cut(e.Goroutine, " (")
	if name = label(e.Actor, name); e.Actor == actor.Main {
		return name
	}
	return label(e.Actor, e.Name) + " " + name
}
