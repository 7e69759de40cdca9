// Raft with three published bugs, each behind a switch.
//
//   - figure8: a leader commits an entry of an earlier term by counting replicas.
//     Ongaro and Ousterhout, USENIX ATC 2014, figure 8. Three nodes and four terms suffice.
//   - member: a leader changes the membership before it has committed in its own term.
//     Ongaro, raft-dev, 10 July 2015, "bug in single-server membership changes" (two
//     removes from four nodes, three terms). Found by hand.
//   - dupvote: a candidate counts a duplicated vote twice. Scott, "Fuzzing Raft for fun
//     and profit", raft-45; also microsoft/coyote Samples/Raft.
//
// A leader ships its whole log, and takes at most one request in a term.

package benchmarks

import (
	"fmt"
	"math/bits"
	"slices"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/properties"
	"github.com/doubletake-go/doubletake/sched"
)

type (
	raftEntry struct {
		Term    int
		Members uint8 // a bit for each ID; 0 in a plain command
	}
	raftTimeout struct{}
	raftAsk     struct{ Term, LastTerm, Len int }
	raftVote    struct{ Term int }
	raftAppend  struct {
		Term, Commit int
		Log          []raftEntry
	}
	raftAck  struct{ Term, Len int }
	raftNode struct {
		Term, Commit, Count int
		Voted               actor.ID
		Candidate, Leader   bool
		Votes               uint8
		Match               [6]int
		Log                 []raftEntry
		Timer               actor.Timer
	}
	raftConfig struct {
		nodes, terms                      int
		reconfigure                       bool
		oldCommit, earlyChange, countDups bool // the bugs
	}
)

func raft(k raftConfig) model {
	members := func(s *raftNode) uint8 {
		for _, e := range slices.Backward(s.Log) {
			if e.Members != 0 {
				return e.Members
			}
		}
		return 1<<(k.nodes+1) - 2
	}
	quorum := func(s *raftNode) int { return bits.OnesCount8(members(s))/2 + 1 }
	lastTerm := func(s *raftNode) int {
		if len(s.Log) == 0 {
			return 0
		}
		return s.Log[len(s.Log)-1].Term
	}
	others := func(c *actor.Context, s *raftNode) (ids []actor.ID) {
		for id := actor.ID(1); int(id) <= k.nodes; id++ {
			if id != c.Self() && members(s)>>id&1 == 1 {
				ids = append(ids, id)
			}
		}
		return ids
	}
	broadcast := func(c *actor.Context, s *raftNode, m any) {
		for _, id := range others(c, s) {
			c.Send(id, m)
		}
	}
	arm := func(c *actor.Context, s *raftNode) {
		c.Cancel(s.Timer)
		if s.Timer = (actor.Timer{}); s.Term < k.terms && !s.Leader {
			s.Timer = c.After(time.Second, raftTimeout{})
		}
	}
	see := func(c *actor.Context, s *raftNode, term int) bool {
		if term > s.Term {
			*s = raftNode{Term: term, Commit: s.Commit, Log: s.Log, Timer: s.Timer}
			arm(c, s)
		}
		return term == s.Term
	}
	propose := func(c *actor.Context, s *raftNode, e raftEntry) {
		s.Log = append(s.Log, e)
		s.Match[c.Self()] = len(s.Log)
	}
	mayRemove := func(c *actor.Context, s *raftNode) bool {
		ids := others(c, s)
		if len(ids) < 2 || slices.ContainsFunc(s.Log[s.Commit:], func(e raftEntry) bool { return e.Members != 0 }) {
			return false
		}
		i := c.Choose(len(ids) + 1)
		if i > 0 {
			propose(c, s, raftEntry{s.Term, members(s) &^ (1 << ids[i-1])})
		}
		return i > 0
	}
	node := actor.Behavior[raftNode, any]{
		Name: "node",
		Init: func(c *actor.Context) (s raftNode) { arm(c, &s); return s },
		Intent: func(c *actor.Context, state raftNode, e actor.Envelope[any]) raftNode {
			s := &state
			switch m := e.Message.(type) {
			case raftTimeout:
				if members(s)>>c.Self()&1 == 0 {
					break
				}
				see(c, s, s.Term+1)
				s.Candidate, s.Voted, s.Votes, s.Count = true, c.Self(), 1<<c.Self(), 1
				broadcast(c, s, raftAsk{s.Term, lastTerm(s), len(s.Log)})
			case raftAsk:
				fresh := m.LastTerm > lastTerm(s) || m.LastTerm == lastTerm(s) && m.Len >= len(s.Log)
				if see(c, s, m.Term) && fresh && (s.Voted == 0 || s.Voted == e.Sender) {
					s.Voted = e.Sender
					c.Send(e.Sender, raftVote{s.Term})
				}
			case raftVote:
				if !see(c, s, m.Term) || !s.Candidate || s.Votes>>e.Sender&1 == 1 && !k.countDups {
					break
				}
				if s.Votes, s.Count = s.Votes|1<<e.Sender, s.Count+1; s.Count < quorum(s) {
					break
				}
				s.Candidate, s.Leader, s.Votes, s.Count, s.Match[c.Self()] = false, true, 0, 0, len(s.Log)
				arm(c, s)
				if k.earlyChange {
					mayRemove(c, s)
				} else if k.reconfigure || c.Choose(2) == 1 {
					propose(c, s, raftEntry{Term: s.Term})
				}
				if len(s.Log) > 0 {
					broadcast(c, s, raftAppend{s.Term, s.Commit, s.Log})
				}
			case raftAppend:
				if !see(c, s, m.Term) {
					break
				}
				s.Candidate, s.Votes, s.Count = false, 0, 0
				if len(s.Log) < len(m.Log) || !slices.Equal(s.Log[:len(m.Log)], m.Log) {
					s.Log = m.Log
				}
				s.Commit = max(s.Commit, m.Commit)
				c.Send(e.Sender, raftAck{s.Term, len(m.Log)})
			case raftAck:
				if !see(c, s, m.Term) || !s.Leader {
					break
				}
				s.Match[e.Sender] = max(s.Match[e.Sender], m.Len)
				have := 0
				for id, n := range s.Match {
					if n >= m.Len && members(s)>>id&1 == 1 {
						have++
					}
				}
				if have >= quorum(s) && m.Len > s.Commit && (k.oldCommit || s.Log[m.Len-1].Term == s.Term) {
					s.Commit = m.Len
					if k.reconfigure && !k.earlyChange && s.Log[m.Len-1].Members == 0 && mayRemove(c, s) {
						broadcast(c, s, raftAppend{s.Term, s.Commit, s.Log})
					}
				}
			}
			return state
		},
	}
	sys := sched.System{Delivery: sched.Unordered, Main: func(c *actor.Context) {
		for range k.nodes {
			actor.Spawn(c, node)
		}
	}}
	if k.countDups {
		sys.Faults.Duplicates = 1
	}
	return with(sys, properties.Always("raft safety", func(w *sched.World) error {
		var all []raftNode
		for _, s := range sched.States[raftNode](w) {
			all = append(all, s)
		}
		for i, l := range all {
			for j, s := range all {
				if !l.Leader || i == j || l.Term < s.Term {
					continue
				}
				if s.Leader && s.Term == l.Term {
					return fmt.Errorf("two leaders in term %d", l.Term)
				}
				if len(l.Log) < s.Commit || !slices.Equal(l.Log[:s.Commit], s.Log[:s.Commit]) {
					return fmt.Errorf("leader of term %d has %v, and %v was committed", l.Term, l.Log, s.Log[:s.Commit])
				}
			}
		}
		return nil
	}))
}

// guided lets only the given node stand in each term, and only the given nodes vote for
// it. It shows that a bug is in the model when no unguided search gets to it.
func guided(m model, candidates []actor.ID, voters []uint8) model {
	m.props = append(m.props, properties.Always("guide", func(w *sched.World) error {
		for id, s := range sched.States[raftNode](w) {
			if s.Voted != 0 && (s.Voted != candidates[s.Term-1] || s.Voted != id && voters[s.Term-1]>>id&1 == 0) {
				return sched.Discard
			}
		}
		return nil
	}))
	return m
}
