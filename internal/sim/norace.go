//go:build !race

package sim

const DetectsRaces = false

func raceErrors() int { return 0 }
