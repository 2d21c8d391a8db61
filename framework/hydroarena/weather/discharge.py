"""Compute from a basin's area the flow that equals one millimetre of runoff a day."""

from typing import Any

import pandas as pd

from hydroarena.units import Measure, UnitError

_PLAUSIBLE = (0.005, 1.5)  # runoff over precipitation
_RUNOFF = Measure("mm/day")
_FITTED = "so --area is not used, and the flow for 1 mm of runoff is fitted."


def flow_per_mm(
    area: float, flow: pd.Series, measure: Measure, days: Any, rain: float
) -> tuple[float | None, str]:
    """Return the flow that equals 1 mm of runoff a day, or None if it must be fitted, and a note.

    `days` is the length of each step of the flow, and `rain` the mean precipitation in mm a day.
    If the flow is a total, the factor is the amount that 1 mm gives.
    """
    name, unit = flow.name, measure.unit or "m3/s"
    if measure.kind == "total" and not measure.unit:
        return None, f'Column "{name}" is a total without a unit (--units), {_FITTED}'
    try:
        factor = float(_RUNOFF.convert(1.0, unit, days=1, area=area))
    except UnitError:
        return None, f'Column "{name}" is in {unit}, which is no unit of flow, {_FITTED}'
    daily = flow / days if measure.kind == "total" else flow
    share = daily.mean() / factor / rain
    finding = f'In {unit} from {area:g} km2, "{name}" is {share:.1%} of the precipitation'
    other = "" if measure.unit else " If its unit is another, give it with --units."
    if not _PLAUSIBLE[0] <= share <= _PLAUSIBLE[1]:
        return None, f"{finding}. That is not plausible, {_FITTED}{other}"
    return factor, f"{finding}.{other}"
