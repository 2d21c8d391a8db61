"""The record and its split, the transforms, and the filling of gaps."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

YEAR = tuple(range(1, 13))


class Record:
    def __init__(self, values, inputs, dates):
        self.values, self.inputs = values, inputs
        self.dates, self.months = dates, dates.month.to_numpy()  # these run on past the values


@dataclass
class Study:
    data: pd.DataFrame
    """The target, then the inputs."""
    test: int
    horizon: int = 1
    folds: int = 3
    refit: int | None = None
    objective: str = "rmse"
    bounds: tuple = (None, np.inf)
    total: int = 1
    """The folds share out the totals of this many months. `horizon` counts single months."""

    def __post_init__(self):
        target, *inputs = self.data
        self.values, self.end = self.data[target].to_numpy(), len(self.data)
        dates = pd.date_range(self.data.index[0], periods=self.end + self.horizon, freq="MS")
        self.record = Record(self.values, {n: self.data[n].to_numpy() for n in inputs}, dates)
        self.months, self.training = self.record.months, self.end - self.test
        totals = self.data[target].rolling(self.total).sum().to_numpy()
        seen = [t for t in range(self.training) if not np.isnan(totals[t])]
        first = max(round(0.4 * len(seen)), 30)
        size = (len(seen) - first) / (self.folds + 1)
        starts = [seen[round(first + fold * size)] for fold in range(self.folds + 1)]
        self.warm_up = seen[max(round(0.2 * len(seen)), 24)]
        self.first_fold, self.held_out = starts[0], starts[-1]
        self.validation = list(pairwise([*starts, self.training]))

    def test_blocks(self, every):
        return list(pairwise([*range(self.training, self.end, every or self.end), self.end]))

    def origins(self, start, stop, step, months=YEAR):
        """Those from just before `start` on, whose date `step` ahead was observed before `stop`."""
        origins = np.arange(start - 1, stop - step)
        wanted = np.array([month in months for month in range(13)])[self.months[origins + step]]
        return origins[wanted & ~np.isnan(self.values[origins + step])]

    def floor(self, origin):
        if self.bounds[0] is not None:
            return self.bounds[0]
        for t in np.flatnonzero(self.values[: origin + 1] < 0):
            if self.values[t] < -0.02 * np.nanmean(np.abs(self.values[: t + 1])):
                return -np.inf
            if t and self.values[t - 1] < 0 and (self.values[:t] == 0).sum() < 2:
                return -np.inf
        return 0.0

    def cap(self, origin):
        high, low = np.nanmax(self.values[: origin + 1]), np.nanmin(self.values[: origin + 1])
        return high + 3 * max(high - low, abs(high))


def monthly_means(values, months):
    """Indexed by the month's number."""
    seen = ~np.isnan(values)
    return np.array([np.nan, *(values[seen & (months == month)].mean() for month in YEAR)])


class Scale:
    """One of the transforms none, log, deseasonalize and log-deseasonalize, fitted to a past."""

    def __init__(self, name, values, months):
        self.curved = name.startswith("log")
        self.mean, self.deviation = np.zeros(13), np.ones(13)
        if self.curved:
            self.knee = values[values > 0].min()
        if name.endswith("deseasonalize"):
            values = self.forward(values, months)
            self.mean = monthly_means(values, months)
            squares = (values - self.mean[months]) ** 2
            variance = np.maximum(monthly_means(squares, months), 0.01 * np.nanmean(squares))
            self.deviation = np.sqrt(variance)

    def forward(self, values, months):
        if self.curved:  # below the least value of the past, the logarithm runs on as its tangent
            values = np.log(np.maximum(values, self.knee)) + np.minimum(values / self.knee - 1, 0)
        return (values - self.mean[months]) / self.deviation[months]

    def back(self, values, months):
        values = values * self.deviation[months] + self.mean[months]
        if not self.curved:
            return values
        below = values - np.log(self.knee)
        return np.where(below < 0, self.knee * (1 + below), np.exp(values))


def gap_filler(past, months):
    """A function that fills the gaps of a series which starts with `past`."""
    means = monthly_means(past, months[: len(past)])
    anomalies = np.nan_to_num(past - means[months[: len(past)]])
    fading = min(max(sum(anomalies[1:] * anomalies[:-1]) / sum(anomalies**2), 0), 1)

    def fill(values):
        filled = values.copy()
        for t in np.flatnonzero(np.isnan(values)):
            last = t
            while last and np.isnan(values[last]):
                last -= 1
            anomaly = 0 if np.isnan(values[last]) else values[last] - means[months[last]]
            filled[t] = means[months[t]] + anomaly * fading ** (t - last)
            if filled[t] < 0 and not (values[: max(t, len(past))] < 0).any():
                filled[t] = 0
        return filled

    return fill
