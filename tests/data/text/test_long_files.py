"""The quick way through a long file gives what the general way gives, or stands aside."""

import numpy as np
import pandas as pd
import pytest

from hydroarena.data.options import ReadOptions
from hydroarena.data.text import long_files
from hydroarena.data.text.grid import split_text
from hydroarena.data.text.header import find_table

STAMPS = pd.date_range("2020", periods=1200, freq="15min")
ROWS = [f"{stamp},{n % 97 / 8},A" for n, stamp in enumerate(STAMPS)]
HEAD = ["Gauge at the mill", "", "time,q,flag", ",m3/s,"]


def in_middle(*rows):
    return "\n".join([*HEAD, *ROWS[:600], *rows, *ROWS[600:]])


QUICK = {
    "plain": in_middle(),
    "footer": in_middle() + "\n\nMean,4.2,\nMissing values: -7\n\n",
    "Windows": in_middle().replace("\n", "\r\n").replace(",", " ; ").replace(".", ","),
    "quoted": in_middle().replace(",A", ',"A, B"'),
    "bad value": in_middle("2021-01-01 00:00:00,Ice,"),
    "parts": "\n".join(f"{s.year}\t{s.day_of_year}\t{s:%H%M}\t{s.hour / 7}" for s in STAMPS),
}
GENERAL = {
    "blank line": in_middle(""),
    "header again": in_middle(HEAD[2]),
    "total": in_middle("Total,17,"),
    "remark": in_middle("#2021-01-01 00:00:00,5,A"),
    "short row": in_middle("2021-01-01 00:00:00,5"),
    "stray quote": in_middle('2021-01-01 00:00:00,5,"', '2021-01-02 00:00:00,5,"'),
}


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(long_files, "FEWEST_LINES", 1000)
    return lambda text: long_files.long_table(text, "flow.csv", "", ReadOptions())


@pytest.mark.parametrize("name", QUICK)
def test_both_ways_give_the_same_table(quick, name):
    ours, general = (
        quick(QUICK[name]),
        find_table(split_text(QUICK[name], "flow.csv", None), None, None),
    )
    np.testing.assert_array_equal(ours.lines, general.lines)
    assert (ours.notes, ours.metadata) == (general.notes, general.metadata)
    for own, other in zip(ours.columns, general.columns, strict=True):
        assert (own.name, own.unit, list(own.distinct)) == (other.name, other.unit, other.distinct)
        np.testing.assert_array_equal(own.codes, other.codes)


@pytest.mark.parametrize("name", GENERAL)
def test_a_row_unlike_the_others_is_left_to_the_general_way(quick, name):
    assert quick(GENERAL[name]) is None


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p"])
def test_a_long_file_gives_the_daily_means_that_pandas_gives(read, form):
    stamps = pd.date_range("2020", periods=60 * 96, freq="15min", name="time")
    flow = pd.Series(np.random.default_rng(0).gamma(2, size=len(stamps)), stamps, name="q")
    [station] = read(flow.to_csv(date_format=form), resample="daily")
    np.testing.assert_allclose(station.column("q"), flow.resample("D").mean())
