package sim

const RaceEnabled = raceEnabled
