//go:build race

package sim

import "runtime"

// DetectsRaces says that this binary was built with -race.
const DetectsRaces = true

func raceErrors() int { return runtime.RaceErrors() }
