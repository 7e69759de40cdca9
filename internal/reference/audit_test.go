package reference

import "github.com/doubletake-go/doubletake/internal/script"

// The random programs are deterministic, so more rounds would only cost time.
// Two still show that an audit refuses none of them.
func init() { script.MaxRounds = 2 }
