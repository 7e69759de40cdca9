package live

// The reasons in a Down. That of a crash goes on to give the cause.
const (
	stopped = "stopped"
	killed  = "killed"
	crashed = "crashed: "
)

// reasons remembers why actors died, for a Monitor that comes later. It keeps
// nothing for an actor that stopped, and two bits for any other.
type reasons struct {
	groups map[int]group // by ID / groupSize
	causes map[int]string
	recent queue[int] // the keys of causes, oldest first
}

// group has a bit for each actor.
type group struct{ killed, crashed uint64 }

const (
	groupSize  = 64
	mostCauses = 1000
)

func (r *reasons) note(id int, reason string) {
	if reason == stopped {
		return
	}
	if r.groups == nil {
		r.groups, r.causes = map[int]group{}, map[int]string{}
	}
	g, bit := r.groups[id/groupSize], uint64(1)<<(id%groupSize)
	if reason == killed {
		g.killed |= bit
	} else {
		g.crashed |= bit
		r.causes[id] = reason
		if r.recent.push(id); r.recent.len > mostCauses {
			oldest, _ := r.recent.pop()
			delete(r.causes, oldest)
		}
	}
	r.groups[id/groupSize] = g
}

func (r *reasons) of(id int) string {
	g, bit := r.groups[id/groupSize], uint64(1)<<(id%groupSize)
	switch {
	case g.killed&bit != 0:
		return killed
	case g.crashed&bit == 0:
		return stopped
	case r.causes[id] == "":
		return crashed + "too long ago for the cause to be kept"
	}
	return r.causes[id]
}

func (s *System) reasonOfDeath(id int) string {
	s.fate.Lock()
	defer s.fate.Unlock()
	return s.reasons.of(id)
}
