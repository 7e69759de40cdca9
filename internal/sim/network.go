package sim

import (
	"unsafe"

	"github.com/doubletake-go/doubletake/internal/overlay/bridge"
)

// A local is one of the standard library's globals, as one host or one run sees it.
type local struct{ value any }

// local looks a global up, or stores it if the event has a value.
func (s *Sim) local(g *G, e *bridge.SimEvent) bridge.SimVerdict {
	locals := &s.locals
	if e.Op == bridge.SimProcessLocal {
		locals = &g.host.locals
	}
	if e.Value != nil {
		l := &local{e.Value}
		put(locals, e.Object, l)
		g.Release(unsafe.Pointer(l))
	} else if l := (*locals)[e.Object]; l != nil {
		e.Value = l.value
		g.Acquire(unsafe.Pointer(l))
	}
	return bridge.SimHandled
}

// SetHostname sets what os.Hostname tells the host.
func (s *Sim) SetHostname(host int, name string) { s.host(host).name = name }

// KeepApart is for a goroutine in Trap that reads its answer unseen by the race detector.
// What the controller has seen of other goroutines does not then happen before it goes on.
func (g *G) KeepApart() { g.trapped = false }

// Release tells the race detector that what g has done happens before whatever follows
// an Acquire of the same token, which is any heap address.
func (g *G) Release(token unsafe.Pointer) {
	if DetectsRaces {
		rt.Release(g.handle, token)
	}
}

// Acquire is the other half of Release.
func (g *G) Acquire(token unsafe.Pointer) {
	if DetectsRaces {
		rt.Acquire(g.handle, token)
	}
}

// UserLine returns the line of the code under test that g is stopped in, or "" if g runs
// only the standard library, as the goroutines of an HTTP connection do.
func (g *G) UserLine() string {
	for _, f := range stackOf(g.handle) {
		if f.user() && !f.wrapper {
			return f.Site.String()
		}
	}
	return ""
}

// OnSocket reports whether the operation is one of the network's.
func (k OpKind) OnSocket() bool { return k >= Listen }

// socketKind reads a SimSocket event. Package socket numbers its calls as OpKind does.
func socketKind(e *bridge.SimEvent) OpKind { return Listen + OpKind(e.Value.(uint8)) }
