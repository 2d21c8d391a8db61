"""Turns the file of `--weather-forecasts` into a side table of each task."""
