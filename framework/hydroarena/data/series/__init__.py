"""From dated numbers to a station on a regular calendar."""
