"""Read files and pandas objects into stations, in four stages: text, dates, values and series."""
