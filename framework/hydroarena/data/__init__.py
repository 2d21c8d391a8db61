"""Files and pandas objects become stations, by the stages text, dates, values and series."""
