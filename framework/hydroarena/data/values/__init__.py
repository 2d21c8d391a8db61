"""The third stage of reading: parse a `DatedTable`'s numbers into each station's `Observations`."""
