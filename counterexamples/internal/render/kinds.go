package render

import (
	"regexp"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/sched"
)

// kind is how every rendering treats one kind of event.
type kind struct {
	// says is what the actor did or suffered. It may name {peer}, {message}, {origin},
	// {value} and {detail}. A part in square brackets is left out if its field is empty.
	says string
	// mishap makes the event stand out, as do capitals in says.
	mishap bool
	// carries says that the event's Value, if it has one, is the text of its Message.
	carries bool
	// showsCell says that Value is what the cell named Detail holds afterwards.
	showsCell bool
	flight    flight
	below     footnote
	// weight is for the digest. A mishap that is given none is a landmark.
	weight weight
}

// flight is what an event does to the arrow of its message.
type flight int

const (
	leavesForPeer flight = iota + 1
	leavesForSelf
	arrives
	isLost
	isCancelled
)

// footnote is how an event's Detail is shown on lines below the sentence.
type footnote int

const (
	detailAsIs footnote = iota + 1
	whatWasLost
)

// kinds has an entry for each kind of event. To narrate a new one, add it here.
var kinds = map[sched.EventKind]kind{
	sched.EventSpawn:     {says: "spawns {peer}", weight: landmark},
	sched.EventReady:     {says: "is ready[ with state {value}]"},
	sched.EventHandle:    {says: "handles {message}{origin}", carries: true},
	sched.EventCommit:    {says: "commits"},
	sched.EventCrash:     {says: "CRASHES[: {value}]", mishap: true, below: detailAsIs},
	sched.EventDeath:     {says: "dies[: {detail}]", weight: landmark},
	sched.EventPreempt:   {says: "is PREEMPTED by {peer} while handling {message}", mishap: true, carries: true, below: whatWasLost},
	sched.EventSend:      {says: "sends {message} to {peer}[ {detail}]", carries: true, flight: leavesForPeer},
	sched.EventAfter:     {says: "sets a timer for {message}[ in {detail}]", carries: true, flight: leavesForSelf},
	sched.EventCancel:    {says: "cancels the timer for {message}", carries: true, flight: isCancelled},
	sched.EventDown:      {says: "is reported dead to {peer} in {message}", carries: true, flight: leavesForPeer},
	sched.EventArrive:    {says: "receives {message}{origin}", carries: true, flight: arrives},
	sched.EventDiscard:   {says: "cannot reach {peer} with {message}[: {detail}]", carries: true, flight: isLost},
	sched.EventEmit:      {says: "emits {value}", weight: remark},
	sched.EventYield:     {says: "yields"},
	sched.EventChoose:    {says: "chooses {value}[ out of {detail}]"},
	sched.EventKill:      {says: "kills {peer}", weight: landmark},
	sched.EventReject:    {says: "returns {message} to {peer}[: {detail}]", carries: true},
	sched.EventStop:      {says: "asks to stop"},
	sched.EventMonitor:   {says: "monitors {peer}"},
	sched.EventHang:      {says: "hangs"},
	sched.EventNewCell:   {says: "makes the cell {detail} = {value}", showsCell: true},
	sched.EventLoad:      {says: "loads {detail} = {value}", showsCell: true},
	sched.EventStore:     {says: "stores {detail} = {value}", showsCell: true},
	sched.EventUpdate:    {says: "updates {detail} to {value}", showsCell: true},
	sched.EventDrop:      {says: "has {message} to {peer} DROPPED", mishap: true, carries: true, flight: isLost},
	sched.EventDuplicate: {says: "sends a DUPLICATE, {message}, to {peer}", mishap: true, carries: true, flight: leavesForPeer},
	sched.EventRedeliver: {says: "abandons {message}, which will be REDELIVERED", mishap: true, carries: true, below: whatWasLost},
	sched.EventRequeue:   {says: "puts {message}{origin} back in flight", carries: true, flight: leavesForSelf},
	sched.EventRestart:   {says: "RESTARTS", mishap: true, below: whatWasLost},
	sched.EventForget:    {says: "loses {message}", carries: true, flight: isCancelled},
	sched.EventPartition: {says: "the network is PARTITIONED[: {detail}]", mishap: true},
	sched.EventAwait:     {says: `from here on, "{detail}" WAITS`, mishap: true},
	sched.EventHeal:      {says: "the partition heals", weight: landmark},
	sched.EventGo:        {says: "starts {value}", weight: inner},
	sched.EventSync:      {says: "{value}", weight: inner},
	sched.EventBlock:     {says: "waits in {value}[, {detail}]", weight: inner},
	sched.EventSwitch:    {says: "is PREEMPTED before {value}", mishap: true},
	sched.EventExit:      {says: "ends", weight: inner},
	sched.EventAhead:     {says: "has gone ahead of its turn", weight: inner},
	sched.EventFold:      {says: "{detail} folded"},
	sched.EventReceive:   {says: "takes {message}{origin}", carries: true},
	sched.EventLog:       {says: "logs: {value}", weight: remark},
	sched.EventListen:    {says: "listens on {value}"},
	sched.EventDial:      {says: "dials {message}", carries: true, flight: leavesForPeer},
	sched.EventConnect:   {says: "gets a connection to {message}{origin}", carries: true, flight: arrives},
	sched.EventRefuse:    {says: "REFUSES a connection to {message}{origin}", carries: true, flight: arrives},
	sched.EventWrite:     {says: "writes {message} to {peer}", carries: true, flight: leavesForPeer},
	sched.EventClose:     {says: "closes a connection, which sends {message} to {peer}", carries: true, flight: leavesForPeer},
	sched.EventDeliver:   {says: "receives {message}{origin}", carries: true, flight: arrives},
	sched.EventReset:     {says: "has its connection with {peer} RESET[, on {value}]", mishap: true},
	sched.EventDeadline:  {says: "TIMES OUT in {value}", mishap: true, weight: remark},
	sched.EventKilled:    {says: "is KILLED", mishap: true, below: whatWasLost},
	sched.EventPause:     {says: "is PAUSED", mishap: true, below: whatWasLost},
	sched.EventResume:    {says: "resumes", weight: landmark},
	sched.EventCall:      {says: "calls {peer} with {message}[, for up to {detail}]", carries: true, flight: leavesForPeer},
	sched.EventReply:     {says: "replies {message} to {peer}", carries: true, flight: leavesForPeer},
	sched.EventAnswer:    {says: "gets the reply {message}{origin}", carries: true, flight: arrives},
	sched.EventTimeout:   {says: "TIMES OUT on {value} to {peer}[ after {detail}]", mishap: true, weight: remark},
	sched.EventNow:       {says: "reads its clock: {value}"},
	sched.EventWait:      {says: "time passes: {detail}", weight: passing},
}

var placeholder = regexp.MustCompile(`(?:\[([^{]*))?\{(\w+)\}\]?`)

// predicate says what the event's actor did or suffered.
func predicate(e sched.Event) string {
	fields := map[string]string{"kind": phrase(string(e.Kind)), "peer": label(e.Peer, e.PeerName),
		"message": messageLabel(e), "origin": origin(e), "value": phrase(e.Value), "detail": phrase(e.Detail)}
	if e.Peer == e.Actor {
		fields["peer"] = "itself"
	}
	return placeholder.ReplaceAllStringFunc(wording(e), func(part string) string {
		m := placeholder.FindStringSubmatch(part)
		return optional(m[1], fields[m[2]])
	})
}

func wording(e sched.Event) string {
	switch k, known := kinds[e.Kind]; {
	case e.Kind == sched.EventCommit && e.Actor == actor.Main:
		return "returns"
	case e.Kind == sched.EventCancel && e.Message == 0:
		return "cancels a timer that is not pending"
	case isFailure(&e):
		return "FAILS the test" // The headline has the text.
	case e.Kind == sched.EventBlock && e.Value == "sleep":
		return "sleeps[, {detail}]"
	case e.Kind == sched.EventPause && e.Value != "":
		return "is PAUSED before {value}"
	case e.Kind == sched.EventGo && e.Goroutine == "":
		return "has a timer start {value}"
	case known:
		return k.says
	}
	// A kind from a later release shows what it has.
	says := "{kind}[ {value}]"
	if e.Message != 0 {
		says = "{kind} {message}"
	}
	if e.Peer != actor.Nobody || e.PeerName != "" {
		says += " with {peer}"
	}
	return says + "[: {detail}]"
}
