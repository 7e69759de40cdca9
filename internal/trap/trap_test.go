package trap_test

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/guard"
	"github.com/doubletake-go/doubletake/internal/handover"
	"github.com/doubletake-go/doubletake/internal/script"
	"github.com/doubletake-go/doubletake/internal/seam"
	"github.com/doubletake-go/doubletake/internal/sim"
	"github.com/doubletake-go/doubletake/internal/trap"
)

func TestMain(m *testing.M) {
	handover.Main()
	m.Run()
}

const host = 3

// run plays the machine for one goroutine of a host, which is given the context of
// process 3. It hands each request to serve, and returns what the goroutine panicked with.
func run(t *testing.T, on int, program func(*actor.Context), serve func(request any, resume func() sim.Stop)) any {
	t.Helper()
	s, err := sim.New(1)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	c := seam.NewContext(trap.NewRuntime(host, host, "app#3"))
	g := s.Start(on, func() { program((*actor.Context)(&c)) })
	resume := func() sim.Stop { return s.Resume(g, 1000) }
	stop := resume()
	for ; stop.Kind == sim.Trapped; stop = resume() {
		serve(stop.Request, resume)
	}
	return stop.Panic
}

// sevens answers every operation with the number 7, or with a value that is 7.
type sevens struct{ *script.Runner }

func (sevens) Rewind() {}

func (s sevens) Guess(*script.Operation) (script.Answer, bool) {
	seven, err := s.Values.Intern(7)
	return script.Answer{Number: 7, Value: seven}, err == nil
}

// record returns the operations that a request makes on an actor's runtime.
func record(t *testing.T, o *trap.Operation, back func(job func())) (made []string) {
	err := guard.Run(func(g *guard.Guard) error {
		r := script.NewRunner(g, script.Direct)
		call := func(runtime seam.Runtime) { o.Do(runtime, back) }
		n := r.One(script.Main(nil, true), o.Site, call, sevens{r})
		for end := n.Heading(); n.Op != script.Commit; n = end.Path()[n.Depth+1] {
			if made = append(made, n.Operation.String()); end == nil {
				break
			}
		}
		return nil
	})
	if err != nil {
		t.Error(err)
	}
	return made
}

func TestEachOperationReachesTheMachineAndItsAnswerComesBack(t *testing.T) {
	idle := actor.Behavior[int, int]{Name: "idle", Intent: func(*actor.Context, int, actor.Envelope[int]) int { return 0 }}
	var answers []any
	var made []string
	panicked := run(t, host, func(c *actor.Context) {
		cell := actor.NewCell(c, "n", 1)
		reply, _ := actor.Call[int](c, 5, "ask", time.Second)
		timer := c.After(time.Minute, "ring")
		answers = []any{c.Self(), actor.Spawn(c, idle), c.Choose(9), cell.Load(c), reply, fmt.Sprint(timer)}
		cell.Store(c, 2)
		c.Cancel(timer)
		c.Send(5, "hello")
		c.Uninterruptible(func() { c.Emit("event") })
		c.Monitor(5)
		c.Kill(6)
		c.Yield()
		c.Stop()
		c.Hang()
	}, func(request any, _ func() sim.Stop) {
		o := request.(*trap.Operation)
		if made = append(made, record(t, o, nil)...); !strings.HasPrefix(o.Site.String(), "trap_test.go:") {
			t.Errorf("%s is at %v, and not in the user's code", made[len(made)-1], o.Site)
		}
	})
	want := []string{`NewCell("n", 1)`, `Call(5, "ask", 1s)`, `Call("ask")`, `After(1m0s, "ring")`, `Spawn("idle")`, "Choose(9)", "Load", "Store(2)",
		"Cancel", `Send(5, "hello")`, `Emit("event")`, "Monitor(5)", "Kill(6)", "Yield", "Stop", "Hang"}
	if panicked != nil || !reflect.DeepEqual(made, want) {
		t.Errorf("panic %v, after %q\nwant %q", panicked, made, want)
	}
	if want := []any{actor.ID(host), actor.ID(7), 7, 7, 7, "{3 7}"}; !reflect.DeepEqual(answers, want) {
		t.Errorf("the answers are %v, want %v", answers, want)
	}
}

// oneCell is a runtime that has a cell holding 20, and nothing else.
type oneCell struct{ seam.Runtime }

func (oneCell) Update(_ int, f func(any) any) any { return f(20) }

func TestTheFunctionOfAnUpdateRunsOnItsOwnGoroutine(t *testing.T) {
	var result int
	var simulated bool
	run(t, host, func(c *actor.Context) {
		result = actor.Cell[int]{}.Update(c, func(n int) int {
			simulated = sim.Self() != nil
			return n + 1
		})
	}, func(request any, resume func() sim.Stop) {
		o := request.(*trap.Operation)
		o.Do(oneCell{}, func(job func()) {
			if o.Job = job; resume().Request != request {
				t.Error("the goroutine did not stop again after the job")
			}
			o.Job = nil
		})
	})
	if result != 21 || !simulated {
		t.Errorf("got %d, and simulated is %v", result, simulated)
	}
}

func TestMisuseIsNamed(t *testing.T) {
	for want, c := range map[string]struct {
		host    int
		program func(*actor.Context)
	}{
		"the context of app#3 was used outside that process": {host + 1, func(c *actor.Context) { c.Yield() }},
		"was used outside":        {host + 1, func(c *actor.Context) { c.Now() }},
		"received no envelope to": {host, func(c *actor.Context) { c.Caller() }},
	} {
		err, _ := run(t, c.host, c.program, func(any, func() sim.Stop) {}).(error)
		if !errors.Is(err, actor.ErrMisuse) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want misuse that says %q", err, want)
		}
	}
}

func TestAReplyGoesToTheCallerThatTheMachineNames(t *testing.T) {
	var made []string
	run(t, host, func(c *actor.Context) { c.Reply("done") }, func(request any, _ func() sim.Stop) {
		if caller, ok := request.(*trap.Caller); ok {
			*caller = trap.Caller{Actor: 5, Call: 2, Received: true}
		} else {
			made = record(t, request.(*trap.Operation), nil)
		}
	})
	if want := []string{`Reply(5, "done")`}; !reflect.DeepEqual(made, want) {
		t.Errorf("got %q, want %q", made, want)
	}
}
