"""The weather over a river's basin, as rainfall-runoff models need it."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Basin:
    """A basin's weather: daily if the record has days, and otherwise monthly. Gaps are NaN."""

    weather: pd.DataFrame
    """`precip` and `pet` in mm, and `tmean` in °C if given, up to the end of the origin's step."""
    known: pd.DataFrame
    """The weather columns that `--known` supplies. They reach as far ahead as `History.known`."""
    flow_per_mm: float | None = None
    """The flow that equals 1 mm of runoff a day, if it can be computed from `--area`."""
    flow_is_total: bool = False
    """True if each flow value is known to be a total over its time step, and not a mean rate."""
