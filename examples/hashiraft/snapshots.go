package hashiraft

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/hashicorp/raft"
)

// snapshotStore lists a snapshot only once it is whole, as raft's store on files does.
// Raft's store in memory does not, so a restart could find half of one there.
type snapshotStore struct {
	mu    sync.Mutex
	whole []*snapshot
}

type snapshot struct {
	bytes.Buffer
	meta  raft.SnapshotMeta
	store *snapshotStore
}

func (s *snapshotStore) Create(v raft.SnapshotVersion, index, term uint64, c raft.Configuration, cIndex uint64, _ raft.Transport) (raft.SnapshotSink, error) {
	id := fmt.Sprintf("%06d-%06d", term, index)
	return &snapshot{store: s, meta: raft.SnapshotMeta{Version: v, ID: id, Index: index, Term: term, Configuration: c, ConfigurationIndex: cIndex}}, nil
}

func (s *snapshotStore) List() (newestFirst []*raft.SnapshotMeta, _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, whole := range s.whole {
		newestFirst = append(newestFirst, &whole.meta)
	}
	slices.SortFunc(newestFirst, func(a, b *raft.SnapshotMeta) int { return cmp.Compare(b.ID, a.ID) })
	return newestFirst, nil
}

func (s *snapshotStore) Open(id string) (*raft.SnapshotMeta, io.ReadCloser, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	found := s.whole[slices.IndexFunc(s.whole, func(whole *snapshot) bool { return whole.ID() == id })]
	return &found.meta, io.NopCloser(bytes.NewReader(found.Bytes())), nil
}

func (s *snapshot) ID() string    { return s.meta.ID }
func (s *snapshot) Cancel() error { return nil }
func (s *snapshot) Close() error {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	if !slices.Contains(s.store.whole, s) {
		s.meta.Size, s.store.whole = int64(s.Len()), append(s.store.whole, s)
	}
	return nil
}
