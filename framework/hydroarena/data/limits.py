"""Limits on a file's size and on its bad cells.

The sizes are far above real use, and refuse a file before it fills the memory. A few bad cells are
skipped, and many mean that the file is misread.
"""

from hydroarena.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_NESTING = 4
MAX_MEMBERS = 10_000
MAX_CELLS = 50_000_000
MAX_STEPS = {1: 10_000, 12: 24_000, 52: 52_000, 365: 150_000}

MOST_BAD_CELLS = 5
"""The most bad cells that may be skipped. Each gets a note, so this limits the notes too."""


def check_bytes(source: str, size: int, limit: int, state: str = "is") -> None:
    if size > limit:
        raise InputError(
            f"{source}: the file {state} larger than the limit of {limit / 2**20:g} MB. "
            "Split it by station, or leave out columns."
        )


def check_cells(source: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{source}: {rows:,} rows by {columns:,} columns is more than the limit of "
            f"{MAX_CELLS:,} cells. Delete stray cells far from the table, or split the file."
        )


def are_few(bad: int, cells: int) -> bool:
    """Say whether this many bad cells may be left out: at most 5, and at most one in 20."""
    return bad <= MOST_BAD_CELLS and 20 * bad <= cells
