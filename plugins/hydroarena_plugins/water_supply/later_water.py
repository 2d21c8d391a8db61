"""Measures the precipitation that fell after the issue date in each past year.

Most of an early forecast's error is weather that has yet to come. For past years that weather is
known, and a regression that accounts for it learns the other coefficients with far less noise.
"""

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
    to_date,
    weighted_index,
)

_TRAVEL_MONTHS = 2.5  # rain that falls closer to the season's end partly runs off after it
_RUNNING = 0.85  # the share of months in which a running total does not fall


def later_water(record: SeasonRecord) -> np.ndarray | None:
    """Return an index of each past year's precipitation from the issue date to the season's end.

    The index is a standard score, and its last value, for this year, is NaN. The result is None if
    no column of precipitation has enough years.
    """
    rain = np.array([kind_of(name) == RAIN for name in record.names], bool)
    amounts = _later_amounts(record, rain)
    usable = (np.isfinite(amounts).sum(axis=0) >= FEWEST_YEARS) & np.isfinite(moments(amounts)[1])
    if not usable.any():
        return None
    # A station's whole winter shows how well it stands for the basin; a few months of it do not.
    winters, amounts = (to_date(record)[:, rain] + amounts)[:, usable], amounts[:, usable]
    weights = station_weights(correlations(winters, record.volumes))
    index = weighted_index(aligned(standard_scores(amounts), weights), weights)
    return standard_scores(index[:, None])[:, 0]


def _later_amounts(record: SeasonRecord, columns: np.ndarray) -> np.ndarray:
    """Sum these columns' precipitation after the issue date, in a row for each year.

    A running total, such as precipitation since 1 October, counts by its rise in each month.
    """
    months = np.concatenate([record.inputs[:-1, :, columns], record.later_inputs[..., columns]], 1)
    rises = np.diff(months, axis=1)
    steady = (rises >= 0).sum(axis=(0, 1)) >= _RUNNING * np.isfinite(rises).sum(axis=(0, 1))
    running = steady & ~record.totals[columns]
    gains = np.where(running, np.maximum(rises, 0), months[:, 1:])[:, -record.months_left :]

    # Stations often report nothing in summer. A year needs the months that most years have.
    years = np.isfinite(gains).sum(axis=0)
    usual = years >= np.maximum(years.max(axis=0) / 2, 1)
    shares = np.minimum((np.arange(record.months_left, 0, -1) - 0.5) / _TRAVEL_MONTHS, 1)
    amounts = (np.where(usual, gains, 0) * shares[:, None]).sum(axis=1)
    return np.vstack([amounts, np.full(amounts.shape[1], np.nan)])
