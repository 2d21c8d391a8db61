"""One column's steps become the means or totals of periods, some of which lack steps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydroarena.calendars import later
from hydroarena.data.series.periods import Periods

DAY = np.timedelta64(86_400, "s")
_UNBROKEN = 1.3  # steps between two dates, up to which none is missing


@dataclass(frozen=True, eq=False)
class Steps:
    """A column at steps of a day or longer."""

    instants: np.ndarray
    values: np.ndarray
    lacking: np.ndarray
    """The share of each step's own readings that was missing."""
    length: np.timedelta64
    total: bool


def nests_in_months(instants: np.ndarray, step: np.timedelta64) -> bool:
    """Whether the dates keep to the same days of the month, as ten-day steps do."""
    days = instants.astype("datetime64[D]") - instants.astype("datetime64[M]")
    return bool(len(np.unique(days)) <= 31 * DAY / step + 4)


def spread(steps: Steps) -> Steps:
    """Daily steps from steps that straddle months. Each covers the days from its date."""
    days, usual = steps.instants.astype("datetime64[D]"), round(steps.length / DAY)
    years = days.astype("datetime64[Y]")
    after_last = later(days[-1], usual)
    if usual != 7 and (days == years).sum() >= len(np.unique(years)) - 1 > 0:
        # Satellite composites start again on 1 January, so a year's last one is shorter.
        after_last = min(after_last, later(years[-1], 1).astype(days.dtype))
    lengths = np.diff(np.append(days, after_last)).astype(np.int64)
    lengths = np.where(lengths > _UNBROKEN * usual, usual, np.maximum(lengths, 1))
    into_step = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    values = np.repeat(steps.values / lengths if steps.total else steps.values, lengths)
    instants = later(np.repeat(days, lengths), into_step)
    return Steps(instants, values, np.zeros(len(values)), DAY, steps.total)


def gather(
    steps: Steps, periods: Periods, starts: np.ndarray, max_missing: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each period's mean or total, and the share of it that had no value.

    A missing step counts as the mean of the period's other steps, so a total is not biased low.
    """
    allowed = max_missing + 1e-9
    slots = np.searchsorted(starts, periods.starts(steps.instants))
    known = ~np.isnan(steps.values) & (steps.lacking <= allowed)
    counts = np.bincount(slots[known], minlength=len(starts))
    sums = np.bincount(slots[known], steps.values[known], len(starts))
    needed = _needed(steps, periods, starts, slots)
    means = sums / np.where(counts, counts, np.nan)
    result = sums + (needed - counts) * means if steps.total else means
    incomplete = counts < needed
    if periods.season_length == 1 and incomplete.any():
        result[incomplete] = _years_from_months(steps, periods, starts, max_missing)[incomplete]
    result[1 - counts / needed > allowed] = np.nan
    observed = np.where(np.isnan(steps.values), 0, 1 - steps.lacking)
    return result, 1 - np.bincount(slots, observed, len(starts)) / needed


def _needed(steps: Steps, periods: Periods, starts: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """The number of steps that each period has when it is complete."""
    ends, rows = periods.ends(starts), np.bincount(slots, minlength=len(starts))
    needed = np.maximum((ends - starts) // steps.length, 1)
    if steps.length <= DAY:
        return np.maximum(needed, rows)
    if 28 * DAY <= steps.length <= 31 * DAY and periods.season_length == 1:
        return np.maximum(12, rows)
    # Three readings a month can be 10 days apart, and February still needs all three.
    needed = np.maximum(needed, np.bincount(rows[rows > 0]).argmax())
    if not nests_in_months(steps.instants, steps.length):
        # A month holds one or two 16-day steps, so only a gap shows that one is missing.
        broken = rows == 0
        gaps = np.flatnonzero(np.diff(steps.instants) > _UNBROKEN * steps.length)
        broken[slots[gaps]] = broken[slots[gaps + 1]] = True
        broken[slots[0]] |= steps.instants[0] - steps.length >= starts[slots[0]]
        broken[slots[-1]] |= steps.instants[-1] + steps.length < ends[slots[-1]]
        needed = np.where(broken, needed, rows)
    return np.maximum(needed, rows)


def _years_from_months(
    steps: Steps, years: Periods, starts: np.ndarray, max_missing: float
) -> np.ndarray:
    """Estimates for years with gaps. Their other steps would not do: a gap has its own season.

    A month with too few steps takes that month's mean in earlier years. Later years are not
    used, so that no value depends on its future.
    """
    if steps.length > 31 * DAY:
        return np.full(len(starts), np.nan)
    months = later(starts.astype("datetime64[M]")[:, None], np.arange(12))
    firsts = months.ravel().astype("datetime64[D]")
    monthly = pd.DataFrame(gather(steps, Periods(12), firsts, max_missing)[0].reshape(-1, 12))
    filled = monthly.fillna(monthly.expanding().mean()).to_numpy()
    if steps.total:
        return filled.sum(axis=1)
    days = (later(months, 1).astype("datetime64[D]") - months).astype(np.int64)
    return np.average(filled, axis=1, weights=days if steps.length <= DAY else None)
