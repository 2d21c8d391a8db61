"""Finds inputs that were computed from the target's later values.

The usual case is a decomposition of the whole record, by wavelets, EMD, VMD or STL, whose parts
are then passed as inputs. Rain also tells of later flow, but never exactly. So both tests here look
for a relation that is too exact to have been measured.
"""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from hydroarena.calendars import seasons_of

_MOST_DATES = 4000
_ROWS_A_TERM = 3
_REACHES = (24, 12, 6, 3)  # steps each way; the longest that the record allows is used
_CYCLES = (1, 8, 16)  # a decimated wavelet transform's filter repeats after 2, 4, 8 or 16 steps
_NEARLY_EXACT = 0.02
_ADDS_UP = 0.01
_LEAST_GAIN = 0.02
_SMOOTH = 0.005
_WILDEST = 12  # standard deviations


def leaky_inputs(target: pd.Series, inputs: pd.DataFrame, season_length: int) -> list[str]:
    """Return the names of the inputs that hold later values of the target."""
    found: set[str] = set()
    if inputs.shape[1]:
        observed = target.notna().to_numpy() & inputs.notna().any(axis=1).to_numpy()
        dates = np.flatnonzero(observed)[-_MOST_DATES:]
        span = slice(dates[0], dates[-1] + 1) if len(dates) else slice(0)
        target, inputs = target.iloc[span], inputs.iloc[span]
        season, x = _season(target.index, season_length), _standardised(inputs.to_numpy(float))
        for y in _scales(target.to_numpy(float)):
            exact = left_by_the_future(y, x, season) < _NEARLY_EXACT
            found.update(inputs.columns[exact])
            parts, informative = parts_that_add_up(y, x, season)
            smooth = informative and any(_is_smooth(x[:, p], season) for p in parts)
            if smooth or exact[parts].any():
                found.update(inputs.columns[parts])
    return [name for name in inputs if name in found]


def left_by_the_future(y: np.ndarray, x: np.ndarray, season: np.ndarray) -> np.ndarray:
    """Regress each input on the target's past, then on its past and future.

    Returns each input's second residual variance as a share of the first. It is near 0 for a
    centred filter of the target, and near 1 for a filter of past values alone.
    """
    shares = np.ones(x.shape[1])
    for column, values in enumerate(x.T):
        for cycle in _CYCLES:
            shares[column] = min(shares[column], _share_left(y, values, season, cycle))
    return shares


def _share_left(y: np.ndarray, x: np.ndarray, season: np.ndarray, cycle: int) -> float:
    """Return the share of an input's residual variance left after adding later target values.

    Each position in the cycle gets a regression of its own.
    """
    calendar = season if cycle == 1 else season[:, :1]
    for reach in _REACHES:
        around = _windows(y, reach, reach)
        rows = np.flatnonzero(np.isfinite(around).all(axis=1) & np.isfinite(x))
        phases = [rows[rows % cycle == phase] for phase in range(cycle)]
        if min(map(len, phases)) >= _ROWS_A_TERM * (around.shape[1] + calendar.shape[1]):
            terms = np.column_stack([calendar, around])
            past, both = (
                sum(_variance(terms[at, :end], x[at]) for at in phases) for end in (-reach, None)
            )
            return both / past
    return 1.0


def parts_that_add_up(y: np.ndarray, x: np.ndarray, season: np.ndarray) -> tuple[np.ndarray, bool]:
    """Find the inputs that sum to the target, and say whether they help to predict its next value.

    Parts computed from past values alone add nothing to the target's own past.
    """
    nothing = np.empty(0, int), False
    columns = np.flatnonzero(np.isfinite(x).mean(axis=0) > 0.5) if len(x) else nothing[0]
    lags = 12 if len(y) > 200 else 3
    own, following = np.column_stack([season, _windows(y, lags - 1, 0)]), _windows(y, 0, 1)[:, 1]
    recent = np.stack([_windows(values, 2, 0) for values in x.T], axis=1)
    rows = np.isfinite(own.sum(axis=1) + following + recent[:, columns].sum(axis=(1, 2)))
    if len(columns) < 2 or rows.sum() < _ROWS_A_TERM * (own.shape[1] + 3 * len(columns)):
        return nothing
    y, x, own, following, recent = (values[rows] for values in (y, x, own, following, recent))
    tolerance = _ADDS_UP * _variance(own, following)

    def add_up(columns: np.ndarray) -> bool:
        return _variance(np.column_stack([season[rows], x[:, columns]]), y) < tolerance

    if not add_up(columns):
        return nothing
    # Rain beside the parts may well tell the next value, so it must not count as one of them.
    sums = np.linalg.lstsq(np.column_stack([x[:, columns], season[rows]]), y)[0]
    parts = columns[np.abs(sums[: len(columns)]) > 0.01]
    if len(parts) < 2 or not add_up(parts):
        return nothing
    with_parts = np.column_stack([own, recent[:, parts].reshape(len(y), -1)])
    gain = 1 - _variance(with_parts, following) / _variance(own, following)
    by_chance = np.sqrt(2 * 3 * len(parts)) / len(y)  # the gain's standard error
    return parts, gain > max(_LEAST_GAIN, 3 * by_chance)


def _is_smooth(x: np.ndarray, season: np.ndarray) -> bool:
    """Say whether a series' last four values almost fix its next, as in a slow mode.

    Tributaries also sum to a river and help to predict it, but none of them is so smooth.
    """
    recent = _windows(x, 4, 0)
    rows = np.isfinite(recent).all(axis=1)
    four, one = (
        _variance(np.column_stack([season[rows], recent[rows, first:4]]), recent[rows, 4])
        for first in (0, 3)
    )
    return four < _SMOOTH * one


def _variance(terms: np.ndarray, values: np.ndarray) -> float:
    """Return the residual variance of a linear regression, with a floor for rounding error."""
    coefficients, _, rank, _ = np.linalg.lstsq(terms, values, rcond=1e-9)
    return float(np.sum((values - terms @ coefficients) ** 2) / (len(values) - rank)) + 1e-10


def _windows(values: np.ndarray, before: int, after: int) -> np.ndarray:
    """Return a row of the surrounding values for each date, with NaN beyond the record's ends."""
    padded = np.pad(values, (before, after + 1), constant_values=np.nan)
    return sliding_window_view(padded, before + after + 1)[:-1]


def _scales(y: np.ndarray) -> list[np.ndarray]:
    """Return the standardised target and any logarithm of it, as either may be decomposed."""
    positive = len(y) and not (y <= 0).any()
    return [_standardised(values) for values in ([y, np.log(y)] if positive else [y])]


def _standardised(values: np.ndarray) -> np.ndarray:
    """Standardise after masking outliers, as one great flood can make any fit look exact."""
    table = pd.DataFrame(values)
    table = table.mask((table - table.mean()).abs() > _WILDEST * table.std())
    return ((table - table.mean()) / table.std().replace(0, 1)).to_numpy().reshape(values.shape)


def _season(dates: pd.Index, season_length: int) -> np.ndarray:
    """Build regression terms for the seasonal cycle: a constant and the annual harmonics."""
    angles = 2 * np.pi * seasons_of(dates.to_numpy(), season_length) / season_length
    turns = angles[:, None] * np.arange(1, min(season_length // 2, 6) + 1)
    return np.column_stack([np.ones(len(dates)), np.cos(turns), np.sin(turns)])
