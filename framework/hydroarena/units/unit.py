"""A unit's size and dimension, which Pint works out from definitions.txt."""

from dataclasses import dataclass
from functools import cache, lru_cache
from math import isclose
from pathlib import Path
from typing import Any

from hydroarena.units.spelling import Terms, terms_of, text_of

DAYS_IN = {"s": 1 / 86_400, "min": 1 / 1440, "h": 1 / 24, "day": 1.0, "week": 7.0}
DAYS_IN |= {"month": 365.25 / 12, "year": 365.25}
_WATER = 1000.0  # kg in a cubic metre
# Pint's answers for the commonest amounts, which spare most files its 0.3 s import.
_COMMON: dict[Terms, tuple[float, float, dict[str, int]]] = {
    (("m", 3),): (1.0, 0.0, {"[length]": 3}),
    (("ft", 3),): (0.028316846592000004, 0.0, {"[length]": 3}),
    (("m", 1),): (1.0, 0.0, {"[length]": 1}),
    (("mm", 1),): (0.001, 0.0, {"[length]": 1}),
    (("degC", 1),): (1.0, 273.15, {"[temperature]": 1}),
}


@dataclass(frozen=True)
class Unit:
    """A parsed unit: an amount, such as m3, or a rate, such as m3/s."""

    size: float
    """The amount in SI units. A mass of water on an area counts as its depth."""
    zero: float
    """Where a temperature scale starts, in kelvin."""
    dimension: frozenset[tuple[str, int]]
    """The physical dimension of the amount, without the time of a rate."""
    amount: str
    """The unit without its time: "ft3" for cfs."""
    per: str | None = None
    """The time of a rate, as a key of `DAYS_IN`."""
    times: float = 1.0
    """The number of those time units: 3 in "mm/3h"."""

    @property
    def is_depth(self) -> bool:
        return self.dimension == {("[length]", 1)}

    @property
    def is_volume(self) -> bool:
        return self.dimension == {("[length]", 3)}


@lru_cache(maxsize=1024)
def parse(text: str) -> Unit | None:
    """Parse a unit's text. Return None if the text is empty or the unit is unknown."""
    found = terms_of(text)
    if found is None:
        return None
    multiplier, terms = found
    times = [term for term in terms if term[0] in DAYS_IN]
    per = times[-1][0] if times and times[-1][1] == -1 else None
    if per:
        terms = tuple(term for term in terms if term is not times[-1])
    # A multiplier after the stroke counts the time, as in "mm/15min".
    scale = (terms_of(text.partition("/")[0]) or (multiplier,))[0] if per else multiplier
    if len(found[1]) > 1 and any(name in ("degC", "degF") for name, _ in terms):
        return None  # a product with a temperature, such as degree days, has no one zero
    try:
        size, zero, dimension = _COMMON.get(terms) or _in_base_units(terms)
    except TypeError:  # nor has a temperature's power, which Pint refuses
        return None
    amount = text_of(terms)
    if not per and dimension.get("[time]") == -1:  # knots
        per, dimension = "s", {key: n for key, n in dimension.items() if key != "[time]"}
        amount = f"{amount} × s"
    elif not per and dimension.get("[time]") == -3:  # watts
        per, dimension, amount = "s", dimension | {"[time]": -2}, f"{amount} × s"
    if dimension == {"[mass]": 1, "[length]": -2}:
        size, dimension = size / _WATER, {"[length]": 1}
        amount = "mm" if isclose(size, 0.001) else amount
    if scale != 1:
        amount = f"{scale:.10g} {amount}"
    return Unit(scale * size, zero, frozenset(dimension.items()), amount, per, scale / multiplier)


def same_unit(first: str, second: str) -> bool:
    """Say whether two texts spell the same unit, as "cumecs" and "m³/s" do."""
    if "".join(first.split()) == "".join(second.split()):
        return True
    a, b = parse(first), parse(second)
    if a is None or b is None:
        return a is b and first.casefold().split() == second.casefold().split()
    alike = (a.dimension, a.per, a.times, a.zero) == (b.dimension, b.per, b.times, b.zero)
    return alike and isclose(a.size, b.size)


def _in_base_units(terms: Terms) -> tuple[float, float, dict[str, int]]:
    registry = _registry()
    unit = registry.Unit("")
    for name, power in terms:
        unit *= registry.Unit(name) ** power
    zero, one = (registry.Quantity(value, unit).to_root_units() for value in (0.0, 1.0))
    size = float(f"{one.magnitude - zero.magnitude:.12g}" if zero.magnitude else one.magnitude)
    return size, zero.magnitude, {key: int(n) for key, n in one.dimensionality.items()}


@cache
def _registry() -> Any:
    """Build Pint's registry on first use."""
    import pint

    return pint.UnitRegistry(Path(__file__).with_name("definitions.txt"))
