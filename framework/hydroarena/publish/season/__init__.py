"""Present forecasts of a season's volume: the hindcast by issue month, and the outlook."""
