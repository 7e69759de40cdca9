//go:build race

package sim

import "runtime"

const raceEnabled = true

func raceErrors() int { return runtime.RaceErrors() }
