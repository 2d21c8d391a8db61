"""Numbered lines and their cells, so that a refusal can name its place."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hydroarena import InputError


def numbered_lines(path: Path) -> list[tuple[int, str]]:
    """The lines that are not blank."""
    with path.open("rb") as file:
        wide = file.read(2) in (b"\xff\xfe", b"\xfe\xff")
    text = path.read_text(encoding="utf-16" if wide else "utf-8-sig", errors="replace")
    return [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]


@contextmanager
def refusing(path: Path, line: int) -> Iterator[None]:
    """A ValueError becomes a refusal of this line."""
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}, line {line}: {error}. Correct it, or delete the line.") from None


def cells_under(names: list[str], cells: Iterable[str]) -> dict[str, str]:
    found = [cell.strip() for cell in cells]
    if any(found[len(names) :]):
        raise ValueError(f"there are {len(found)} cells under {len(names)} names")
    return dict(zip(names, found + [""] * len(names), strict=False))


def number(cell: str, column: str) -> float:
    """NaN for an empty cell."""
    try:
        value = float(cell.strip() or "nan")
    except ValueError:
        value = math.inf
    if math.isinf(value):
        raise ValueError(f'"{cell.strip()}" in column "{column}" is not a number')
    return value
