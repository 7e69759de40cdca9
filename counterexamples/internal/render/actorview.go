package render

import (
	"slices"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/safetext"
	"github.com/doubletake-go/doubletake/sched"
)

// actorView is what a trace tells about one actor, up to some event.
type actorView struct {
	// status is empty while nothing is out of the ordinary.
	status string
	// paused hides the status until the actor resumes.
	paused bool
	// ready is the event that gave the first state, and changed the last to change it.
	ready, changed sched.Event
	// inbox holds arrivals.
	inbox  []sched.Event
	inHand map[int]bool
}

func (v *actorView) apply(e sched.Event) {
	switch e.Kind {
	case sched.EventReady:
		v.status, v.ready, v.changed = "", e, sched.Event{}
	case sched.EventArrive:
		v.inbox = append(v.inbox, e)
	case sched.EventHandle:
		if v.inHand == nil {
			v.inHand = map[int]bool{}
		}
		v.inHand[e.Message] = true
	case sched.EventPreempt, sched.EventRedeliver:
		delete(v.inHand, e.Message)
	case sched.EventCommit:
		v.remove(e.Message)
		if e.Diff != "" {
			v.changed = e
		}
		if e.Actor == actor.Main {
			v.status = "returned"
		}
	case sched.EventRequeue, sched.EventForget, sched.EventReceive:
		v.remove(e.Message)
	case sched.EventPause, sched.EventResume:
		v.paused = e.Kind == sched.EventPause && e.Value == "" // With a Value it holds one goroutine.
	case sched.EventHang:
		v.status = "hung"
	case sched.EventRestart:
		*v = actorView{status: "restarting", inbox: v.inbox}
	case sched.EventCrash:
		v.status, v.inbox, v.inHand = "crashed", nil, nil
	case sched.EventDeath, sched.EventKilled:
		v.status, v.inbox, v.inHand, v.paused = "dead", nil, nil, false
	}
}

// follow is apply for the goroutine that the event is about.
func (v *actorView) follow(e sched.Event) {
	switch e.Kind {
	case sched.EventBlock, sched.EventSwitch, sched.EventPause, sched.EventExit:
		v.status = predicate(e)
	case sched.EventCrash:
		v.status = "crashed"
	default:
		v.status = ""
	}
}

func (v *actorView) remove(message int) {
	delete(v.inHand, message)
	switch i := slices.IndexFunc(v.inbox, func(e sched.Event) bool { return e.Message == message }); {
	case i == 0:
		v.inbox = v.inbox[1:] // The usual case, which must not cost a long inbox's length.
	case i > 0:
		v.inbox = slices.Delete(v.inbox, i, i+1)
	}
}

// snapshot is an actor as the page shows it.
type snapshot struct {
	Status string `json:"status,omitempty"`
	// State is what Init returned. Changed is the step of the last change to it.
	State   string     `json:"state,omitempty"`
	Changed int        `json:"changed,omitempty"`
	Diff    []string   `json:"diff,omitempty"`
	Inbox   []envelope `json:"inbox,omitempty"`
	// More counts the rest of a long inbox.
	More int `json:"more,omitempty"`
}

type envelope struct {
	Text   string `json:"text"`
	InHand bool   `json:"inHand,omitempty"`
}

func (v *actorView) snapshot() snapshot {
	const longestInbox = 12
	s := snapshot{Status: v.status, State: phrase(v.ready.Value), Changed: v.changed.Step, Diff: blockLines(v.changed.Diff, 60)}
	if v.paused {
		s.Status = "paused"
	}
	for _, e := range v.inbox[:min(len(v.inbox), longestInbox)] {
		e.Value = safetext.Clip(e.Value, 200)
		s.Inbox = append(s.Inbox, envelope{messageLabel(e) + origin(e), v.inHand[e.Message]})
	}
	s.More = len(v.inbox) - len(s.Inbox)
	return s
}
