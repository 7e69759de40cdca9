package machine

import (
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/script"
)

// Scripts and values are cached so that user code runs once for each situation.
// A search needs all of them. Whoever makes one run after another does not, and
// keeps the cache within CacheLimit; what a run does never depends on it.

const (
	defaultCacheLimit = 96 << 20
	// nodeBytes covers a node and its share of an attempt and of the maps.
	nodeBytes = 2 * int64(unsafe.Sizeof(script.Node{}))
)

// CacheFull reports whether the cache has outgrown its limit.
func (m *Machine) CacheFull() bool {
	return m.Runner.Values.Bytes()+nodeBytes*int64(m.Runner.Nodes) > m.CacheLimit
}

// Tidy calls Forget if the cache is full. It is for the time between two runs.
func (m *Machine) Tidy() {
	if m.CacheFull() {
		m.Forget()
	}
}

// shedEvery is how many steps go by between looks at the size of the cache.
const shedEvery = 8

// shed frees what it safely can in the middle of a run, if that one run has
// filled the cache with values.
func (m *Machine) shed() {
	if values := m.Runner.Values; values.Bytes()-m.keptBytes > m.CacheLimit+m.CacheLimit/4 {
		m.Runner.Shed()
		clear(m.folds)
		m.keptBytes = values.Bytes()
	}
}
