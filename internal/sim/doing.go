package sim

import (
	"cmp"
	"fmt"
	"strings"
)

// Doing names the operation that g is stopped before, or blocked in: "Lock #1". The number
// tells apart the objects that it has mentioned in this run. A select or a nil channel has none.
func (g *G) Doing() string {
	name, s := cmp.Or(g.method(), g.kind.String()), g.sim
	if g.object == nil {
		return name
	}
	if s.objects[g.object] == 0 {
		put(&s.objects, g.object, len(s.objects)+1)
	}
	return fmt.Sprintf("%s #%d", name, s.objects[g.object])
}

// method names the call that g is stopped before, such as "Int64.Load", where its
// kind of operation covers several. It is empty otherwise. It walks the stack.
func (g *G) method() (name string) {
	h, several := map[OpKind]home{Atomic: inAtomic, SyncMap: inSyncMap, WaitGroupAdd: inWaitGroup, Context: inContext}[g.kind]
	if !several || g.state == ended {
		return ""
	}
	for _, f := range stackOf(g.handle) {
		if f.home == h {
			name = f.Func
		} else if f.home != inRuntime {
			break
		}
	}
	_, receiver, isMethod := strings.Cut(name, "(*")
	switch {
	case h == inContext && strings.HasSuffix(name, ".Err"):
		return "Context.Err"
	case h == inContext:
		return "cancel"
	case !isMethod || strings.HasSuffix(name, ".func"):
		return ""
	}
	return strings.Replace(receiver, ")", "", 1)
}
