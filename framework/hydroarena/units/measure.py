"""The `Measure` class: a column's unit, and whether its values are means, totals or states."""

from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np

from hydroarena.errors import InputError
from hydroarena.units.names import BRACKETED, unit_in_name
from hydroarena.units.unit import DAYS_IN, Unit, parse, same_unit

Kind = Literal["mean", "total", "last", "min", "max"]
"""A mean over the step, a total, the state at the step's end, or an extreme within it."""

Values = TypeVar("Values")
_REAL_LENGTHS = {"month": (28, 31), "year": (365, 366)}


class UnitError(InputError):
    """Raised when a unit is unknown, or cannot be converted to the one that is wanted."""


@dataclass(frozen=True)
class Measure:
    """A column's unit and kind of value (mean, total and so on), decided once when it is read."""

    unit: str = ""
    """The unit as the file or the user spells it. Empty if neither states one."""
    kind: Kind = "mean"
    running: bool = False
    """True if the values are cumulative, so that each step's total is the rise since the last."""

    @property
    def parsed(self) -> Unit | None:
        """Return the parsed unit, or None if it is not stated or not known."""
        return parse(self.unit)

    @property
    def is_rate(self) -> bool:
        return self.parsed is not None and self.parsed.per is not None

    def convert(
        self, values: Values, unit: str, days: Any = None, area: float | None = None
    ) -> Values:
        """Convert numbers, an array or a Series to another unit, or raise UnitError.

        `days` is the length of each value's step. With it, a rate such as m3/s becomes the step's
        volume, and a total becomes a rate. `area`, in km2, turns a volume into a depth and back.
        """
        if same_unit(self.unit, unit):
            return values
        old, new = self._known(self.unit, unit), self._known(unit, unit)
        size: Any = old.size / new.size * self._across_dimensions(old, new, unit, area)
        time = 1.0
        if old.per and new.per:
            time = _days_in(new, days) / _days_in(old, days)
        elif old.per or new.per:
            time = self._across_time(old, new, unit, days)
        return values * size * time + (old.zero - new.zero) / new.size

    def over_steps(
        self, values: np.ndarray, days: np.ndarray, unit: str, area: float | None = None
    ) -> np.ndarray:
        """Add up consecutive steps of water, such as a season's months, along the last axis.

        `days` is the length of each step, and `area` is in km2. The result is the volume or depth
        in `unit`, or the mean over all those days if `unit` is a rate such as m3/s.
        """
        wanted = self._known(unit, unit)
        amount = wanted.amount if wanted.per else unit
        if self.kind != "total" and not self.is_rate:
            raise self._refusal(unit, "the values are not totals over their steps (--sum-columns)")
        total = self.convert(values, amount, days, area).sum(axis=-1)
        return Measure(amount, "total").convert(total, unit, np.sum(days, axis=-1))

    def to(self, unit: str) -> "Measure":
        """Return the measure that values have after `convert` has put them in this unit."""
        other = replace(self, unit=unit)
        if self.kind in ("mean", "total") and self.is_rate != other.is_rate:
            water = other.parsed and (other.parsed.is_depth or other.parsed.is_volume)
            return replace(other, kind="total" if water and self.is_rate else "mean")
        return other

    def summed(self, step: str) -> str:
        """Return the unit that results from summing steps of a "day", "week", "month" or "year"."""
        unit = self.parsed
        if unit is None:
            rate = "/" in self.unit and "×" not in self.unit
            return f"{self.unit} × {step}s" if rate else self.unit
        if unit.per == step and unit.times == 1:
            return unit.amount
        return f"{self.unit} × {step}s" if unit.per else self.unit

    def renamed(self, name: str) -> str:
        """Return a column's name, corrected if it states another unit than the values now have."""
        stated = unit_in_name(name)
        if not self.unit or not stated or same_unit(stated, self.unit):
            return name
        if BRACKETED.search(name) and parse(stated) is None:
            return name
        return f"{BRACKETED.sub('', name).strip()} ({self.unit})".strip()

    def label(self, name: str) -> str:
        """Return a column's name with its unit, for an axis or a heading."""
        name = self.renamed(name)
        stated = any(f"{left}{self.unit}{right}" in name for left, right in ("()", "[]"))
        if not self.unit or stated or same_unit(unit_in_name(name), self.unit):
            return name
        return f"{name} ({self.unit})"

    def _known(self, text: str, wanted: str) -> Unit:
        if unit := parse(text):
            return unit
        raise self._refusal(wanted, f'"{text}" is not a known unit' if text else "none is stated")

    def _refusal(self, wanted: str, cause: str) -> UnitError:
        return UnitError(f"{self.unit or 'the unit'} cannot be converted to {wanted}: {cause}")

    def _across_dimensions(self, old: Unit, new: Unit, unit: str, area: float | None) -> float:
        if old.dimension == new.dimension:
            return 1.0
        if (old.is_depth and new.is_volume) or (old.is_volume and new.is_depth):
            if area is None:
                raise self._refusal(unit, "that needs the basin's --area")
            return 1e6 * area if old.is_depth else 1e-6 / area
        raise self._refusal(unit, "they measure different things")

    def _across_time(self, old: Unit, new: Unit, unit: str, days: Any) -> Any:
        if days is None:
            raise self._refusal(unit, "one is a rate, and the length of a step is not known")
        if self.kind != "total" and (new.per or self.kind != "mean"):
            raise self._refusal(unit, "the values are not totals over their steps (--sum-columns)")
        return days / _days_in(old, days) if old.per else _days_in(new, days) / days


def _days_in(rate: Unit, days: Any) -> Any:
    """Return the days in a rate's time unit.

    "Per month" uses each month's real length, if given.
    """
    usual: Any = DAYS_IN[str(rate.per)]
    if days is not None and rate.per in _REAL_LENGTHS:
        low, high = _REAL_LENGTHS[rate.per]
        usual = np.where((days >= low) & (days <= high), days, usual)
    return rate.times * usual
