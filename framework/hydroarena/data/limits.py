"""Limits on size, far above real use. Larger files are refused before they fill the memory."""

from hydroarena.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_NESTING = 4
MAX_MEMBERS = 10_000
MAX_CELLS = 50_000_000
MAX_STEPS = {1: 10_000, 12: 24_000, 52: 52_000, 365: 150_000}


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
