"""Compute potential evapotranspiration (PET), drought indices, drought classes and events.

The functions take monthly pandas Series, dated on any day of the month, and return values on the
same dates. A month without a row counts as missing.
"""

from hydroarena.drought.distributions import FittedIndex
from hydroarena.drought.indices import spei, spi, ssi
from hydroarena.drought.pet import hargreaves, penman_monteith, thornthwaite
from hydroarena.drought.severity import CLASS_BREAKS, CLASS_NAMES, class_numbers, classes, events

__all__ = [
    "CLASS_BREAKS",
    "CLASS_NAMES",
    "FittedIndex",
    "class_numbers",
    "classes",
    "events",
    "hargreaves",
    "penman_monteith",
    "spei",
    "spi",
    "ssi",
    "thornthwaite",
]
