package sim

const RaceEnabled = DetectsRaces
