"""A chart's axes: their ranges, and ticks at round numbers, dates or names."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

_LONGEST_NAME = 24


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]
    scale: Literal["linear", "log", "date"] = "linear"

    @property
    def span(self) -> float:
        return self.high - self.low

    def share(self, values: ArrayLike) -> np.ndarray:
        """Return each value's position along the axis, from 0 (low end) to 1 (high end)."""
        values = np.asarray(values, dtype=float)
        if self.scale == "log":
            return np.log(np.where(values > 0, values, np.nan) / self.low) / np.log(
                self.high / self.low
            )
        return (values - self.low) / self.span


def number_axis(label: str, *values: ArrayLike, most: int = 5, percent: bool = False) -> Axis:
    """Make an axis that holds the values with a small margin, and has round ticks."""
    known = np.concatenate([np.ravel(np.asarray(part, dtype=float)) for part in values])
    known = np.clip(known[np.isfinite(known)], -1e300, 1e300)
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    size = max(abs(low), abs(high))
    margin = 0.04 * (high - low) if high - low > 1e-9 * size else 0.1 * size or 0.1
    low, high = float(low - margin), float(high + margin)
    show = "{:z.6g}%" if percent else "{:z.10g}"
    ticks = [
        (tick, show.format(100 * tick if percent else tick))
        for tick in round_numbers(low, high, most)
    ]
    if not percent and not 1e-3 < size < 1e6:
        ticks = [(tick, _scientific(tick)) for tick, _ in ticks]
    return Axis(label, low, high, [(tick, text.replace("-", "−")) for tick, text in ticks])


def log_axis(label: str, low: float, high: float) -> Axis:
    """Make a logarithmic axis that holds these positive values."""
    low, high = low / 1.1, high * 1.1
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    steps = (1, 2, 5) if len(decades) <= 3 else (1,)
    ticks = [step * 10.0**power for power in decades[:: 1 + len(decades) // 9] for step in steps]
    return Axis(label, low, high, [(at, f"{at:g}") for at in ticks if low <= at <= high], "log")


def count_axis(label: str, last: int, most: int = 6) -> Axis:
    """Make an axis for steps, lags or trials, counted from 1."""
    ticks = [tick for tick in round_numbers(1, max(last, 2), most) if tick == round(tick) <= last]
    margin = max(0.03 * last, 0.3)
    return Axis(label, 1 - margin, last + margin, [(tick, f"{tick:.0f}") for tick in ticks])


def date_axis(dates: np.ndarray) -> Axis:
    """Make a time axis. The function `days` gives a date's position on it."""
    first, last = pd.Timestamp(dates[0]), pd.Timestamp(dates[-1])
    span = (last - first).days
    if span > 1200:
        years = round_numbers(first.year + (first.day_of_year > 1), last.year, 8)
        stamps = [pd.Timestamp(int(year), 1, 1) for year in years if year == round(year)]
        pattern = "%Y"
    else:
        unit, pattern = ("MS", "%Y-%m") if span > 59 else ("D", "%Y-%m-%d")
        every = pd.date_range(first, last, freq=unit, unit="us")
        stamps = list(every[:: math.ceil(len(every) / (4 if unit == "MS" else 3))])
    low, high = days(dates[[0, -1]])
    ticks = [(float(days(stamp.to_numpy())), stamp.strftime(pattern)) for stamp in stamps]
    return Axis("", low - span / 200, high + span / 200, ticks, "date")


def name_axis(names: Sequence[str]) -> Axis:
    """Make an axis with a row for each name: the first at the top, at 0, and the next at -1."""
    ticks = [(-row, shortened(name)) for row, name in enumerate(names)]
    return Axis("", 0.4 - len(names), 0.6, ticks)


def shortened(name: str) -> str:
    """Cut the middle out of a long name, since hybrids and strata differ at the end."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}…{name[-half:]}"


def days(dates: np.ndarray | np.datetime64) -> np.ndarray:
    return np.asarray(dates).astype("datetime64[D]").astype(float)


def round_numbers(low: float, high: float, most: int) -> list[float]:
    """Return at most `most` round tick values: multiples of 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    options = (
        [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]
        for step in (power, 2 * power, 5 * power, 10 * power, 20 * power)
    )
    return next(ticks for ticks in options if len(ticks) <= most)


def _scientific(value: float) -> str:
    digits, exponent = f"{value:.8e}".split("e")
    return f"{float(digits):.9g}e{int(exponent)}" if value else "0"
