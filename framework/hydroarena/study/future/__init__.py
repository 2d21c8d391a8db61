"""Forecast the real future with a finished study's model, refitted on the whole record."""
