"""A short file is read as the long one before it was."""

import json

import numpy as np
import pandas as pd
import pytest

from hydroarena.data.files import read_file
from hydroarena.data.options import ReadOptions

DAYS = pd.date_range("2019-10-01", "2021-03-03")
MONTHS = pd.date_range("2015-10-01", "2020-12-01", freq="MS")
HOURS = pd.date_range("2021-11-01", "2022-04-05", freq="h", tz="America/New_York")


def cycle(cells, count):
    return np.resize(cells, count).tolist()


def rows(*columns, mark=","):
    return [mark.join(map(str, row)) for row in zip(*columns, strict=True)]


Q = cycle([3.5, 1.25, 7.5], len(DAYS))
IN_UTC = pd.date_range("2020", "2021-01-03", tz="Europe/Berlin").tz_convert("UTC")
RECORDS = {
    "month first": ("date,q", rows(DAYS.strftime("%m/%d/%Y"), Q), 2),
    "day first": ("date,q", rows(DAYS.strftime("%d/%m/%Y"), Q), 3),
    "thousands": (
        "date;q",
        rows(DAYS.date, ["12,5"] * (len(DAYS) - 2) + ["1.234", "2.345"], mark=";"),
        2,
    ),
    "decimals": (
        "date\tq",
        rows(DAYS.date, ["12,5"] * (len(DAYS) - 2) + ["1,234", "2,345"], mark="\t"),
        2,
    ),
    "water years": (
        "year,month,q",
        rows(MONTHS.year + (MONTHS.month > 9), MONTHS.month, Q[:63]),
        3,
    ),
    "midnights": ("date,q", rows(IN_UTC.strftime("%Y-%m-%d %H:%M"), Q[: len(IN_UTC)]), 3),
    "summer time": ("date,q", rows(HOURS.strftime("%Y-%m-%d %H:%M"), cycle(Q, len(HOURS))), 48),
    "a code": ("date,q", rows(DAYS.date, [*Q[:-4], 99.9, 2, 60, 99.9]), 2),
    "a flood": ("date,q", rows(DAYS.date, [1500, *Q[:-4], 5, 6, 999]), 3),
    "stations": ("date,site,q", rows(np.repeat(DAYS.date, 2), "ab" * len(DAYS), Q * 2), 2),
    "counting": ("q,date,level", rows([*Q[:-3], 4, 5, 6], DAYS.date, Q), 3),
}


@pytest.mark.parametrize("name", RECORDS)
def test_the_last_rows_alone_read_as_they_do_in_the_whole_file(tmp_path, name):
    header, lines, count = RECORDS[name]

    def read(lines, options):
        (tmp_path / "flow.csv").write_text("\n".join([header, *lines]))
        return read_file(tmp_path / "flow.csv", "flow.csv", options, {})

    whole = read(lines, ReadOptions())
    decided = json.loads(json.dumps(whole[0].decided))
    for part, full in zip(
        read(lines[-count:], ReadOptions().following(decided)), whole, strict=True
    ):
        size = count // len(whole)
        np.testing.assert_array_equal(part.instants, full.instants[-size:])
        np.testing.assert_array_equal(part.values["q"], full.values["q"][-size:])
        assert (part.station, part.set_aside) == (full.station, full.set_aside)


def test_a_later_file_that_shows_another_spelling_is_read_by_its_own(tmp_path):
    (tmp_path / "new.csv").write_text("date,q\n03/12/2021,1.234\n03/13/2021,2.5\n")
    options = ReadOptions().following({"date_order": "dmy", "decimal": ","})
    [found] = read_file(tmp_path / "new.csv", "new.csv", options, {})
    assert (str(found.instants[0])[:10], list(found.values["q"])) == ("2021-03-12", [1.234, 2.5])
