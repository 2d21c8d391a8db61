"""A few bad cells cost only themselves. Many show that the file is misread."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from hydroarena import InputError

MONTHS = pd.date_range("1990", "2020-12", freq="MS")
FLOW = pd.Series(np.random.default_rng(0).gamma(2, 5, len(MONTHS)).round(2), MONTHS)
LINES = ["date,q", *(f"{date:%Y-%m-%d},{q}" for date, q in FLOW.items())]


def with_lines(changed):
    return "\n".join(changed.get(n, line) for n, line in enumerate(LINES, 1))


@pytest.mark.parametrize("line", [2, 200, len(LINES)])
@pytest.mark.parametrize(
    "row",
    ["2000-13-01,3", "2000-02-30,3", "2OO0-01-01,3", "0199-01-01,3", "2091-01-01,3", "{},3.5x1"],
)
def test_a_bad_cell_costs_its_value_and_a_note_that_names_the_line(read, line, row):
    [station] = read(with_lines({line: row.format(LINES[line - 1][:10])}))
    assert station.column("q").dropna().to_dict() == FLOW.drop(MONTHS[line - 2]).to_dict()
    [note] = [note for note in station.notes if note.startswith("left out")]
    assert f"line {line}:" in note


@pytest.mark.parametrize("row", ["2000-13-01,3", "2OO0-01-01,3", "{},3.5x1"])
def test_six_bad_cells_are_refused(read, row):
    text = with_lines({line: row.format(LINES[line - 1][:10]) for line in range(50, 56)})
    with pytest.raises(InputError, match="line 50: "):
        read(text)[0].column("q")


def test_a_far_date_stays_on_request_and_a_nearer_one_is_only_noted(read):
    text = with_lines({200: "2091-01-01,3"})
    assert "--end 2091 keeps it" in read(text)[0].summary()
    assert read(text, end=2091)[0].column("q")["2091-01-01"] == 3
    [station] = read(with_lines({200: "2029-01-01,3"}))
    assert "2029-01-01 in line 200 is 8 years after" in station.summary()
    assert station.column("q")["2029-01-01"] == 3


def test_a_row_with_100_000_trailing_commas_is_cheap(read):
    tracemalloc.start()
    [station] = read(with_lines({100: LINES[99] + "," * 100_000}))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert station.column("q").to_dict() == FLOW.to_dict()
    assert peak < 30e6
    with pytest.raises(InputError, match="line 100: the row has a cell in column 100,002"):
        read(with_lines({100: LINES[99] + "," * 100_000 + "x"}))
