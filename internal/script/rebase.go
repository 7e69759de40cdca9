package script

// Rebaser moves what an actor has done onto another closure of its behaviour, from
// another run of its spawner. It plays the same answers to the new closure.
type Rebaser struct {
	// Remade says that the closures were found to differ in an error that the spawner
	// makes afresh in each of its runs.
	Remade bool

	runner *Runner
	onto   *Behavior
	opaque map[*Node]State // by the old commit
}

// Rebaser returns a rebaser onto the behaviour.
func (r *Runner) Rebaser(onto *Behavior) *Rebaser { return &Rebaser{runner: r, onto: onto} }

// Node returns the new closure's node for n, in an attempt that begins in the given
// state. It returns nil if the new closure does not perform the operations before n.
func (rb *Rebaser) Node(n *Node, state State) (at *Node) {
	state, ok := rb.State(state)
	if !ok {
		return nil
	}
	g := &echo{nodes: n.Path()}
	for next := n.next; next != nil; next = next.next {
		g.nodes = append(g.nodes, next)
	}
	if a := n.Attempt; a.Message == nil {
		at = rb.runner.Init(rb.onto, g)
	} else {
		at = rb.runner.Begin(rb.onto, state, a.Sender, a.Message, g)
	}
	for _, old := range g.nodes[:n.Depth] {
		if !rb.Agree(old, at) {
			return nil
		}
		g.start++
		at = rb.runner.Next(at, g.nodes[g.start].Given, g)
	}
	return at
}

// State returns an opaque state as the new closure builds it from the same history,
// and false if that would have acted differently. Any other state stays as it is.
func (rb *Rebaser) State(s State) (State, bool) {
	if s.history == nil || s.history.Attempt.Behavior == rb.onto {
		return s, true
	}
	if rebuilt, known := rb.opaque[s.history]; known {
		return rebuilt, true
	}
	end := rb.Node(s.history, s.history.Attempt.State)
	if end == nil || end.Op != Commit {
		return s, false
	}
	if rb.opaque == nil {
		rb.opaque = map[*Node]State{}
	}
	rb.opaque[s.history] = end.Result()
	return end.Result(), true
}

// Agree reports whether the old closure and the new, whose node may be nil, are about to do the
// same. A pointer that the spawner makes is new in each of its runs, so values that hold one need
// only print alike. An error must still be the very same one, since its receiver may compare it
// with ==, unless it is only emitted.
func (rb *Rebaser) Agree(old, n *Node) bool {
	if n == nil || !alike(&old.Operation, &n.Operation, true) {
		return false
	}
	same := old.Op == Emit || old.Value.Like(n.Value) || old.Value.KeepsErrors(n.Value)
	rb.Remade = rb.Remade || !same
	return same
}

// echo guesses the answers that another run was given.
type echo struct {
	nodes     []*Node
	start, at int
}

func (e *echo) Rewind() { e.at = e.start }

func (e *echo) Guess(o *Operation) (Answer, bool) {
	if e.at+1 >= len(e.nodes) || e.nodes[e.at].Op != o.Op || e.nodes[e.at].Target != o.Target {
		e.at = len(e.nodes)
		return Answer{}, false
	}
	e.at++
	return e.nodes[e.at].Given, true
}
