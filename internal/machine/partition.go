package machine

import (
	"fmt"
	"slices"
	"strings"

	"github.com/doubletake-go/doubletake/internal/schedule"
)

func init() {
	moveKinds[schedule.Partition] = moveKind{
		ready: func(w *World, _ Move) Readiness { return enabledIf(len(w.Living()) > 1) },
		play: func(w *World, _ Move) {
			living := w.Living()
			apart := partition(w.decider.Split(living))
			if w.setPartition(apart); w.tracer == nil {
				return
			}
			sides := map[bool][]string{}
			for _, id := range living {
				sides[apart.has(id)] = append(sides[apart.has(id)], w.Name(id))
			}
			w.tracer.add(Event{Kind: "partition", Detail: fmt.Sprintf("{%s} and {%s}", strings.Join(sides[false], ", "), strings.Join(sides[true], ", "))})
		},
	}
	moveKinds[schedule.Heal] = moveKind{
		ready: always,
		play: func(w *World, _ Move) {
			w.setPartition(nil)
			w.tracer.add(Event{Kind: "heal"})
		},
	}
}

// offerPartition lets a partition heal, and one begin, inside a step.
func (t *turn) offerPartition() {
	w := t.w
	if w.split() != nil {
		if _, struck := t.offer(1 << schedule.Heal); !struck {
			return
		}
		w.play(Move{Kind: schedule.Heal})
	}
	if begin := (Move{Kind: schedule.Partition}); w.Ready(begin) == Enabled {
		if _, struck := t.offer(1 << schedule.Partition); struck {
			w.play(begin)
		}
	}
}

// Living lists the actors that are alive, Main aside.
func (w *World) Living() (ids []int) {
	for id, last := 1, w.readCensus().actors; id <= last; id++ {
		if w.life(id) == Alive {
			ids = append(ids, id)
		}
	}
	return ids
}

func (m *Machine) partitions() bool { return m.Faults[schedule.Partition] > 0 }

// split returns the partition in force. A system that has none has no such part to read.
func (w *World) split() partition {
	if !w.m.partitions() {
		return nil
	}
	return w.readPartition()
}

func (p partition) has(id int) bool {
	_, found := slices.BinarySearch(p, id)
	return found
}

// severed reports whether a partition lies between two actors.
func (w *World) severed(from, to int) bool {
	if from == mainID || to == mainID {
		return false
	}
	apart := w.split()
	return apart.has(from) != apart.has(to)
}
