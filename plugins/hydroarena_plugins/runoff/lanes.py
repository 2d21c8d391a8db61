"""The memory layout that runs many copies of a runoff model at once, each in one "lane".

A run is a chain of dependent steps, so the compiler cannot vectorise it. But calibration runs many
parameter sets over the same days, and ESP many years from the same stores. So every quantity is a
row with a number for each run, and a loop over `j` becomes vector instructions. The rows are
fields of one record, because fixed offsets let the compiler see that they do not overlap.
"""

from functools import cache
from typing import Any

import numpy as np

from hydroarena_plugins.compiling import inner_kernel

LANES = 32
BANDS = 3
LONGEST_X4 = 10
SLOTS = 2 * LONGEST_X4 + 1
"""The length of the unit hydrograph buffer: the longest span in days, plus one empty slot."""

Lanes = Any
"""One element of the array that `empty_lanes` returns."""

f = np.float32
"""Casts the equations' constants (all exact in float32), so that they do not force float64."""

equations = inner_kernel(fastmath={"contract", "nnan", "nsz"})

_PARAMETERS = ("x1", "x2", "x3", "x4", "melt", "freezing", "relief", "full_cover")
_DERIVED = ("per_x1", "per_x3", "per_percolation_depth", "per_full_cover", "band_share")
_FLUXES = ("precip", "pet", "tmean", "water", "routed", "flow")
_STORES = ("production", "routing")
_CACHE_LINE = 64


def empty_lanes(count: int, precision: type[np.floating]) -> np.ndarray:
    """Allocate a zeroed state record, in an array of length one, with `count` lanes in use."""
    layout = _layout(np.dtype(precision))
    room = np.zeros(layout.itemsize + _CACHE_LINE, np.uint8)
    lanes = room[-room.ctypes.data % _CACHE_LINE :][: layout.itemsize].view(layout)
    lanes["count"] = count
    return lanes


@cache
def _layout(precision: np.dtype) -> np.dtype:
    rows = (*_PARAMETERS, *_DERIVED, *_FLUXES, *_STORES)
    # `ordinates` and `due` take turns between the two unit hydrographs: day k is in 2k and 2k + 1.
    tables = {"pack": BANDS, "ordinates": 2 * SLOTS, "due": 2 * SLOTS}
    return np.dtype(
        [(name, precision, LANES) for name in rows]
        + [(name, precision, (height, LANES)) for name, height in tables.items()]
        + [(name, np.int64) for name in ("count", "slots", "snows", "monthly")],
        align=True,
    )


@equations
def in_use(w: Lanes) -> int:
    """Return the number of lanes in use.

    A constant would make short loops unroll, not vectorise.
    """
    return min(w.count, LANES)
