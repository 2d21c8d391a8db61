"""Detect and resample running totals, such as the rain since 1 January."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hydroarena.data.series.periods import Periods
from hydroarena.data.values.observations import Observations

_NAME = re.compile(r"cumul|acc?um|kumul|running|to.?date|ytd|累|تجمعی", re.IGNORECASE)


def is_named_running(name: str) -> bool:
    """Say whether a column is named like a running total.

    A name alone proves nothing: many agencies call one day's rain "accumulated".
    """
    return bool(_NAME.search(name))


def is_running(values: np.ndarray) -> bool:
    """Say whether values look like a running total, which rises and falls only to restart."""
    values = values[np.isfinite(values)]
    # A day's rain that was spread evenly over its hours holds its value too, but never rises
    # within the day. Taken at the step at which it changes, it looks like any other rain.
    spacing = np.diff(np.flatnonzero(np.diff(values)))
    values = values[:: int(np.quantile(spacing, 0.05))] if len(spacing) else values
    moves = np.diff(values)
    rises = moves[moves > 0]
    if len(rises) < 10 or values.min() < 0 or len(np.unique(rises.round(6))) < 4:
        return False
    restarts = _falls_back(values)
    most = np.quantile(rises, 0.9)  # or one flood would outweigh every recession
    falls = -moves[(moves < 0) & ~restarts]
    if np.minimum(falls, most).sum() > 0.1 * np.minimum(rises, most).sum():
        return False
    # A total that restarts every day has few rises for each restart, but it holds its value.
    held = np.mean(moves[values[1:] > 0] == 0)
    return bool(4 * restarts.sum() <= len(rises) or held > 0.5)


def with_running_notes(found: Observations, names: Iterable[str]) -> Observations:
    """Add a note for each of these columns that looks like a running total."""
    notes = [
        f"{name} hardly ever falls, like a running total, but is read as it stands. --resample "
        'takes the rise of a column that is named like rain or as "cumulative"'
        for name in names
        if is_running(found.values[name])
    ]
    return replace(found, notes=(*found.notes, *notes))


def rise_over(
    periods: Periods, starts: np.ndarray, instants: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Compute a running total's rise over each period: NaN unless readings bound both its ends."""
    instants, values = instants[np.isfinite(values)], values[np.isfinite(values)]
    step = np.sort(np.diff(instants))[len(instants) // 2 - 1].astype("timedelta64[s]")
    moves, restarts = np.diff(values), _restarts(instants, values)
    rises = np.where(restarts, values[1:], moves)
    # A fall beyond a gauge's noise that is no restart leaves the step's amount unknown.
    rises[rises < -np.quantile(moves[moves > 0], 0.9)] = np.nan
    slots = np.searchsorted(starts, periods.starts(instants))
    may_hide_restart = restarts | (restarts.sum() > 1.5 * len(starts))
    rises[(np.diff(instants) > 1.5 * step) & (may_hide_restart | (np.diff(slots) > 0))] = np.nan
    from_zero = values[0] == 0 or (restarts.any() and values[0] <= moves.max())
    opens_period = instants[0] - 0.9 * step < starts[slots[0]]
    first = values[0] if from_zero and opens_period else np.nan
    sums = np.bincount(slots, np.append(first, rises), len(starts))
    closed = slots[instants + step >= periods.ends(starts)[slots]]
    return np.where(np.isin(np.arange(len(starts)), closed), np.maximum(sums, 0), np.nan)


def _falls_back(values: np.ndarray) -> np.ndarray:
    return values[1:] < values[:-1] / 2


def _restarts(instants: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Mark the readings at which a running total starts again from zero.

    Heavy rain can hide a restart, so a time of the day, month or year at which the total mostly
    falls is taken as a restart every time.
    """
    restarts, fell, instants = _falls_back(values), np.diff(values) < 0, instants[1:]
    month = instants.astype("datetime64[M]")
    in_month = (instants - month).astype("timedelta64[s]").astype(np.int64)
    for phase in (in_month % 86_400, in_month, in_month * 12 + month.astype(np.int64) % 12):
        if restarts.any():
            phases, counts = np.unique(phase[restarts], return_counts=True)
            due = phase == phases[counts.argmax()]
            if counts.max() > 1 and 2 * fell[due].sum() > (values[:-1][due] > 0).sum():
                return restarts | due
    return restarts
