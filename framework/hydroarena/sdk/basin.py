"""The weather over a river's basin, as rainfall-runoff models need it."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Basin:
    """In days if the record has them, and otherwise in months. Gaps are NaN."""

    weather: pd.DataFrame
    """`precip` and `pet` in mm, and any `tmean` in degrees Celsius, to the end of the origin."""
    known: pd.DataFrame
    """Those of its columns that `--known` gives, and as far ahead as `History.known`."""
    flow_per_mm: float | None = None
    """The flow that 1 mm of runoff a day gives, if `--area` settles it."""
    flow_is_total: bool = False
    """Whether each value of the flow is known to be its step's total, and not a mean rate."""
