package ensure

import (
	"fmt"

	"github.com/doubletake-go/doubletake/actor"
)

// wrap returns b with a larger state, which box makes of b's first, and another intent.
func wrap[S, M, W, N any](b actor.Behavior[S, M], box func(S) W, intent actor.Intent[W, N]) actor.Behavior[W, N] {
	if b.Concurrent {
		panic(fmt.Errorf("%w: the behaviour %q is Concurrent, so its commits would overwrite the notes of package ensure; drop Concurrent",
			actor.ErrMisuse, b.Name))
	}
	if b.Intent == nil {
		intent = nil // Spawn then refuses the wrapper, as it would b.
	}
	return actor.Behavior[W, N]{
		Name: b.Name,
		Init: func(c *actor.Context) W {
			var state S
			if b.Init != nil {
				state = b.Init(c)
			}
			return box(state)
		},
		Intent: intent,
		Static: b.Static, Unmasked: b.Unmasked, Reliable: b.Reliable, DurableInbox: b.DurableInbox, Opaque: b.Opaque,
		MayCrash: b.MayCrash,
	}
}
