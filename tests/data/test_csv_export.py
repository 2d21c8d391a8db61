"""Our CSV is spelt as pandas spells it, but for its truth values and its guard on formulas."""

import numpy as np
import pandas as pd
import pytest

from hydroarena.data.csv_export import to_csv


def by_pandas(table, **options):
    return table.to_csv(index=False, date_format="%Y-%m-%d", lineterminator="\n", **options)


def test_numbers_of_every_size_are_spelt_as_python_spells_them():
    rng = np.random.default_rng(0)
    edges = [sign * 10.0**power for power in range(-9, 24) for sign in (1, -1)]
    numbers = [
        rng.integers(0, 2**63, 3000).view(float),
        rng.normal(size=3000) * 10.0 ** rng.integers(-8, 18, 3000),
        np.round(rng.normal(size=500) * 1e3, 1),
        *(edges, np.nextafter(edges, 0), [0.0, -0.0, np.nan, np.inf, -np.inf, 5e-324]),
    ]
    table = pd.DataFrame({"x": np.concatenate(numbers), "y": 1})
    assert to_csv(table).splitlines() == by_pandas(table).splitlines()


TABLE = pd.DataFrame(
    {
        "date": pd.to_datetime(["1850-01-01 00:00", None, "2020-02-29 06:00", "2020-02-29 07:00"]),
        'a "name", quoted': ["دبی", "", 'say "a,b"', "two\nlines"],
        "mixed": [1.5, None, "text", 7],
        "count": pd.array([1, None, 3, -4], "Int64"),
        "single": np.array([0.1, np.nan, 3, 1e-7], np.float32),
        "class": pd.Categorical(["dry", "wet", None, "dry"]),
        "nothing": None,
        5: [1, 2, 3, 4],
    }
)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("table", [TABLE, TABLE[:0], TABLE[["count"]], TABLE.iloc[::-1, [1, 1]]])
def test_other_kinds_of_cell_are_spelt_as_by_pandas(table, header):
    assert to_csv(table, header) == by_pandas(table, header=header)


def test_truth_values_are_words_and_formulas_are_text():
    table = pd.DataFrame({"=a": [True, False], "b": pd.array([None, True]), "c": ["-x", "a\rb"]})
    assert to_csv(table) == "'=a,b,c\ntrue,,'-x\nfalse,true,\"a\rb\"\n"
