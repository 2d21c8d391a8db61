"""Puts the values of a climate model's 360-day calendar on real days."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hydroarena.calendars import later
from hydroarena.data.dates.timeline import THIRTY_DAY_STEP
from hydroarena.data.options import ReadOptions
from hydroarena.data.values.observations import Observations
from hydroarena.errors import InputError

_NOTE = (
    "the calendar has 360 days: each month's 30 values are stretched over its real days, so its "
    "mean stays, its total scales with its length, and a day blends two values (--calendar)"
)


def on_real_days(found: Observations, options: ReadOptions) -> Observations:
    """Give each real day the mean of the one or two model days that cover its part of the month."""
    asked = options.calendar or options.precedent("calendar")
    if options.resample not in ("monthly", "annual") and not asked:
        raise InputError(
            f"{found.source}: every month has 30 days, as in a climate model's calendar. Add "
            "--resample monthly, or --calendar 360-day to stretch each month over its real days."
        )
    month = found.instants.astype("datetime64[M]")
    months, month_of_row = np.unique(month, return_inverse=True)
    slots = 30 * month_of_row + (found.instants - month).astype(np.int64) // THIRTY_DAY_STEP
    firsts = months.astype("datetime64[D]")
    lengths = (later(months, 1).astype(firsts.dtype) - firsts).astype(np.int64)
    of_month = np.repeat(np.arange(len(months)), lengths)
    day = np.arange(len(of_month)) - (np.cumsum(lengths) - lengths)[of_month]
    # With a month of n days cut into 30 n parts, a real day has 30 and a model day has n.
    n = lengths[of_month]
    opening, closing = 30 * day // n, (30 * day + 29) // n
    share = np.minimum((opening + 1) * n - 30 * day, 30) / 30
    opening, closing = opening + 30 * of_month, closing + 30 * of_month
    row_of = np.full(30 * len(months), -1)
    row_of[slots] = np.arange(len(slots))
    kept = (row_of[opening] >= 0) & (row_of[closing] >= 0)
    opening, closing, share = opening[kept], closing[kept], share[kept]

    values = {}
    for name, column in found.values.items():
        by_slot = pd.Series(column).groupby(slots)
        if name not in found.set_aside and (clash := by_slot.transform("nunique") > 1).any():
            raise InputError(
                f'{found.source}, {found.position(int(clash.argmax()))}: column "{name}" has two '
                "values for this day. A 360-day calendar is read with one value a day."
            )
        model = by_slot.first().reindex(range(len(row_of))).to_numpy()
        first, second = model[opening], model[closing]
        with np.errstate(invalid="ignore"):  # a cell of text is infinity
            values[name] = np.where(first == second, first, share * first + (1 - share) * second)

    def row(at: int, name: str = "") -> int:
        unreadable = name and np.isinf(found.values[name][row_of[closing[at]]])
        return int(row_of[closing[at] if unreadable else opening[at]])

    return replace(
        found,
        instants=later(firsts[of_month], day)[kept].astype(found.instants.dtype),
        values=values,
        position=lambda at: found.position(row(at)),
        cell=lambda name, at: found.cell(name, row(at, name)),
        notes=(*found.notes, _NOTE),
    )
