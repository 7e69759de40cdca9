package machine

import (
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/value"
)

// actLog replays every act of a child's closure, from anywhere in a search, on every closure that ever
// replaces it, to see whether they agree (capture.go). Closures are known by their hashes.
type actLog struct {
	m          *Machine
	pending    []*script.Node // of the step under way
	acts       map[uint64][]*script.Node
	successors map[uint64][]*script.Behavior
	known      map[uint64]bool // acts and replacements
}

// newActLog returns nil unless the machine needs one.
func newActLog(m *Machine) *actLog {
	if !m.Exhaustive || m.Learned.Captures != closuresAgree {
		return nil
	}
	return &actLog{m: m, acts: map[uint64][]*script.Node{}, successors: map[uint64][]*script.Behavior{}, known: map[uint64]bool{}}
}

func (l *actLog) isNew(hash uint64) bool {
	known := l.known[hash]
	l.known[hash] = true
	return !known
}

// flush is for the end of a step.
func (l *actLog) flush() {
	for _, act := range l.pending {
		l.add(act)
	}
	l.pending = l.pending[:0]
}

func (l *actLog) add(act *script.Node) {
	if by := act.Attempt.Behavior.Hash; l.isNew(act.Hash) {
		l.acts[by] = append(l.acts[by], act)
		for _, b := range l.successors[by] {
			l.carry(act, b)
		}
	}
}

func (l *actLog) replace(old, b *script.Behavior) {
	if l.isNew(value.Mix(^old.Hash, b.Hash)) {
		l.successors[old.Hash] = append(l.successors[old.Hash], b)
		for _, act := range l.acts[old.Hash] {
			l.carry(act, b)
		}
	}
}

func (l *actLog) carry(act *script.Node, b *script.Behavior) {
	if l.m.Guard.Err() != nil {
		return
	}
	rebaser := l.m.Runner.Rebaser(b)
	n := rebaser.Node(act, act.Attempt.State)
	if !rebaser.Agree(act, n) {
		l.m.learnCaptures(closuresDisagree)
		return
	}
	// A world that keeps no acts cannot find the actors that a child spawned in past attempts.
	// Those keep their old closures, which is harmless as long as old and new closures agree.
	if l.add(n); act.Did&script.DidSpawn != 0 {
		for depth, child := range act.Plan().Children {
			if child != nil {
				l.replace(child, n.Plan().Children[depth])
			}
		}
	}
}
