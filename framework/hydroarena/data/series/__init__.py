"""The last stage of reading: put `Observations` on a regular calendar, as a `Station`."""
