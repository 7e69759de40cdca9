package machine

import (
	"maps"
	"slices"
	"testing"

	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
)

func TestEveryOperationAndFaultLeavesAnEvent(t *testing.T) {
	realOperations, realKinds := operations, moveKinds
	defer func() { operations, moveKinds = realOperations, realKinds }()
	var played [script.Ops]bool
	for op, o := range realOperations {
		operations[op].play = func(turn *turn) bool {
			played[op] = true
			// The first half of an Update and the second of a Call are told with the other half,
			// and a Hang when it is reached.
			told := turn.node.Op == script.Hang || turn.node.Op == script.Update || turn.node.Op == script.Await && turn.answer.Value != nil
			if events := turn.w.tracer.events; !told && (len(events) == 0 || events[len(events)-1].Kind != o.event(silent(turn)).Kind) {
				t.Errorf("%v left no event", turn.node.Op)
			}
			return o.play(turn)
		}
	}
	var spent Budget
	for kind, k := range realKinds {
		moveKinds[kind].play = func(w *World, mv Move) {
			before := len(w.tracer.events)
			// A thread that has only its return left may have nothing to tell.
			if k.play(w, mv); len(w.tracer.events) == before && mv.Kind != schedule.Run {
				t.Errorf("%v: %v left no event", w.m.Delivery, mv.Kind)
			}
		}
	}
	inEachZoo(t, func(m *Machine) {
		w := m.NewWorld()
		w.StartTrace()
		wander(t, w, 15, func(mv Move, seed uint64) {
			before, events := w.spent.faults, len(w.tracer.events)
			w.Step(mv, newDice(seed))
			for _, fault := range schedule.Faults {
				if w.spent.faults[fault] == before[fault] {
					continue
				}
				if spent[fault]++; !slices.ContainsFunc(w.tracer.events[events:], func(e Event) bool { return e.Kind == faultEvents[fault] }) {
					t.Errorf("%v: %v left no event of the kind that faultEvents gives it", m.Delivery, fault)
				}
			}
		})
	})
	for op := range script.Op(script.Ops) {
		if !played[op] && realOperations[op].play != nil && op != script.Hang {
			t.Errorf("the zoo never performs %v", op)
		}
	}
	for _, fault := range schedule.Faults {
		if spent[fault] == 0 {
			t.Errorf("the zoo never suffers %v", fault)
		}
	}
}

var faultEvents = map[schedule.Kind]string{
	schedule.Drop: "drop", schedule.Duplicate: "duplicate", schedule.Redeliver: "redeliver", schedule.Restart: "restart",
	schedule.Partition: "partition", schedule.Kill: "killed", schedule.Pause: "pause",
}

// silent returns a copy of a turn whose events go nowhere.
func silent(t *turn) *turn {
	quiet, w := *t, *t.w
	quiet.w = &w
	w.StartTrace()
	return &quiet
}

func TestAPausedActorTakesNoStep(t *testing.T) {
	met := false
	inEachZoo(t, func(m *Machine) {
		w, runs := m.NewWorld(), 10
		if m.Delivery == exceptions {
			runs = 400 // Only here can a send be waiting when the pause strikes, and that is rare.
		}
		wander(t, w, runs, func(mv Move, seed uint64) {
			for _, mv := range enabled(w) {
				steps := []schedule.Kind{schedule.Run, schedule.Drop, schedule.Timeout, schedule.Arrive, schedule.Fire}
				if met = met || mv.Kind == schedule.Resume; w.peek(mv.Actor).paused && slices.Contains(steps, mv.Kind) {
					t.Errorf("%v: a paused actor is offered %v", m.Delivery, mv.Kind)
				}
			}
			w.Step(mv, newDice(seed))
		})
	})
	if !met {
		t.Error("no actor was paused")
	}
}

// A snapshot is a world as a search keeps it.
type snapshot map[Part]*Content

func save(w *World) snapshot {
	s := snapshot{}
	for _, part := range w.m.Parts(zooActors, zooCells) {
		content := w.Save(part)
		s[part] = &content
	}
	return s
}

func (s snapshot) load(m *Machine) (*World, *Footprint) {
	w, f := m.NewWorld(), &Footprint{}
	w.Resize(zooActors, zooCells)
	for _, content := range s {
		w.Load(content)
	}
	w.Track(f)
	return w, f
}

func (s snapshot) fingerprint() (hash uint64) {
	for _, content := range s {
		hash ^= content.Hash()
	}
	return hash
}

// tasks lists what the enabled moves serve, which does not depend on the order of anything.
func tasks(w *World) (all []uint64) {
	for _, mv := range enabled(w) {
		all = append(all, w.Task(mv))
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func TestLoadingWhatWasSavedGivesTheSameWorld(t *testing.T) {
	inEachZoo(t, func(m *Machine) {
		w := m.NewWorld()
		wander(t, w, 5, func(mv Move, seed uint64) {
			saved := save(w)
			loaded, _ := saved.load(m)
			if save(loaded).fingerprint() != w.Fingerprint() || !slices.Equal(tasks(loaded), tasks(w)) {
				t.Errorf("%v: the loaded world differs", m.Delivery)
			}
			before := saved.fingerprint()
			w.Step(mv, newDice(seed))
			loaded.Step(enabled(loaded)[0], newDice(seed))
			if saved.fingerprint() != before {
				t.Errorf("%v: a step changed what had been saved", m.Delivery)
			}
		})
	})
}

// effect is all that a search remembers of a step.
type effect struct {
	Outcome
	reads            []Access
	writes, postings map[Part]uint64
	after            snapshot
}

func (s snapshot) try(m *Machine, mv Move, seed uint64) effect {
	w, f := s.load(m)
	e := effect{writes: map[Part]uint64{}, postings: map[Part]uint64{}}
	if w.Ready(mv) != Enabled {
		return e
	}
	w.Step(mv, newDice(seed))
	for _, posting := range f.Postings() {
		e.postings[posting.To] = posting.Hash
	}
	e.Outcome, e.reads, e.after = w.Outcome, f.Reads, save(w)
	for _, part := range f.Writes {
		e.writes[part] = e.after[part].Hash()
	}
	return e
}

// disguised returns s with every part that a step did not read taken from another world.
func (s snapshot) disguised(other snapshot, mv Move, reads []Access) snapshot {
	mixed := snapshot{}
	for part, content := range s {
		read := part == Part{ActorPart, mv.Actor} || slices.Contains(reads, Access{Part: part})
		if slices.Contains(reads, Access{part, true}) {
			read = read || content.data.(*actorData).life != other[part].data.(*actorData).life
		}
		if mixed[part] = other[part]; read {
			mixed[part] = content
		}
	}
	return mixed
}

func TestAStepKeepsToItsFootprint(t *testing.T) {
	inEachZoo(t, func(m *Machine) {
		w := m.NewWorld()
		var earlier []snapshot
		wander(t, w, 12, func(mv Move, seed uint64) {
			s := save(w)
			earlier = append(earlier, s)
			w.Step(mv, newDice(seed))

			// Saving sorts mail and threads, so the move is picked afresh.
			loaded, _ := s.load(m)
			moves := enabled(loaded)
			mv = moves[seed%uint64(len(moves))]
			e := s.try(m, mv, seed)
			for part, content := range s {
				_, written := e.writes[part]
				if _, posted := e.postings[part]; !written && !posted && e.after[part].Hash() != content.Hash() {
					t.Errorf("%v: %v changed %v, which is not in its footprint", m.Delivery, mv.Kind, part)
				}
			}
			other := s.disguised(earlier[seed>>8%uint64(len(earlier))], mv, e.reads).try(m, mv, seed)
			if other.Outcome != e.Outcome || !maps.Equal(other.writes, e.writes) || !maps.Equal(other.postings, e.postings) {
				t.Errorf("%v: %v depends on more than %v", m.Delivery, mv.Kind, e.reads)
			}
		})
	})
}
