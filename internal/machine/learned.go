package machine

import (
	"errors"
	"time"

	"github.com/doubletake-go/doubletake/internal/schedule"
)

// Learned is what only running a model can tell about it.
type Learned struct {
	// ReadsNow says that the time itself is part of a state.
	ReadsNow bool
	// Grain is the greatest common divisor of the durations, where there is no tick.
	Grain time.Duration
	// ReadsLast says that a property reads the states in which actors died.
	ReadsLast bool
	Captures  Captures
	// Processes says that the system has a process.
	Processes bool
}

// Again ends a check that rested on something which has turned out untrue. The
// check must begin again on a model that has learned this.
type Again struct{ Learned }

func (Again) Error() string { return "the check has to begin again" }

// learn changes what is known, and makes a search begin again if that matters to it.
func (m *Machine) learn(change func(*Learned)) {
	before := m.Learned
	if change(&m.Learned); m.Learned.Grain != before.Grain && !m.faultsTakeTime() {
		before.Grain = m.Learned.Grain
	}
	if m.Exhaustive && m.Learned != before {
		m.Guard.Fail(Again{m.Learned})
	}
}

// faultsTakeTime reports whether it can matter at what moment of a wait a fault strikes.
func (m *Model) faultsTakeTime() bool {
	for _, fault := range schedule.Faults {
		releasesSend := m.Delivery == exceptions && (fault == schedule.Drop || fault == schedule.Partition)
		if m.Faults[fault] > 0 && (moveKinds[fault].midStep || releasesSend) {
			return true
		}
	}
	return false
}

// searchable returns why not every schedule of the model can be tried, if not.
func (m *Model) searchable() error {
	const remedy = " and a search has to try each; set Clock.Tick, as coarse as the durations allow"
	switch c := m.Clock; {
	case c == nil || c.Tick > 0:
	case c.Latency > 0 || c.Skew > 0 || m.Faults[schedule.Pause] > 0:
		return errors.New("a latency, a skew or a pause can have any length in its range," + remedy)
	case m.Learned.ReadsNow && m.faultsTakeTime():
		return errors.New("the system reads Now, so every moment at which a fault can strike is different," + remedy)
	}
	return nil
}
