"""Our CSV is spelt as pandas spells it, but for its truth values and its guard on formulas."""

import numpy as np
import pandas as pd
import pytest

from hydroarena.data.csv_export import records_to_csv, to_csv, to_csv_by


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


def test_a_table_in_pieces_gives_a_file_for_each_value_of_a_column():
    table = pd.DataFrame({"model": list("abaab"), "station": "two\nlines", "x": np.arange(5.0)})
    files = to_csv_by([table[:2], table[:0], table[2:]], "model")
    assert files == {name: by_pandas(rows) for name, rows in table.groupby("model")}


def test_records_are_spelt_as_their_table_would_be():
    records = [
        {"trial": 1, "rmse": 1e-7, "message": 'no "luck", again', "fold": None},
        {"trial": 2, "rmse": np.nan, "message": "", "fold": -2.0, "setting": "x"},
    ]
    assert records_to_csv(records) == by_pandas(pd.DataFrame(records))
    assert records_to_csv([{"a": "=1+1", "b": -1}]) == "a,b\n'=1+1,-1\n"
