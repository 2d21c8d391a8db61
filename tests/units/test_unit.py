import subprocess
import sys

import pytest

from hydroarena.units import unit


@pytest.mark.parametrize("terms", unit._COMMON)
def test_the_common_amounts_are_what_pint_works_out(terms):
    size, zero, dimension = unit._in_base_units(terms)
    assert unit._COMMON[terms] == (pytest.approx(size, rel=1e-15, abs=0), zero, dimension)


def test_a_study_in_common_units_starts_without_pint_or_scipys_functions():
    script = (
        "import sys, hydroarena.api; from hydroarena.units.unit import parse; "
        "assert all(map(parse, ['m3/s', 'cfs', 'mm/day', 'degC'])); "
        "print(*{'pint', 'scipy.special'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
