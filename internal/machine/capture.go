package machine

import (
	"fmt"
	"slices"

	"github.com/doubletake-go/doubletake/internal/script"
)

// A child sees its captured variables as they are at the end of the attempt that
// spawned it, and until then it runs on a closure from a forecast. When the spawner
// plans again, the child gets a new closure, and all that it has done is played to
// that one. If the new closure would have done something else, it is too late to put
// that right, and the check ends with an error. In plain Go it is a data race.
//
// A child's acts are the attempts and Inits that it has played. A single run keeps them in the world.
// In a search they would tell apart states that are otherwise the same, so a search first finds out,
// with an actLog, whether any closure ever disagrees with one that replaces it.

// Captures says how far a model's late captures are known to matter.
type Captures uint8

const (
	closuresStay     Captures = iota // no child has been given a new closure
	closuresAgree                    // some have, and would have done the same with it
	closuresDisagree                 // so worlds must keep acts
)

// probation is what is kept of a child while its closure can still be replaced.
type probation struct {
	open           bool
	spawner, depth int32 // of the Spawn
	// acts holds the last node played of each attempt and Init or, if that has a
	// plan, the plan's last.
	acts []*script.Node
	// hash covers the acts, in a search only: a run must be able to close a cycle.
	hash uint64
}

// manyActs is how many acts a child may have before most are replayed only on the spawner's final
// plan, and not on each new one. A Main that makes many calls would otherwise take quadratic time.
const manyActs = 64

func (m *Machine) learnCaptures(c Captures) {
	m.learn(func(l *Learned) { l.Captures = max(l.Captures, c) })
}

// beginProbation is for a child that the turn is spawning.
func (t *turn) beginProbation(child *actorData) {
	if t.actor.isProcess() || child.isProcess() {
		return // A process runs once, so nothing that it captures or shares is a guess.
	}
	if w := t.w; w.footprint == nil || w.m.Learned.Captures == closuresDisagree {
		child.probation = probation{open: true, spawner: int32(t.id), depth: t.node.Depth, acts: child.probation.acts[:0]}
		w.rehash(&child.probation)
	}
}

func (w *World) rehash(p *probation) {
	if w.footprint != nil && p.open {
		p.hash = 1
		for _, act := range p.acts {
			p.hash += act.Hash
		}
	}
}

// mayRebind reports whether the attempt that spawned the actor, or one of its
// ancestors, may still plan again.
func (w *World) mayRebind(a *actorData) bool {
	for p := &a.probation; p.open; p = &a.probation {
		hash := a.behavior.Hash
		a = w.read(int(p.spawner))
		for i := range a.threads {
			if plan := a.threads[i].plan; plan != nil && a.threads[i].at.Depth < plan.FinalFrom && int(p.depth) < len(plan.Children) {
				if b := plan.Children[p.depth]; b != nil && b.Hash == hash {
					return true
				}
			}
		}
	}
	return false
}

// noteAct is called as a thread plays its node, if the actor is on probation or the
// machine logs acts.
func (w *World) noteAct(a *actorData, t *thread) {
	act := t.at
	if t.plan != nil {
		act = t.plan.Path[len(t.plan.Path)-1]
	}
	switch p := &a.probation; {
	case w.m.log != nil && w.footprint != nil:
		w.m.log.pending = withAct(w.m.log.pending, act)
	case !w.mayRebind(a):
		*p = probation{acts: p.acts[:0]}
	case w.footprint == nil:
		p.acts = withAct(p.acts, act)
	case !slices.ContainsFunc(p.acts, func(n *script.Node) bool { return n.Hash == act.Hash }):
		// The acts are a set here, so that a child which ticks has finitely many states.
		p.acts = append(slices.Clip(p.acts), act)
		w.rehash(p)
	}
}

func withAct(acts []*script.Node, act *script.Node) []*script.Node {
	if last := len(acts) - 1; last >= 0 && (acts[last] == act || acts[last] == act.Parent) {
		acts = acts[:last]
	}
	return append(acts, act)
}

// rebindChildren gives the children spawned before a depth the closures of a new
// plan. It is final if the spawner will not plan again for want of an answer.
func (w *World) rebindChildren(old, plan *script.Plan, depth int32, final bool) {
	for i, b := range plan.Children[:depth] {
		if b == nil || w.Err != nil {
			continue
		}
		if b.Program != nil {
			w.keepProcess(b, plan.Children[depth:])
		} else if was := w.find(b.Subject.Actor).behavior; was != nil && was.Hash == old.Children[i].Hash && was.Hash != b.Hash {
			w.rebind(w.edit(b.Subject.Actor), b, final)
		}
	}
}

func (w *World) rebind(a *actorData, b *script.Behavior, final bool) {
	if w.footprint != nil {
		if w.m.learnCaptures(closuresAgree); w.m.log != nil {
			w.m.log.replace(a.behavior, b)
		}
	}
	a.behavior = b
	r := rebinding{World: w, actor: a, Rebaser: w.m.Runner.Rebaser(b), final: final}
	switch {
	case r.acts() && r.states() && r.threads():
	case a.life == Alive && a.untouched():
		w.m.learnCaptures(closuresDisagree)
		w.redoInit(a)
	case r.Remade:
		w.Err = fmt.Errorf("%v has passed on an error that its spawner made, but the checker runs the spawner again after a call, or when "+
			"a cell has changed, and the two errors are not ==; make the error once, in a package-level variable", b)
	default:
		w.Err = fmt.Errorf("%v read a captured variable that its spawner had not set yet, and has acted on it; "+
			"set the variable before the Spawn, or send the value in a message", b)
	}
	w.rehash(&a.probation)
}

// untouched reports whether the actor has done nothing but an Init with no operations.
func (a *actorData) untouched() bool {
	acted := func(n *script.Node) bool { return n.Attempt.Message != nil || n.Depth > 0 || !n.Op.Returns() }
	return a.probation.open && !slices.ContainsFunc(a.probation.acts, acted) &&
		!slices.ContainsFunc(a.threads, func(t thread) bool { return t.at.Depth > 0 })
}

// redoInit starts an untouched actor afresh, with the mail that it has.
func (w *World) redoInit(a *actorData) {
	for i := len(a.threads) - 1; i >= 0 && !a.starting; i-- {
		a.inbox = slices.Insert(a.inbox, 0, a.threads[i].envelope)
	}
	a.probation.acts, w.Visible = nil, true
	w.beginInit(a, !a.starting || !a.behavior.Unmasked)
}

// rebinding moves an actor onto its new closure. Each method reports whether the
// new closure would have done the same.
type rebinding struct {
	*World
	*script.Rebaser
	actor *actorData
	final bool
	// An Init may have built the wrong state. That can be replaced for as long as the
	// actor has had no other.
	wrong, right script.State
}

func (r *rebinding) corrected(s script.State) script.State {
	if s == r.wrong {
		return r.right
	}
	return s
}

// leavesState reports whether an act committed some state other than the present one.
func (r *rebinding) leavesState(act *script.Node) bool {
	return act.Op == script.Commit && act.Result() != r.actor.state
}

func (r *rebinding) acts() bool {
	a := r.actor
	acts := slices.Clone(a.probation.acts)
	// When hurried, acts that could only reveal an error are skipped. A replay relies on the check that
	// found its schedule to have reported that, and a print in an intent then shows only once.
	hurried := r.m.replays || !r.final && len(acts) > manyActs
	for i, old := range acts {
		isInit := old.Attempt.Message == nil
		if hurried && !isInit && old.Did&script.DidSpawn == 0 && r.wrong.Value == nil {
			continue
		}
		n := r.Node(old, r.corrected(old.Attempt.State))
		commits := n != nil && old.Op == script.Commit && n.Op == script.Commit
		switch {
		case commits && r.wrong.Value != nil && old.Result() == r.wrong:
			if n.Result() != r.right {
				return false
			}
		case r.Agree(old, n):
		case commits && isInit && r.wrong.Value == nil && old.Result() == a.state && !slices.ContainsFunc(a.probation.acts, r.leavesState):
			r.wrong, r.right = a.state, n.Result()
			r.m.learnCaptures(closuresDisagree)
		default:
			return false
		}
		if acts[i] = n; old.Did&script.DidSpawn != 0 {
			r.rebindChildren(old.Plan(), n.Plan(), old.Depth, r.final)
		}
	}
	a.probation.acts = acts
	return true
}

func (r *rebinding) states() bool {
	a := r.actor
	state, ok := r.State(r.corrected(a.state))
	last, lastOK := r.State(a.last)
	r.Visible = r.Visible || state != a.state || last != a.last
	a.state, a.last = state, last
	return ok && lastOK
}

func (r *rebinding) threads() bool {
	a := r.actor
	for i := range a.threads {
		t := &a.threads[i]
		switch state := r.corrected(t.at.Attempt.State); {
		case t.at.Depth == 0 && a.starting:
			r.beginInit(a, !a.behavior.Unmasked)
			return true
		case t.at.Depth == 0 && !a.behavior.Concurrent:
			r.begin(a, t)
		case t.plan == nil:
			n := r.Node(t.at, state)
			if n == nil {
				return false
			}
			if t.at.Op == n.Op {
				t.at = n // The trace has told of a Hang already.
			} else {
				r.reach(a, t, n)
			}
		default:
			end := r.Node(t.plan.Path[len(t.plan.Path)-1], state)
			if end == nil {
				return false
			}
			r.rebindChildren(t.plan, end.Plan(), t.at.Depth, r.final)
			t.plan, t.at = end.Plan(), end.Plan().Path[t.at.Depth]
		}
	}
	return true
}
