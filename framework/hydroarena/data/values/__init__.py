"""The third stage: a `DatedTable` becomes `Observations`, the numbers of each station."""
