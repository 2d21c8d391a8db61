"""Aggregate one column's values into longer periods, allowing for missing steps."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydroarena.calendars import later, step_days
from hydroarena.data.series.hours import steady
from hydroarena.data.series.periods import Periods
from hydroarena.units import Kind

DAY = np.timedelta64(86_400, "s")
_UNBROKEN = 1.3  # steps between two dates, up to which none is missing


@dataclass(frozen=True, eq=False)
class Steps:
    """One column's values, at time steps of a day or longer."""

    instants: np.ndarray
    values: np.ndarray
    lacking: np.ndarray
    """The share of each step's own readings that was missing."""
    length: np.timedelta64
    kind: Kind

    @property
    def total(self) -> bool:
        return self.kind == "total"


def nests_in_months(instants: np.ndarray, step: np.timedelta64) -> bool:
    """Say whether the dates keep to the same days of each month, as ten-day steps do."""
    days = instants.astype("datetime64[D]") - instants.astype("datetime64[M]")
    return bool(len(np.unique(days)) <= 31 * DAY / step + 4)


def spread(steps: Steps) -> Steps:
    """Spread steps that straddle months, such as weeks, over their days, from each step's date."""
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
    return Steps(instants, values, np.zeros(len(values)), DAY, steps.kind)


def held(steps: Steps, longest: np.timedelta64, shared: bool) -> Steps | None:
    """Spread the weekly or monthly stretches of a daily record over their days.

    None if it has none.

    A monthly value stands for its calendar month, and any other for the days up to the next.
    `shared` divides it among those days. Steps beyond `longest` are left as gaps.
    """
    known = ~np.isnan(steps.values)
    days, values = steps.instants[known].astype("datetime64[D]"), steps.values[known]
    gaps = np.diff(days).astype(np.int64)
    slow = steady(gaps) & (gaps >= 5) & (gaps <= min(longest / DAY, 31))
    if not slow.any():
        return None
    lengths, following = np.append(np.where(slow, gaps, 1), 1), np.append(gaps, 31)
    # A stretch's last value has a step like the others', unless daily values start with it.
    closing = np.flatnonzero(np.append(False, slow) & (lengths == 1))
    month_end = days[closing] == later(later(days[closing].astype("M8[M]"), 1).astype("M8[D]"), -1)
    whole = (following[closing] >= 5) | (month_end & (gaps[closing - 1] >= 28))
    lengths[closing[whole]] = gaps[closing[whole] - 1]
    monthly = lengths >= 28
    firsts = np.where(monthly, days.astype("datetime64[M]").astype(days.dtype), days)
    lengths = np.where(monthly, step_days(firsts, 12), np.minimum(lengths, following))
    into_step = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    dates, kept = np.unique(later(np.repeat(firsts, lengths), into_step), return_index=True)
    filled = np.repeat(values / lengths if shared else values, lengths)[kept]
    lacking = np.repeat(steps.lacking[known], lengths)[kept]
    return replace(steps, instants=dates, values=filled, lacking=lacking)


def gather(
    steps: Steps, periods: Periods, starts: np.ndarray, max_missing: float
) -> tuple[np.ndarray, np.ndarray]:
    """Compute each period's mean, total or last value, and the share of it that was missing.

    A missing step counts as the mean of the period's other steps, so a total is not biased low.
    """
    allowed = max_missing + 1e-9
    slots = np.searchsorted(starts, periods.starts(steps.instants))
    known = ~np.isnan(steps.values) & (steps.lacking <= allowed)
    if steps.kind == "last":
        return _last(steps, known, periods.ends(starts), starts, allowed)
    counts = np.bincount(slots[known], minlength=len(starts))
    sums = np.bincount(slots[known], steps.values[known], len(starts))
    needed = _needed(steps, periods, starts, slots)
    means = sums / np.where(counts, counts, np.nan)
    if not steps.total and (days := _unequal_days(steps)) is not None:
        weighted = np.bincount(slots[known], (days * steps.values)[known], len(starts))
        means = weighted / np.where(counts, np.bincount(slots, days * known, len(starts)), np.nan)
    result = sums + (needed - counts) * means if steps.total else means
    incomplete = counts < needed
    if periods.season_length == 1 and incomplete.any():
        result[incomplete] = _years_from_months(steps, periods, starts, max_missing)[incomplete]
    result[1 - counts / needed > allowed] = np.nan
    observed = np.where(np.isnan(steps.values), 0, 1 - steps.lacking)
    return result, 1 - np.bincount(slots, observed, len(starts)) / needed


def _last(
    steps: Steps, known: np.ndarray, ends: np.ndarray, starts: np.ndarray, allowed: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return each period's last value, and the share of the period left after that value's step."""
    instants, values = steps.instants[known].astype("datetime64[D]"), steps.values[known]
    if not len(values):
        return np.full(len(starts), np.nan), np.ones(len(starts))
    last = np.searchsorted(instants, ends) - 1
    days = _unequal_days(steps)
    reach = steps.length if days is None else days[known][last] * DAY
    lacking = np.clip((ends - instants[last] - reach) / (ends - starts), 0, 1)
    lacking[(last < 0) | (instants[last] < starts)] = 1
    return np.where(lacking <= allowed, values[last], np.nan), lacking


def _unequal_days(steps: Steps) -> np.ndarray | None:
    """Return each step's length in days, for months and ten-day steps. None for other steps."""
    days = steps.instants.astype("datetime64[D]")
    in_month = step_days(days, 12)
    if 28 * DAY <= steps.length <= 31 * DAY:
        return in_month
    if 10 * DAY <= steps.length <= 11 * DAY and nests_in_months(days, steps.length):
        return np.where(days - days.astype("datetime64[M]") >= 20 * DAY, in_month - 20, 10)
    return None


def _needed(steps: Steps, periods: Periods, starts: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """Count the steps that each period has when it is complete."""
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
    """Estimate the annual values of years with gaps month by month, as a gap has its own season.

    A month with too few steps takes that month's mean in earlier years. Later years are not used,
    so that no value depends on its future.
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
    return np.average(filled, axis=1, weights=days)
