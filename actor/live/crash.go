package live

import (
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/safetext"
)

// Crash is the failure of one actor, or of Main.
type Crash struct {
	// Actor is who crashed. For a message returned to its sender it is that
	// sender, even if it is Main, Nobody or dead already.
	Actor actor.ID
	// Name is its label, such as "node#3" or "main".
	Name string
	// Value is what was passed to panic, or an error that gives the cause.
	Value any
	// Stack is that of the goroutine on which the failure came to light.
	Stack string
	// Expected says that the actor's behaviour has MayCrash, and that this was no
	// misuse. Such a crash is no error of Quiet, Shutdown or Wait.
	Expected bool

	cause string // Value as text, taken before anyone could change it.
}

// Error says who crashed, why, and where.
func (c *Crash) Error() string {
	return fmt.Sprintf("%s crashed: %s\n%s", safetext.Line(c.Name), safetext.Block(c.cause), c.Stack)
}

// Unwrap returns Value if it is an error, so errors.Is finds [actor.ErrMisuse].
func (c *Crash) Unwrap() error {
	err, _ := c.Value.(error)
	return err
}

var errGoexit = errors.New("runtime.Goexit was called, perhaps by t.Fatal; return a state, or end the actor with Stop")

func newCrash(id int, label string, value any) *Crash {
	return &Crash{Actor: actor.ID(id), Name: label, Value: value, Stack: string(debug.Stack()), cause: fmt.Sprint(value)}
}

// report makes a crash known, and then ends the actor, unless p is nil, so that
// whoever hears of the death can find the crash. The caller holds fate.
func (s *System) report(c *Crash, p *process) {
	c.Expected = p != nil && p.behavior != nil && p.behavior.MayCrash && !errors.Is(c, actor.ErrMisuse)
	level := slog.LevelWarn
	if !c.Expected {
		level = slog.LevelError
		if s.crashes++; s.crashes == 1 {
			s.firstCrash = c
		}
	}
	// The stack is in the message, since the default handler would put an attribute on one line.
	slog.Log(s.ctx, level, "live: "+c.Error(), "actor", c.Name, "cause", c.cause)
	s.events.put(Event{Actor: c.Actor, Value: c})
	if p != nil {
		p.die(crashed + c.cause)
	}
}

// crashError sums up the crashes that were not expected. The caller holds fate.
func (s *System) crashError() error {
	switch s.crashes {
	case 0:
		return nil
	case 1:
		return s.firstCrash
	}
	return fmt.Errorf("the first of %d crashes: %w", s.crashes, s.firstCrash)
}

func misuse(format string, args ...any) error {
	return fmt.Errorf("%w: %s", actor.ErrMisuse, fmt.Sprintf(format, args...))
}

func noSuchActor(operation string, id int) error {
	switch actor.ID(id) {
	case actor.Main:
		return misuse("%s Main, which is not an actor; use an ID that Spawn returned", operation)
	case actor.Nobody:
		return misuse("%s Nobody; the ID was never set, or is the sender of an anonymous message", operation)
	}
	return misuse("%s actor %d, which was never spawned; use an ID that Spawn returned", operation, id)
}

func (p *process) typeError(message any) error {
	return fmt.Errorf("type error: %s takes messages of type %v, but was sent one of type %T", p.label(), p.behavior.Message, message)
}
