package hashiraft

import (
	"encoding/json"
	"errors"
	"io"
	"sync"

	"github.com/hashicorp/raft"

	"github.com/doubletake-go/doubletake/actor"
)

// Applied is emitted for each write that a server applies. After is the index of the
// write before it, which shows a server that has one write more or less than another.
type Applied struct {
	Index, After uint64
	Put          Put
}

// Restored is emitted by a server that loads a snapshot, whose last write has this index.
type Restored struct{ Index uint64 }

// Tally counts what a run has exercised.
type Tally struct {
	Leader            string
	Changes, Restores int
}

func (t Tally) ledBy(name string) Tally {
	if t.Leader != "" && t.Leader != name {
		t.Changes++
	}
	t.Leader = name
	return t
}

// store is the state machine.
type store struct {
	c     *actor.Context
	tally actor.Cell[Tally]
	mu    sync.Mutex
	state state
}

type state struct {
	Index uint64
	Data  map[string]int
}

func (s *store) get(key string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state.Data[key]
}

func (s *store) Apply(entry *raft.Log) any {
	var put Put
	check(json.Unmarshal(entry.Data, &put))
	s.c.Emit(Applied{entry.Index, s.state.Index, put})
	s.mu.Lock()
	defer s.mu.Unlock()
	s.state.Index, s.state.Data[put.Key] = entry.Index, put.Value
	return nil
}

func (s *store) Snapshot() (raft.FSMSnapshot, error) {
	data, err := json.Marshal(s.state)
	return image(data), err
}

func (s *store) Restore(from io.ReadCloser) error {
	var loaded state
	check(json.NewDecoder(from).Decode(&loaded))
	s.c.Emit(Restored{loaded.Index})
	s.tally.Update(s.c, func(t Tally) Tally { t.Restores++; return t })
	s.mu.Lock()
	defer s.mu.Unlock()
	s.state = loaded
	return nil
}

type image []byte

func (image) Release() {}
func (data image) Persist(to raft.SnapshotSink) error {
	if _, err := to.Write(data); err != nil {
		return errors.Join(err, to.Cancel())
	}
	return to.Close()
}
