"""From a table of text to the instant of each row."""
