"""Helpers that read text lines, cells and JSON, and name the place of any fault."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydroarena import InputError


def numbered_lines(path: Path) -> list[tuple[int, str]]:
    """Return the file's non-blank lines, each with its line number."""
    return [(n, line) for n, line in enumerate(_text(path).split("\n"), 1) if line.strip()]


def is_json_with(head: str, *keys: str) -> bool:
    return head.lstrip().startswith(("{", "[")) and all(f'"{key}"' in head for key in keys)


def json_document(path: Path) -> Any:
    try:
        return json.loads(_text(path))
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply. Download it again.") from None
    except ValueError as error:
        raise InputError(f"{path}: the JSON is damaged ({error}). Download it again.") from None


def _text(path: Path) -> str:
    with path.open("rb") as file:
        wide = file.read(2) in (b"\xff\xfe", b"\xfe\xff")
    return path.read_text(encoding="utf-16" if wide else "utf-8-sig", errors="replace")


@contextmanager
def refusing(path: Path, line: int) -> Iterator[None]:
    """Turn a ValueError in the block into an InputError that names the file and line."""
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
    """Parse a cell as a finite number. An empty cell gives NaN."""
    try:
        value = float(cell.strip() or "nan")
    except ValueError:
        value = math.inf
    if math.isinf(value):
        raise ValueError(f'"{cell.strip()}" in column "{column}" is not a number')
    return value
