"""Warnings on a record that looks wrong. Each names a column and a date, and changes no number."""
