package machine

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/schedule"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/seam"
)

// Delivery mirrors sched.Delivery.
type Delivery int

const (
	exceptions Delivery = iota + 1
	forked
	outbox
	channels
	ordered
	unordered
)

var deliveryNames = []string{"Exceptions", "Forked", "Outbox", "Channels", "Ordered", "Unordered"}

func (d Delivery) String() string {
	if d < exceptions || d > unordered {
		return fmt.Sprintf("Delivery(%d)", int(d))
	}
	return deliveryNames[d-1]
}

// interrupts reports whether an arrival preempts an attempt.
func (d Delivery) interrupts() bool { return d == exceptions || d == forked || d == outbox }

// takes reports whether mail waits in flight until an idle actor takes it.
func (d Delivery) takes() bool { return d == ordered || d == unordered }

// Immediate reports whether a message arrives at its send.
func (d Delivery) Immediate() bool { return d == exceptions || d == channels }

// none is sched.None, the bound that allows nothing; 0 is no bound.
const none = -1 << 31

// Model is a system and what to check of it.
type Model struct {
	Main                        func(*actor.Context)
	Delivery                    Delivery
	Faults                      Budget
	Clock                       *Clock
	Preemptions, Steps, Mail    int
	AllowCrashes, AllowDeadlock bool
	Rules                       []Rule
	// Exhaustive says that the check will try every schedule.
	Exhaustive bool
	Learned    Learned
}

// Unbounded is the StepBound of a model whose user has set none.
const Unbounded = math.MaxInt

// StepBound returns how many steps a run may take.
func (m *Model) StepBound() int { return max(cmp.Or(m.Steps, Unbounded), 0) }

// Reorderable reports whether mail can be put in flight sooner or later without changing anything
// else, as a reduction assumes. That is not so with a clock or a bound on mail, since deadlines
// and the count of mail depend on when each letter was sent.
func (m *Model) Reorderable() bool { return m.Clock == nil && m.Mail == 0 }

func (m *Model) validate() error {
	if m.Main == nil {
		return errors.New("the system has a nil Main; set System.Main to a function that spawns the actors")
	}
	if m.Delivery < exceptions || m.Delivery > unordered {
		return fmt.Errorf("the system names no delivery; set System.Delivery to one of sched.%s", strings.Join(deliveryNames, ", sched."))
	}
	for _, fault := range schedule.Faults {
		if m.Faults[fault] < 0 {
			return fmt.Errorf("the budget Faults.%s is negative (%d); use 0 for none", fault.Budget(), m.Faults[fault])
		}
	}
	for i, bound := range []int{m.Preemptions, m.Steps, m.Mail} {
		if bound < 0 && bound != none {
			return fmt.Errorf("the bound Bounds.%s is negative (%d); use 0 for no bound, or sched.None to allow none", []string{"Preemptions", "Steps", "Mail"}[i], bound)
		}
	}
	switch err := m.Clock.validate(&m.Faults); {
	case err != nil:
		return err
	case m.Learned.Processes:
		return m.validateProcesses()
	case m.Exhaustive:
		return m.searchable()
	}
	return nil
}

// Machine is a model made ready to run. It is not safe for concurrent use.
type Machine struct {
	Model
	Runner *script.Runner
	Guard  *guard.Guard
	// CacheLimit is in bytes; see Tidy.
	CacheLimit int64
	keptBytes  int64 // of values, after the last shed

	rulebook
	coverage  coverage
	delivered actorData // the memory of what Deliver returns
	log       *actLog   // nil unless a search needs one
	replays   bool      // it only plays a schedule that a check has found
	main      *script.Behavior
	recall    recall
	judged    int // how many worlds its runs have judged
	// Indexed by operation: where a step ends, and where an arrival can strike.
	stops, interruptibleAt [script.Ops]bool
	faulty                 bool
	sites                  map[uint64]uint32 // of scheduling points
	resumed                *goroutine        // the last to run
	resumedIn              *guard.Subject
	keepsOrder             bool // the order of one sender's mail in flight matters
}

// New checks the model and returns its machine.
func New(g *guard.Guard, model Model, mode script.Mode) (*Machine, error) {
	if err := model.validate(); err != nil {
		return nil, err
	}
	replays := mode == script.Direct
	if model.Clock = model.Clock.rounded(); model.Learned.Processes {
		mode = script.Direct // Each run has objects of its own, so no script fits another.
	}
	m := &Machine{Model: model, Guard: g, CacheLimit: defaultCacheLimit, Runner: script.NewRunner(g, mode), faulty: model.Faults != Budget{}, replays: replays}
	if err := m.rulebook.read(model.Rules, model.Clock != nil); err != nil {
		return nil, err
	}
	if m.Runner.Processes = m.Learned.Processes; m.Learned.Processes {
		m.sites, g.ExplainStuck = map[uint64]uint32{}, m.explainStuck
	}
	m.keepsOrder = m.Delivery == ordered || m.Watches(FIFO)
	for op := range operations {
		switch rule := operations[op].stop; rule {
		case stop, interruptibleStop:
			m.stops[op], m.interruptibleAt[op] = true, rule == interruptibleStop
		case sendStop:
			m.stops[op], m.interruptibleAt[op] = m.Delivery.Immediate(), m.Delivery == exceptions
		}
	}
	m.watchRules()
	m.start()
	return m, g.Err()
}

// Forget frees the cache. Every world must be Reset before it is used again.
func (m *Machine) Forget() {
	m.Runner.Forget()
	m.keptBytes, m.recall = 0, recall{}
	m.start()
}

func (m *Machine) start() {
	m.main = script.Main(func(c *seam.Context) { m.Main((*actor.Context)(c)) }, m.Learned.Processes)
	m.log = newActLog(m)
	m.startObservers()
}
