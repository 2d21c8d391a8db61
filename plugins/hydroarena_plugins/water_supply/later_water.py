"""Measures the precipitation that fell after the issue date in each past year.

Most of an early forecast's error is weather that has yet to come. For past years that weather is
known, and a regression that accounts for it learns the other coefficients with far less noise.
"""

from dataclasses import dataclass

import numpy as np

from hydroarena import SeasonRecord
from hydroarena_plugins.water_supply.candidates import (
    FEWEST_YEARS,
    RAIN,
    aligned,
    correlations,
    kind_of,
    moments,
    standard_scores,
    station_weights,
    weighted_index,
    winter_months,
)

_TRAVEL_MONTHS = 2.5  # rain that falls closer to the season's end partly runs off after it
_RUNNING = 0.85  # the share of months in which a running total does not fall


@dataclass(frozen=True, eq=False)
class LaterWater:
    """Each past year's precipitation from the issue date to the season's end."""

    scores: np.ndarray
    """Its index, as standard scores. The last value, for this year, is NaN."""
    spread: float
    """Its standard deviation, relative to that of the winter's precipitation so far."""


def later_water(record: SeasonRecord) -> LaterWater | None:
    """Measure the later precipitation. Return None if no column of it has enough years."""
    rain = np.array([kind_of(name) == RAIN for name in record.names], bool)
    so_far, later = _amounts(record, rain)
    usable = _varies(later)
    if not usable.any():
        return None
    so_far, later = so_far[:, usable], later[:, usable]
    # A station's whole winter shows how well it stands for the basin; a few months of it do not.
    weights = station_weights(correlations(so_far + later, record.volumes))
    index = weighted_index(aligned(standard_scores(later), weights), weights)
    both = _varies(so_far)
    spreads = (moments(later)[1] / moments(so_far)[1])[both]
    spread = np.average(spreads, weights=weights[both]) if both.any() else 1.0
    return LaterWater(standard_scores(index[:, None])[:, 0], float(spread))


def _amounts(record: SeasonRecord, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sum these columns' precipitation in the winter before the issue date, and after that date.

    A running total, such as precipitation since 1 October, counts by its rise in each later month.
    """
    before = record.inputs[:-1, :, columns]
    months = np.concatenate([before, record.later_inputs[..., columns]], axis=1)
    rises = np.diff(months, axis=1)
    steady = (rises >= 0).sum(axis=(0, 1)) >= _RUNNING * np.isfinite(rises).sum(axis=(0, 1))
    running = steady & ~record.totals[columns]
    gains = np.where(running, np.maximum(rises, 0), months[:, 1:])[:, -record.months_left :]
    shares = np.minimum((np.arange(record.months_left, 0, -1) - 0.5) / _TRAVEL_MONTHS, 1)
    winter = _summed(before[:, -winter_months(record) :])
    return np.where(running, _summed(before[:, -1:]), winter), _summed(gains * shares[:, None])


def _summed(months: np.ndarray) -> np.ndarray:
    """Sum each past year's months, and add a row of NaN for this year.

    Stations often report nothing in summer. A year needs the months that most years have.
    """
    years = np.isfinite(months).sum(axis=0)
    usual = years >= np.maximum(years.max(axis=0) / 2, 1)
    amounts = np.where(usual, months, 0).sum(axis=1)
    return np.vstack([amounts, np.full(amounts.shape[1], np.nan)])


def _varies(amounts: np.ndarray) -> np.ndarray:
    """Say which columns have enough years, and are not the same in all of them."""
    return (np.isfinite(amounts).sum(axis=0) >= FEWEST_YEARS) & np.isfinite(moments(amounts)[1])
