package ensure

import (
	"github.com/doubletake-go/doubletake/actor"
	"github.com/doubletake-go/doubletake/internal/seam"
)

// replyingTo returns a context for a message that was held back. The envelope in
// hand is then the actor's own reminder, to which Reply must not go.
func replyingTo(c *actor.Context, sender actor.ID) *actor.Context {
	redirected := seam.NewContext(heldMessage{(*seam.Context)(c).Runtime(), sender})
	return (*actor.Context)(&redirected)
}

type heldMessage struct {
	seam.Runtime
	sender actor.ID
}

// Caller gives no call's number, since a Sequencer makes no calls.
func (h heldMessage) Caller() (sender, call int) { return int(h.sender), 0 }
