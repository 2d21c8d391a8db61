"""Files and pandas objects become stations: regular series with notes on how they were read."""
