"""Writes and reads the result folder."""
