"""The rule for bad cells: a few cost only themselves, and more show that the file is misread."""

MOST = 5
"""Notes name each bad cell, so this is also the most notes that one cause can add."""


def are_few(bad: int, cells: int) -> bool:
    """Say whether this many bad cells may be left out: at most 5, and at most one in 20."""
    return bad <= MOST and 20 * bad <= cells
