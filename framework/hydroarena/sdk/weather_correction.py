"""Estimate the bias of weather forecasts, and how much weight they deserve at each lead time.

The bias is a factor for amounts such as rain, and an offset for temperature. It varies with the
calendar month and the lead time. The weight is a share from 0 to 1 at each lead time: the slope of
the observed anomaly on that of the corrected forecast. So the expected weather is

    normal + share x (corrected forecast - normal).

A short archive cannot pin these down. Each is therefore shrunk towards what holds without an
archive: no bias, and the shares of a typical medium-range forecast.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hydroarena import calendars

if TYPE_CHECKING:
    from hydroarena.sdk.weather_forecasts import WeatherForecasts

# The first lead time of each group, from 0. Distant ones are alike, and are learnt together.
_DAY_GROUPS = np.array([0, 1, 2, 3, 4, 6, 8, 11, 15, 21, 31, 46, 62, 92, 184])
_MONTH_GROUPS = np.arange(7)
_MONTH = 30  # days
# Without an archive, the share on day d is first x exp(-(d / reach)^2).
_FIRST_SHARE, _REACH = {"amount": 0.9, "level": 1.0}, {"amount": 7.5, "level": 11.0}
_SHARE_DOUBT = 0.2  # the standard deviation of the true shares around those
# The observed days at which a bias is half believed: overall, by month, and by lead time.
_HALF_TRUST = {"amount": (60, 300, 600), "level": (20, 90, 180)}
_SPELL = 15  # days, within which errors are not independent
_FEWEST_SPELLS = 8


@dataclass(frozen=True, eq=False)
class WeatherCorrection:
    """The biases and weights fitted to a forecast archive.

    Each array's last axis is the variable.
    """

    columns: list[str]
    monthly: bool
    amounts: np.ndarray
    """True for the columns whose bias is a factor."""
    normals: np.ndarray
    """The observed climatological means, by day or month of the year."""
    biases: np.ndarray
    """The correcting factor or offset, by calendar month and group of lead times."""
    shares: np.ndarray
    """The weight of the forecast against climatology, from 0 to 1, by group of lead times."""
    issues: int
    """The number of forecast issues that the correction was fitted to."""

    @classmethod
    def learnt(cls, forecasts: WeatherForecasts, observed: pd.DataFrame) -> WeatherCorrection:
        monthly, observed = forecasts.monthly, observed[forecasts.columns]
        amounts = (observed.min() >= 0) & (observed.min() <= 0.2 * observed.mean())
        if monthly:
            observed = observed.resample("MS").mean()
        known = observed.index.to_numpy().astype(forecasts.issued.dtype)
        leads = np.arange(forecasts.values.shape[2])
        dates = calendars.later(forecasts.issued[:, None], leads)
        rows = (dates - known[0]).astype(np.int64)
        inside = (rows >= 0) & (rows < len(known))
        groups = np.broadcast_to(_groups(leads, monthly), dates.shape)
        means, length = _mean_of_members(forecasts.values), 12 if monthly else 365
        found, used = [], np.zeros(len(forecasts), bool)
        for column, values in enumerate(observed.to_numpy(float).T):
            seasons = calendars.seasons_of(known, length)
            normals = np.nan_to_num(calendars.seasonal_mean(values, seasons, length))
            normals = np.maximum(normals, 0) if amounts.iloc[column] else normals
            came = np.where(inside, values.take(rows, mode="clip"), np.nan)
            both = np.isfinite(came + means[..., column])
            kind = "amount" if amounts.iloc[column] else "level"
            pairs = _Pairs(kind, dates[both], groups[both], means[..., column][both], came[both])
            biases = pairs.biases()
            found.append((normals, biases, pairs.shares(biases, normals)))
            used |= both.any(axis=1)
        parts = (np.stack(part, axis=-1) for part in zip(*found, strict=True))
        normals, biases, shares = parts
        columns, count = list(forecasts.columns), int(used.sum())
        return cls(columns, monthly, amounts.to_numpy(), normals, biases, shares, count)

    def members(
        self, forecasts: WeatherForecasts, starts: np.ndarray, days: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the bias-corrected members for the days from each start, and their weights.

        The members are by start, member, day and column, with any absent ones last. The shares are
        by start, day and column, and are 0 where no issue reaches.
        """
        return self._corrected(forecasts, forecasts.values, starts, days)

    def anomalies(
        self, forecasts: WeatherForecasts, edges: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the expected departure from normal, and the normal, as means over some periods.

        `edges` has a row for each forecast: the first dates of its periods, and the date after the
        last. The results are by forecast, period and column. Without an issue, the departure is 0.
        """
        starts = edges[:, 0].astype("datetime64[D]")
        ends = (edges.astype("datetime64[D]") - starts[:, None]).astype(np.int64)
        days = int(ends.max(initial=1))
        means = np.full((len(forecasts), 1, *forecasts.values.shape[2:]), np.nan)
        used = np.setdiff1d(forecasts.latest(starts), -1)
        means[used, 0] = _mean_of_members(forecasts.values[used])
        values, shares = self._corrected(forecasts, means, starts, days)
        dates = calendars.later(starts[:, None], np.arange(days))
        normals = self.normals[calendars.seasons_of(dates, len(self.normals))]

        def by_period(daily: np.ndarray) -> np.ndarray:
            sums = np.pad(daily.cumsum(axis=1), ((0, 0), (1, 0), (0, 0)))
            at_edges = np.take_along_axis(sums, ends[..., None], axis=1)
            return np.diff(at_edges, axis=1) / np.diff(ends)[..., None]

        return by_period(shares * np.nan_to_num(values[:, 0] - normals)), by_period(normals)

    def table(self, reach: int) -> pd.DataFrame:
        """Tabulate the biases and weights for the lead times up to `reach` days or months."""
        firsts = _MONTH_GROUPS if self.monthly else _DAY_GROUPS
        firsts = firsts[firsts < reach]
        spans = zip(firsts + 1, [*firsts[1:], reach], strict=True)
        leads = [str(first) if first == last else f"{first} to {last}" for first, last in spans]
        table: dict[str, object] = {"months ahead" if self.monthly else "days ahead": leads}
        for column, name in enumerate(self.columns):
            bias = "factor" if self.amounts[column] else "offset"
            table[f"{name}: {bias}"] = self.biases[:, : len(firsts), column].mean(axis=0).round(2)
            table[f"{name}: share"] = self.shares[: len(firsts), column].round(2)
        return pd.DataFrame(table)

    def _corrected(
        self, forecasts: WeatherForecasts, values: np.ndarray, starts: np.ndarray, days: int
    ) -> tuple[np.ndarray, np.ndarray]:
        found = np.full((len(starts), values.shape[1], days, values.shape[3]), np.nan)
        shares, issues = np.zeros_like(found[:, 0]), forecasts.latest(starts)
        rows = np.flatnonzero(issues >= 0)
        dates = calendars.later(starts[rows, None].astype("datetime64[D]"), np.arange(days))
        issued = forecasts.issued[issues[rows], None]
        leads = (dates.astype(issued.dtype) - issued).astype(np.int64)
        row, day = np.nonzero(leads < values.shape[2])
        months, leads, row = calendars.months_of(dates[row, day]) - 1, leads[row, day], rows[row]
        groups = _groups(leads, self.monthly)
        raw, bias = values[issues[row], :, leads], self.biases[months, groups][:, None]
        found[row, :, day] = np.where(self.amounts, np.maximum(raw, 0) * bias, raw + bias)
        shares[row, day] = self.shares[groups] * np.isfinite(raw).any(axis=1)
        return found, shares


@dataclass(frozen=True, eq=False)
class _Pairs:
    """One variable's ensemble-mean forecasts (`made`), paired with the observations (`came`)."""

    kind: str
    dates: np.ndarray
    groups: np.ndarray
    made: np.ndarray
    came: np.ndarray

    @property
    def _monthly(self) -> bool:
        return self.dates.dtype == np.dtype("datetime64[M]")

    @property
    def _firsts(self) -> np.ndarray:
        return _MONTH_GROUPS if self._monthly else _DAY_GROUPS

    def biases(self) -> np.ndarray:
        """Estimate the bias in three stages: overall, by calendar month, then by lead time."""
        overall, by_month, by_lead = _HALF_TRUST[self.kind]
        months = calendars.months_of(self.dates) - 1
        whole = self._bias(self.made, np.ones(len(months)), overall)
        made = self._apply(self.made, whole)
        # A month borrows from its neighbours, at half weight.
        apart = np.abs((np.arange(12)[:, None] - months + 6) % 12 - 6)
        seasonal = np.array([self._bias(made, w, by_month) for w in np.maximum(1 - apart / 2, 0)])
        made = self._apply(made, seasonal[months])
        groups = np.arange(len(self._firsts))[:, None] == self.groups
        drift = np.array([self._bias(made, weights, by_lead) for weights in groups])
        return self._apply(self._apply(seasonal[:, None], drift), whole)

    def shares(self, biases: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """Estimate the forecast's weight for each group of lead times.

        It never rises with lead time.
        """
        from scipy.optimize import isotonic_regression

        normal = normals[calendars.seasons_of(self.dates, len(normals))]
        bias = biases[calendars.months_of(self.dates) - 1, self.groups]
        made, came = self._apply(self.made, bias) - normal, self.came - normal
        spells = self.dates.astype(np.int64) // (1 if self._monthly else _SPELL)
        shares, precisions = self._usual_shares(), np.full(len(self._firsts), _SHARE_DOUBT**-2)
        for group in np.unique(self.groups):
            own = self.groups == group
            x, y = made[own] - made[own].mean(), came[own] - came[own].mean()
            _, spell = np.unique(spells[own], return_inverse=True)
            if spell.max() + 1 < _FEWEST_SPELLS or not x @ x > 1e-12 * (y @ y):
                continue
            slope = x @ y / (x @ x)
            variance = (np.bincount(spell, x * (y - slope * x)) ** 2).sum() / (x @ x) ** 2
            precision = 1 / max(variance, 1e-6)
            precisions[group] += precision
            shares[group] += (slope - shares[group]) * precision / precisions[group]
        falling = isotonic_regression(shares, weights=precisions, increasing=False)
        return np.clip(falling.x, 0, 1)

    def _usual_shares(self) -> np.ndarray:
        days = np.arange(1, 366)
        daily = _FIRST_SHARE[self.kind] * np.exp(-((days / _REACH[self.kind]) ** 2))
        firsts = self._firsts * (_MONTH if self._monthly else 1)
        return np.add.reduceat(daily, firsts) / np.diff(firsts, append=len(days))

    def _bias(self, made: np.ndarray, weights: np.ndarray, half_trust: int) -> float:
        """Return the weighted bias, shrunk towards no bias when few dates support it."""
        rows = weights > 0
        weights, made, came = weights[rows], made[rows], self.came[rows]
        days = len(np.unique(self.dates[rows])) * (_MONTH if self._monthly else 1)
        trust = days / (days + half_trust)
        if self.kind == "level":
            return float(trust * (weights @ (came - made)) / weights.sum()) if days else 0.0
        forecast, observed = weights @ made, weights @ came
        return float((observed / forecast) ** trust) if forecast > 0 and observed > 0 else 1.0

    def _apply(self, values: np.ndarray, bias: np.ndarray | float) -> np.ndarray:
        return values * bias if self.kind == "amount" else values + bias


def _groups(leads: np.ndarray, monthly: bool) -> np.ndarray:
    return (_MONTH_GROUPS if monthly else _DAY_GROUPS).searchsorted(leads, "right") - 1


def _mean_of_members(values: np.ndarray) -> np.ndarray:
    counts = np.isfinite(values).sum(axis=1)
    return np.nansum(values, axis=1, dtype=float) / np.where(counts, counts, np.nan)
