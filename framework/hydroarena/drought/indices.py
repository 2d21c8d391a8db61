"""The standardised precipitation-evapotranspiration index, and that of precipitation alone."""

import warnings
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd

from hydroarena.drought.distributions import LIMIT, FittedIndex, fit_index, ranked_months
from hydroarena.drought.months import Date, Months
from hydroarena.errors import InputError

FEWEST_YEARS = 20
ADVISED_YEARS = 30

_SHORT = f"With fewer than {ADVISED_YEARS}, its extremes are uncertain."
# Not calendar.month_name, which follows the locale.
_MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)


@dataclass(frozen=True, eq=False)
class IndexSeries:
    """An index, the distributions behind it, and what its user should know."""

    values: pd.Series
    fitted: FittedIndex
    notes: tuple[str, ...]


def spei(balance: pd.Series, scale: int, *, calibration_end: Date | None = None) -> pd.Series:
    """SPEI over `scale` months, from the monthly water balance: precipitation minus PET.

    The distributions are fitted to the totals that end by `calibration_end`, or to all of them.
    Values are clipped at +-3.09, and `attrs["clipped"]` of the result says how many.
    """
    return _announced(calibrate("spei", balance, scale, calibration_end))


def spi(precip: pd.Series, scale: int, *, calibration_end: Date | None = None) -> pd.Series:
    """SPI over `scale` months, from monthly precipitation. It is otherwise like `spei`."""
    return _announced(calibrate("spi", precip, scale, calibration_end))


def calibrate(name: str, series: pd.Series, scale: int, end: Date | None) -> IndexSeries:
    """Fit an index on the months up to `end`, and compute it for the whole series."""
    if not isinstance(scale, Integral) or scale < 1:
        raise InputError(f"The scale is {scale!r}. Give a whole number of months, such as 3 or 12.")
    what = "water balance" if name == "spei" else "precipitation"
    months = Months.of(series, what)
    values = months.take(series, what)
    if name == "spi":
        refuse_negative_rain(months, values)
    totals, calendar = _trailing_sums(values, scale), months.calendar
    table = _by_calendar_month(totals[: months.count_until(end)], calendar[0])
    label = f"{name.upper()}-{scale}"
    notes = _check_length(table, label, months, end)

    fitted = fit_index(name, int(scale), table)
    index = fitted.standardize(totals, calendar)
    if ranked := ranked_months(fitted):
        reason = "years with rain" if name == "spi" else "distinct values"
        listing = ", ".join(_MONTH_NAMES[month - 1] for month in ranked)
        notes.append(f"{label} comes from ranks in {listing}: too few {reason} for a distribution.")
    if clipped := _count_clipped(index):
        known = int(np.isfinite(index).sum())
        verb = "was" if clipped == 1 else "were"
        notes.append(f"{label}: {clipped} of {known} values {verb} clipped at ±{LIMIT}.")
    return IndexSeries(months.give(index, f"{name}-{scale}"), fitted, tuple(notes))


def refuse_negative_rain(months: Months, precip: np.ndarray) -> None:
    remedy = "It cannot be negative. Correct it, or mark it as missing."
    months.refuse(precip < 0, precip, "precipitation", remedy)


def _announced(index: IndexSeries) -> pd.Series:
    for note in index.notes:
        if note.endswith(_SHORT):
            warnings.warn(note, stacklevel=3)
    index.values.attrs["clipped"] = _count_clipped(index.values.to_numpy())
    return index.values


def _count_clipped(index: np.ndarray) -> int:
    return int((np.abs(index) >= LIMIT).sum())


def _check_length(table: np.ndarray, label: str, months: Months, end: Date | None) -> list[str]:
    """Refuse too short a calibration, and give a note on one that is only just long enough."""
    counts = np.isfinite(table).sum(axis=0)
    years = int(counts.min())
    found = f"{years} year{'' if years == 1 else 's'}"
    if years >= FEWEST_YEARS:
        return [f"{label} is calibrated on {found}. {_SHORT}"] if years < ADVISED_YEARS else []
    used = months.count_until(end)
    period = "the record" if used == len(months.dates) else "the calibration period"
    span = f"{months.dates[0]} to {months.dates[used - 1]}" if used else "before the record starts"
    held = f"has {found}"
    if years < used // 12:
        month = _MONTH_NAMES[counts.argmin()]
        held = f"spans {used // 12} years, of which {years} have a whole total ending in {month}"
    remedies = ["a longer record"]
    if used < len(months.dates):
        remedies.append("a calibration period that ends later")
    if used // 12 >= FEWEST_YEARS:
        remedies.append("a shorter scale, or fill the gaps")
    raise InputError(
        f"{label} needs at least {FEWEST_YEARS} years to calibrate on, and {period} ({span}) "
        f"{held}. Use {' or '.join(remedies)}."
    )


def _trailing_sums(values: np.ndarray, scale: int) -> np.ndarray:
    """Each window is added up afresh: a running total would carry rounding from one to the next."""
    totals = np.full(len(values), np.nan)
    if scale <= len(values):
        complete = totals[scale - 1 :]
        complete[:] = 0.0
        for offset in range(scale):
            complete += values[offset : offset + len(complete)]
    return totals


def _by_calendar_month(totals: np.ndarray, first_month: int) -> np.ndarray:
    before = first_month - 1
    table = np.full(((before + len(totals)) // 12 + 1, 12), np.nan)
    table.ravel()[before : before + len(totals)] = totals
    return table
