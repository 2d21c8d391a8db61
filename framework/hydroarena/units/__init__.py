"""Units of measurement, and whether values are means or totals. All conversions are done here."""

from hydroarena.units.measure import Kind, Measure, UnitError
from hydroarena.units.names import unit_in_name, without_remarks, without_unit
from hydroarena.units.unit import Unit, parse, same_unit

__all__ = [
    "Kind",
    "Measure",
    "Unit",
    "UnitError",
    "parse",
    "same_unit",
    "unit_in_name",
    "without_remarks",
    "without_unit",
]
