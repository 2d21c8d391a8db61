"""Reads the means, quantiles, exceedance values or members in a file of outside forecasts."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import scipy

from hydroarena.data.forecast_tables import ForecastTable, plain_name
from hydroarena.data.vocabulary import bare_key
from hydroarena.errors import InputError, joined
from hydroarena.sdk.distribution import LEVELS, SCORES, quantiles_of_traces
from hydroarena.sdk.forecast import Forecast
from hydroarena.study.planning.external.placing import Placed
from hydroarena.units import without_unit

_MEANS = ("forecast", "mean", "value", "prediction", "predicted")
_NOT_FORECASTS = {"observed", "observedatorigin", "horizon", "lead", "stratum", "period", "known"}
_LEVEL = re.compile(r"([qe])[ _]?(\d*\.?\d+)%?", re.IGNORECASE)

Column = Callable[[str], np.ndarray]
"""A function that returns a column of the usable rows, in the target's unit."""


def forecasts_of(
    rows: Placed, column: Column, horizon: int, targets: Sequence[str], level: float
) -> tuple[np.ndarray, Forecast]:
    """Return the origins, and the forecasts from each. NaN is no forecast. Adds to the notes.

    `targets` are the columns that are named after the target, and `level` is that of any interval.
    """
    table = rows.table
    levels = _levels(table, level, rows.notes)
    name = _mean_column(table, targets, levels)
    origins, own = np.unique(rows.origins, return_inverse=True)
    members, labels = np.zeros(len(table), int), [""]
    if name and "member" in table:
        members, labels = pd.factorize(table.frame["member"])

    def arranged(name: str) -> np.ndarray:
        values, cells = column(name), (own, members, rows.steps)
        array = np.full((len(origins), len(labels), horizon), np.nan)
        given = np.isfinite(values)
        array[tuple(index[given] for index in cells)] = values[given]
        if (differs := given & (array[cells] != values)).any():
            raise InputError(
                f'{table.place(table.frame.index[differs.argmax()])}: a later row has another "'
                f'{name}" for the same origin and date. Remove one, or tell them apart in a '
                'column "series", "target" or "member".'
            )
        return array

    if len(labels) > 1:
        assert name is not None
        return origins, _of_members(arranged(name), list(labels), rows, own)
    mean = arranged(name)[:, 0] if name else None
    if not levels:
        assert mean is not None
        return origins, Forecast(mean)
    points = {level: arranged(name)[:, 0] for name, level in levels.items()}
    _require_rising(points, table, levels)
    if mean is not None and set(map(bare_key, levels)) == {"lower", "upper"}:
        points[0.5] = np.clip(mean, *points.values())
    quantiles = _at_all_levels(points, rows.notes)
    if mean is None:
        rows.notes.append("it has no mean, so its median is scored as the forecast")
        mean = points.get(0.5, quantiles[..., LEVELS == 0.5][..., 0])
    return origins, Forecast(mean, quantiles)


def _levels(table: ForecastTable, interval: float, notes: list[str]) -> dict[str, float]:
    """Return the level of each column of quantiles. An exceedance of 90% is the level 0.1."""
    levels = {}
    for name in table.value_columns:
        if match := _LEVEL.fullmatch(without_unit(name).strip(" _")):
            number, exceedance = float(match[2]), match[1] in "eE"
            if not (1 <= number < 100 if exceedance else 0 < number < 1):
                raise InputError(
                    f'{table.source}: the column "{name}" could be either end of the range. Name '
                    "a quantile like q0.1, or the value that is exceeded 90% of the time e90."
                )
            levels[name] = round(1 - number / 100 if exceedance else number, 12)
        elif bare_key(name) == "median":
            levels[name] = 0.5
    ends = {bare_key(name): name for name in table.value_columns}
    low, high = round((1 - interval) / 2, 12), round((1 + interval) / 2, 12)
    if {"lower", "upper"} <= ends.keys() and all(low < level < high for level in levels.values()):
        notes.append(f"lower and upper are taken as its {100 * interval:g}% interval (--level)")
        levels = {ends["lower"]: low, **levels, ends["upper"]: high}
    return levels


def _mean_column(
    table: ForecastTable, targets: Sequence[str], levels: dict[str, float]
) -> str | None:
    others = [name for name in table.value_columns if name not in levels]
    others = [name for name in others if plain_name(name) not in _NOT_FORECASTS]
    if found := [name for mean in _MEANS for name in others if plain_name(name) == mean]:
        return found[0]
    if targets:
        return targets[0]
    if len(levels) > 1 or 0.5 in levels.values():
        return None
    if len(others) != 1:
        raise InputError(
            f"{table.source}: it is not clear which column holds the forecasts, among "
            f'{joined(table.value_columns) or "none"}. Name it "forecast", or give quantiles '
            '(q0.1, ..), exceedance values (e90, ..), or "member" with "value".'
        )
    return others[0]


def _of_members(traces: np.ndarray, labels: list[str], rows: Placed, own: np.ndarray) -> Forecast:
    """Build a forecast from ensemble members, leaving out any that lack some of an
    issue's dates.
    """
    given = np.isfinite(traces)
    whole = (given == given.any(axis=1, keepdims=True)).all(axis=-1)
    whole |= ~whole.any(axis=1, keepdims=True)
    traces = np.where(whole[..., None], traces, np.nan)
    counts = np.isfinite(traces).sum(axis=1)
    absent = ~np.isfinite(traces).any(axis=-1) & counts.any(axis=-1, keepdims=True)
    if absent.any():
        origin, member = np.argwhere(absent)[0]
        made = rows.table.dates("origin" if "origin" in rows.table else "issued")[own == origin]
        rows.notes.append(
            f"member {labels[member]} is missing or incomplete in the forecast of "
            f"{str(made[0])[:10]}. Members are left out of {absent.any(axis=1).sum():,} of its "
            f"{len(absent):,} forecasts, and the others are used"
        )
    rows.notes.append(
        f"its CRPS and interval are those of a smooth distribution through its {counts.max()} "
        "members, as for any model's traces"
    )
    mean = np.nansum(traces, axis=1) / np.where(counts, counts, np.nan)
    return Forecast(mean, quantiles_of_traces(traces), traces)


def _require_rising(
    points: dict[float, np.ndarray], table: ForecastTable, levels: dict[str, float]
) -> None:
    rise = points[max(points)] - points[min(points)]
    if (rise < 0).sum() > (rise > 0).sum():
        low, high = min(levels, key=levels.__getitem__), max(levels, key=levels.__getitem__)
        raise InputError(
            f'{table.source}: "{low}" is mostly above "{high}", so the columns seem reversed. The '
            "dry end is q0.1, which is e90: the value that is exceeded 90% of the time."
        )


def _at_all_levels(points: dict[float, np.ndarray], notes: list[str]) -> np.ndarray:
    """Interpolate the given quantiles to all levels, in normal scores. Two are needed at least."""
    levels = np.array(sorted(points))
    values = np.stack([points[level] for level in levels], axis=-1)
    given, quantiles = np.isfinite(values), np.full((*values.shape[:-1], len(LEVELS)), np.nan)
    crossed = 0
    for pattern in np.unique(given.reshape(-1, len(levels)), axis=0):
        if pattern.sum() < 2:
            continue
        cells = (given == pattern).all(axis=-1)
        known, scores = values[cells][:, pattern], scipy.special.ndtri(levels[pattern])
        crossed += int((np.diff(known) < 0).any(axis=1).sum())
        known = np.sort(known)
        low = np.clip(np.searchsorted(scores, SCORES) - 1, 0, len(scores) - 2)
        share = (SCORES - scores[low]) / (scores[low + 1] - scores[low])
        found = known[:, low] + share * (known[:, low + 1] - known[:, low])
        found[:, np.isin(LEVELS, levels[pattern])] = known[:, np.isin(levels[pattern], LEVELS)]
        quantiles[cells] = found
    if crossed:
        notes.append(f"the quantiles of {crossed:,} forecasts cross, and were sorted")
    return quantiles
