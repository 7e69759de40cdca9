package sim

import "strings"

// Method names the call that g is stopped before, such as "Int64.Load", where its
// kind of operation covers several. It is empty otherwise. It walks the stack.
func (g *G) Method() (name string) {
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
