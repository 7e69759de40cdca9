// Single-decree Paxos on three servers, checked for linearizability.
// Source: github.com/stateright/stateright v0.31.0, examples/paxos.rs.
// Published: linearizable; 16,668 states with 2 clients, 1,194,428 with 3.
//
// Stateright leaves a message in the network if handling it would change nothing.
// This model consumes such a message, as a Go actor would, and holds an early Get in
// its state. With putBack it sends the message to itself again instead.

package benchmarks

import (
	"cmp"
	"github.com/doubletake-go/doubletake/actor"
)

type (
	pxBallot struct {
		Round int
		ID    actor.ID
	}
	pxProposal struct {
		Req    int
		Client actor.ID
		Val    byte
	}
	pxVote struct { // zero for none
		Ballot   pxBallot
		Proposal pxProposal
	}
	pxPrepare  struct{ Ballot pxBallot }
	pxPrepared struct {
		Ballot pxBallot
		Last   pxVote
	}
	pxAccept   pxVote
	pxAccepted struct{ Ballot pxBallot }
	pxDecided  pxVote
	pxServer   struct {
		Ballot   pxBallot
		Proposal pxProposal
		Prepares map[actor.ID]pxVote
		Accepts  map[actor.ID]bool
		Accepted pxVote
		Decided  bool
		Gets     [12]int // early requests, by client
	}
)

func (a pxBallot) compare(b pxBallot) int { return cmp.Or(a.Round-b.Round, int(a.ID-b.ID)) }

func paxos(clients int, putBack, forgetVotes bool) model {
	const servers, majority = 3, 2
	decide := func(c *actor.Context, s *pxServer) {
		s.Decided = true
		for client, req := range s.Gets {
			if req != 0 {
				regSend(c, actor.ID(client), regGetOk{req, s.Accepted.Proposal.Val})
			}
		}
		clear(s.Gets[:])
	}
	handle := func(c *actor.Context, s *pxServer, from actor.ID, body any) (handled bool) {
		if get, ok := body.(regGet); ok && s.Decided {
			regSend(c, from, regGetOk{get.Req, s.Accepted.Proposal.Val})
			return true
		} else if ok && !putBack {
			s.Gets[from] = get.Req
			return true
		} else if s.Decided {
			return false
		}
		switch m := body.(type) {
		case regPut:
			if handled = s.Proposal == (pxProposal{}); handled {
				s.Proposal, s.Ballot = pxProposal{m.Req, from, m.Val}, pxBallot{s.Ballot.Round + 1, c.Self()}
				s.Prepares, s.Accepts = map[actor.ID]pxVote{c.Self(): s.Accepted}, map[actor.ID]bool{}
				regBroadcast(c, servers, pxPrepare{s.Ballot})
			}
		case pxPrepare:
			if handled = s.Ballot.compare(m.Ballot) < 0; handled {
				s.Ballot = m.Ballot
				regSend(c, from, pxPrepared{m.Ballot, s.Accepted})
			}
		case pxPrepared:
			if handled = m.Ballot == s.Ballot; handled {
				if s.Prepares[from] = m.Last; len(s.Prepares) == majority {
					var latest pxVote
					for _, v := range s.Prepares {
						if v.Ballot.compare(latest.Ballot) > 0 {
							latest = v
						}
					}
					if latest != (pxVote{}) && !forgetVotes {
						s.Proposal = latest.Proposal
					}
					s.Accepted, s.Accepts[c.Self()] = pxVote{m.Ballot, s.Proposal}, true
					regBroadcast(c, servers, pxAccept(s.Accepted))
				}
			}
		case pxAccept:
			if handled = s.Ballot.compare(m.Ballot) <= 0; handled {
				s.Ballot, s.Accepted = m.Ballot, pxVote(m)
				regSend(c, from, pxAccepted{m.Ballot})
			}
		case pxAccepted:
			if handled = m.Ballot == s.Ballot; handled {
				if s.Accepts[from] = true; len(s.Accepts) == majority {
					regBroadcast(c, servers, pxDecided{m.Ballot, s.Proposal})
					regSend(c, s.Proposal.Client, regPutOk{s.Proposal.Req})
					decide(c, s)
				}
			}
		case pxDecided:
			s.Ballot, s.Accepted, handled = m.Ballot, pxVote(m), true
			decide(c, s)
		}
		return handled
	}
	return registerModel(actor.Behavior[pxServer, regMail]{
		Name: "server",
		Intent: func(c *actor.Context, s pxServer, e actor.Envelope[regMail]) pxServer {
			if !handle(c, &s, e.Message.From, e.Message.Body) && putBack {
				c.SendAnonymous(c.Self(), e.Message)
			}
			return s
		},
	}, servers, clients)
}
