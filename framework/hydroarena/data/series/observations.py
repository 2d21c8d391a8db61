"""One station's numbers and their instants, as found: in any order, with gaps and repeats."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Observations:
    source: str
    station: str | None
    """The id that the file gives."""
    stamps: np.ndarray
    values: dict[str, np.ndarray]
    """NaN where a value is missing, and infinity where a cell is not a number."""
    position: Callable[[int], str]
    """Where a row is, such as "line 12"."""
    cell: Callable[[str, int], str]
    """A value as it was written."""
    set_aside: frozenset[str] = frozenset()
    """Columns of flags, labels or text, which are read only on request."""
    units: Mapping[str, str] = field(default_factory=dict)
    totals: tuple[str, ...] | None = None
    latitude: float | None = None
    notes: tuple[str, ...] = ()
