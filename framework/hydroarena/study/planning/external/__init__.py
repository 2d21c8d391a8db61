"""Turns the files of `--external` into contestants."""
