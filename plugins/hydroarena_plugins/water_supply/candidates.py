"""The predictors of a season's volume: one value a year for each station, and indices of them.

Every array has a row for each past year, and a last one for the year that is forecast.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from hydroarena import SeasonRecord

SNOW, RAIN, FLOW, OTHER = "snow", "precipitation", "flow", "other"
FEWEST_YEARS = 6
_FURTHEST = 4.5  # standard deviations. A station that hardly varies would otherwise run away.
_STATION_SCATTER = 0.5  # how far a station's standard score usually lies from its index
_HUBER = 1.345  # Huber's usual limit, in standard deviations
_KINDS = {
    SNOW: re.compile(r"swe(?![a-z])|snow|wteq|neige|nieve|schnee", re.IGNORECASE),
    RAIN: re.compile(r"prec|rain|prcp|ppt|pluie|lluvia|niederschlag", re.IGNORECASE),
}


@dataclass(frozen=True, eq=False)
class Candidates:
    values: np.ndarray
    """The candidate predictors: a column for each, with NaN for the years that it misses."""
    names: np.ndarray
    kinds: np.ndarray
    columns: np.ndarray
    """The name of the input that each predictor comes from."""

    @classmethod
    def of(cls, record: SeasonRecord) -> Self:
        """Take each input to date, and two more from the river's own flow. Keep the usable ones."""
        months = winter_months(record)
        first = _sums(record.flow[:, -months:, None][:, :3])
        values = np.column_stack([to_date(record), first, record.flow[:, -1]])
        summed = zip(record.names, record.totals, strict=True)
        names = [f"{name}, last {months} months" if total else name for name, total in summed]
        names += [f"flow, months {months} to {months - 2} before", "flow, last month"]
        kinds = [*map(kind_of, record.names), FLOW, FLOW]
        return cls(values, *map(np.array, (names, kinds, [*record.names, "", ""]))).usable()

    def usable(self) -> Self:
        """Keep the columns that have a value this year, have enough past years, and vary."""
        past = self.values[:-1]
        varies = np.fmax.reduce(past) > np.fmin.reduce(past)
        enough = np.isfinite(past).sum(axis=0) >= FEWEST_YEARS
        return self.only(np.isfinite(self.values[-1]) & enough & varies)

    def only(self, columns: np.ndarray) -> Self:
        return type(self)(*(array[..., columns] for array in vars(self).values()))

    def beside(self, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(np.concatenate(pair, axis=-1) for pair in pairs))


def winter_months(record: SeasonRecord) -> int:
    """Count the months in which water has built up: for April to July, those since 1 October."""
    return max(min(record.season_months + 6, 12) - record.months_left, 3)


def to_date(record: SeasonRecord) -> np.ndarray:
    """Return each input's latest value, or its sum over the winter so far if it is a total."""
    sums = _sums(record.inputs[:, -winter_months(record) :])
    return np.where(record.totals, sums, record.inputs[:, -1])


def moments(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each column's mean and standard deviation, over the past years that it has."""
    past = values[:-1]
    known = np.isfinite(past)
    counts = np.maximum(known.sum(axis=0), 1)
    mean = np.where(known, past, 0).sum(axis=0) / counts
    deviation = np.sqrt((np.where(known, past - mean, 0) ** 2).sum(axis=0) / counts)
    return mean, np.where(deviation > 1e-12 * np.abs(mean), deviation, np.inf)


def standard_scores(values: np.ndarray) -> np.ndarray:
    """Subtract the past years' mean, and divide by their standard deviation. NaN stays NaN."""
    mean, deviation = moments(values)
    return np.clip((values - mean) / deviation, -_FURTHEST, _FURTHEST)


def correlations(values: np.ndarray, volumes: np.ndarray) -> np.ndarray:
    """Return each column's correlation with the volume, over the years that it has."""
    known = np.isfinite(values[:-1])
    paired = np.where(known, volumes[:, None], np.nan)
    products = standard_scores(values)[:-1] * standard_scores(np.vstack([paired, paired[:1]]))[:-1]
    return np.where(known, products, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)


def station_weights(r: np.ndarray) -> np.ndarray:
    """Weigh stations by their correlations with the volume, strongly favouring the best."""
    return np.maximum(r, 0.05) ** 4


def weighted_index(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return each year's weighted mean of its standard scores, or NaN if it has none."""
    known = np.isfinite(scores)
    total = known @ np.abs(weights)
    return np.where(known, scores, 0) @ weights / np.where(total > 0, total, np.nan)


def robust_index(scores: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Huber's weighted mean of each year's scores, and the part of each score to discard.

    A faulty sensor or one local storm then moves the index only a little. A station keeps its
    departure from the index up to twice Huber's limit. Two stations cannot outvote each other.
    """
    index, known = weighted_index(scores, weights)[:, None], np.isfinite(scores[:-1])
    if len(weights) < 3:
        return index, np.zeros_like(scores)
    for _ in range(2):
        departures = scores - index
        squares = np.where(known, departures[:-1], 0) ** 2
        limit = _HUBER * np.sqrt((squares @ weights).sum() / (known @ weights).sum())
        index = index + weighted_index(np.clip(departures, -limit, limit), weights)[:, None]
    departures = scores - index
    return index, departures - np.clip(departures, -2 * limit, 2 * limit)


def index_error(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the standard error that each year's missing stations put into the weighted index.

    It is 0 in a year with all stations, and 1, the index's whole deviation, in one with none.
    """
    shares = np.isfinite(scores) * weights
    total = shares.sum(axis=1, keepdims=True)
    shifts = shares / np.where(total > 0, total, 1) - weights / weights.sum()
    return np.where(total[:, 0] > 0, _STATION_SCATTER * np.linalg.norm(shifts, axis=1), 1.0)


def aligned(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Adjust the scores of stations with short records to match those with long ones.

    A station that started in a dry decade takes dry for normal. So its scores are given the mean
    and the spread that the index of all stations has in the same years.
    """
    known, found = np.isfinite(scores), scores
    for _ in range(0 if known.all() else 2):
        index = weighted_index(found, weights)
        mean, deviation = moments(np.where(known, index[:, None], np.nan))
        spread = np.where(np.isfinite(deviation), deviation, 0) / moments(index[:, None])[1]
        found = np.sign(weights) * mean + scores * spread
    return found


def _sums(months: np.ndarray) -> np.ndarray:
    """Sum each year over only the months that this year has, so that all years are comparable."""
    known = np.isfinite(months[-1])
    return np.where(known.any(axis=0), np.where(known, months, 0).sum(axis=1), np.nan)


@lru_cache(maxsize=4096)
def kind_of(name: str) -> str:
    """Tell from a column's name whether it holds snow, precipitation or something else."""
    return next((kind for kind, pattern in _KINDS.items() if pattern.search(name)), OTHER)
