"""Compute the drought indices SPEI (water balance), SPI (precipitation) and SSI (flow)."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd

from hydroarena.calendars import MONTH_NAMES
from hydroarena.drought.distributions import LIMIT, Distributions, FittedIndex
from hydroarena.drought.months import Date, Months
from hydroarena.errors import InputError

FEWEST_YEARS = 20
ADVISED_YEARS = 30

_SUMMED = {"spei": "water balance", "spi": "precipitation", "ssi": "flow"}


@dataclass(frozen=True, eq=False)
class IndexSeries:
    """A computed drought index, with its fitted distributions and notes for the user."""

    values: pd.Series
    fitted: FittedIndex
    notes: tuple[str, ...]


def spei(
    balance: pd.Series,
    scale: int | Iterable[int],
    *,
    calibration_end: Date | None = None,
    calibration_start: Date | None = None,
) -> pd.Series | pd.DataFrame:
    """Compute the Standardised Precipitation Evapotranspiration Index (SPEI).

    Each calendar month's totals get a generalised logistic distribution, fitted by L-moments.
    Calibration needs 20 years of totals, and warns with fewer than 30.

    Args:
        balance: The monthly water balance, which is precipitation minus PET.
        scale: The number of months to sum, or several such numbers.
        calibration_end: Calibrate on totals that end no later than this month or year, such as
            "2000-12" or 2000. Default: the end of the record.
        calibration_start: Calibrate on totals that end no earlier than this. Default: the start.

    Returns:
        A Series on the same dates, or for several scales a DataFrame with a column for each. Values
        are clipped at ±3.09, and the result's `attrs["clipped"]` counts how many were.

    Examples:
        >>> months = pd.date_range("1981-01", "2020-12", freq="MS")
        >>> balance = pd.Series(np.random.default_rng(0).normal(0, 30, 480), months)
        >>> list(drought.spei(balance, [3, 12], calibration_end=2015))
        ['spei-3', 'spei-12']
    """
    return _index(_Record("spei", balance, calibration_start, calibration_end), scale)


def spi(
    precip: pd.Series,
    scale: int | Iterable[int],
    *,
    calibration_end: Date | None = None,
    calibration_start: Date | None = None,
) -> pd.Series | pd.DataFrame:
    """Compute the Standardised Precipitation Index (SPI).

    Each calendar month's positive totals get a gamma distribution, fitted by L-moments, and zero
    totals get their observed frequency. Calibration needs 20 years, and warns with fewer than 30.

    Args:
        precip: Monthly precipitation totals, in any unit.
        scale: The number of months to sum, or several such numbers.
        calibration_end: The last month or year of the calibration period, as in `spei`.
        calibration_start: The first month or year of the calibration period.

    Returns:
        A Series on the same dates, or for several scales a DataFrame, clipped as in `spei`.

    Examples:
        >>> months = pd.date_range("1981-01", "2020-12", freq="MS")
        >>> precip = pd.Series(np.random.default_rng(0).gamma(2, 30, 480), months)
        >>> drought.spi(precip, 6).name
        'spi-6'
    """
    return _index(_Record("spi", precip, calibration_start, calibration_end), scale)


def ssi(
    flow: pd.Series,
    scale: int | Iterable[int],
    *,
    calibration_end: Date | None = None,
    calibration_start: Date | None = None,
) -> pd.Series | pd.DataFrame:
    """Compute the Standardised Streamflow Index (SSI), by the same method as `spi`.

    Args:
        flow: Monthly flow, in any unit.
        scale: The number of months to sum, or several such numbers.
        calibration_end: The last month or year of the calibration period, as in `spei`.
        calibration_start: The first month or year of the calibration period.

    Returns:
        A Series on the same dates, or for several scales a DataFrame, clipped as in `spei`.

    Examples:
        >>> months = pd.date_range("1981-01", "2020-12", freq="MS")
        >>> flow = pd.Series(np.random.default_rng(0).lognormal(2, 0.5, 480), months)
        >>> drought.ssi(flow, 3).name
        'ssi-3'
    """
    return _index(_Record("ssi", flow, calibration_start, calibration_end), scale)


def calibrate(
    name: str, series: pd.Series, scale: int, end: Date | None, start: Date | None = None
) -> IndexSeries:
    """Fit an index on the months from `start` to `end`, and compute it for the whole series."""
    record = _Record(name, series, start, end)
    [index], distributions, [years] = record.indices_at([scale])
    label = f"{name.upper()}-{scale}"
    notes = [_short_calibration(label, years)] if years < ADVISED_YEARS else []
    if len(distributions.ranked):
        reason = {"spi": "years with rain", "ssi": "years with flow"}.get(name, "distinct values")
        listing = ", ".join(MONTH_NAMES[month] for month in distributions.ranked)
        notes.append(f"{label} comes from ranks in {listing}: too few {reason} for a distribution.")
    if clipped := _count_clipped(index):
        known = int(np.isfinite(index).sum())
        verb = "was" if clipped == 1 else "were"
        notes.append(f"{label}: {clipped} of {known} values {verb} clipped at ±{LIMIT}.")
    fitted = FittedIndex(name, int(scale), distributions)
    return IndexSeries(record.months.give(index, f"{name}-{scale}"), fitted, tuple(notes))


def refuse_negative(months: Months, values: np.ndarray, what: str) -> None:
    remedy = "It cannot be negative. Correct it, or mark it as missing."
    months.refuse(values < 0, values, what, remedy)


class _Record:
    """The monthly input of a drought index, validated once and then used for every scale."""

    def __init__(self, name: str, series: pd.Series, start: Date | None, end: Date | None) -> None:
        what = _SUMMED[name]
        self.name = name
        self.months = Months.of(series, what)
        self.values = self.months.take(series, what)
        if name != "spei":
            refuse_negative(self.months, self.values, what)
        self.calendar = self.months.calendar
        self.calibrated = self.months.between(start, end)

    def indices_at(self, scales: list[int]) -> tuple[np.ndarray, Distributions, list[int]]:
        """Compute the index at each scale.

        Returns the index with a row for each scale, 12 distributions for each scale, and for each
        scale the number of calibration years in the calendar month that has the fewest.
        """
        if not scales or not all(isinstance(k, Integral) and k >= 1 for k in scales):
            raise InputError("A scale must be a whole number of months, such as 3 or 12.")
        totals = np.array([_trailing_sums(self.values, scale) for scale in scales])
        table = _by_calendar_month(totals[:, self.calibrated], self.calendar[self.calibrated])
        counts = np.isfinite(table).sum(axis=0).reshape(-1, 12)
        years = counts.min(axis=1).tolist()
        for row, scale in enumerate(scales):
            if years[row] < FEWEST_YEARS:
                raise self._too_short(scale, years[row], MONTH_NAMES[counts[row].argmin()])
        distributions = Distributions.fit(self.name, table)
        columns = 12 * np.arange(len(scales))[:, None] + (self.calendar - 1)
        return distributions.standardize(totals, columns), distributions, years

    def _too_short(self, scale: int, years: int, month: str) -> InputError:
        dates = self.months.dates[self.calibrated]
        used, whole = len(dates), len(dates) == len(self.months.dates)
        period = "the record" if whole else "the calibration period"
        span = f"{dates[0]} to {dates[-1]}" if used else "outside the record"
        held = f"has {years} year{'' if years == 1 else 's'}"
        if years < used // 12:
            held = f"spans {used // 12} years, of which {years} have a total ending in {month}"
        remedies = ["a longer record"]
        if self.calibrated.start:
            remedies.append("a calibration period that starts earlier")
        if self.calibrated.stop < len(self.months.dates):
            remedies.append("a calibration period that ends later")
        if used // 12 >= FEWEST_YEARS:
            remedies.append("a shorter scale, or fill any gaps")
        return InputError(
            f"{self.name.upper()}-{scale} needs at least {FEWEST_YEARS} years to calibrate on, "
            f"and {period} ({span}) {held}. Use {' or '.join(remedies)}."
        )


def _index(record: _Record, scale: int | Iterable[int]) -> pd.Series | pd.DataFrame:
    several = isinstance(scale, Iterable)
    scales = list(scale) if isinstance(scale, Iterable) else [scale]
    table, _, fewest = record.indices_at(scales)
    for k, years in zip(scales, fewest, strict=True):
        if years < ADVISED_YEARS:
            warnings.warn(_short_calibration(f"{record.name.upper()}-{k}", years), stacklevel=3)
    names, months = [f"{record.name}-{k}" for k in scales], record.months
    if several:
        result = pd.DataFrame(table.T[months.rows], months.index, names, copy=False)
    else:
        result = months.give(table[0], names[0])
    result.attrs["clipped"] = _count_clipped(table)
    return result


def _short_calibration(label: str, years: int) -> str:
    return (
        f"{label} is calibrated on {years} years. With fewer than {ADVISED_YEARS}, its extremes "
        "are uncertain."
    )


def _count_clipped(index: np.ndarray) -> int:
    return int(np.count_nonzero(np.abs(index) >= LIMIT))


def _trailing_sums(values: np.ndarray, scale: int) -> np.ndarray:
    """Sum the last `scale` values at each month.

    Each window is added up from its own months, because a cumulative sum would carry rounding
    errors along.
    """
    if scale == 1:
        return values
    totals = np.full(len(values), np.nan)
    if scale <= len(values):
        half = _trailing_sums(values, scale // 2)
        totals[scale // 2 :] = half[scale // 2 :] + half[: -(scale // 2)]
        if scale % 2:
            totals[scale - 2] = np.nan
            totals[scale - 1 :] += values[: 1 - scale]
    return totals


def _by_calendar_month(totals: np.ndarray, calendar: np.ndarray) -> np.ndarray:
    """Reshape totals into a table with a row for each year, and 12 columns for each scale."""
    (scales, length), before = totals.shape, calendar[0] - 1 if len(calendar) else 0
    years = (before + length) // 12 + 1
    padded = np.full((scales, 12 * years), np.nan)
    padded[:, before : before + length] = totals
    return padded.reshape(scales, years, 12).swapaxes(0, 1).reshape(years, -1)
