"""Decide when unreadable cells are few enough to skip. Many of them mean a misread file."""

MOST = 5
"""The most bad cells that may be skipped. Each gets a note, so this limits the notes too."""


def are_few(bad: int, cells: int) -> bool:
    """Say whether this many bad cells may be left out: at most 5, and at most one in 20."""
    return bad <= MOST and 20 * bad <= cells
