"""Newer flow as a depth, or as whole months, for a study of days in m3/s."""

import pytest

from hydroarena import compare
from newer_data import QUICK, printed, saved
from records import basin

FLOW = basin(7).flow  # 5 m3/s are 1 mm a day
DECEMBER = FLOW["1996-12":].mean()


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    folder = tmp_path_factory.mktemp("days")
    old = saved(FLOW[:"1996-10-17"].rename("flow (m3/s)"), folder / "old.csv")
    given = {"resample": "monthly", "area": 5 * 86.4, "models": "persistence"}
    return "forecast", compare(old, out=folder / "out", **given, **QUICK).folder


def forecast(command, values, folder):
    return printed(*command, "--model", "persistence", "--data", saved(values, folder / "new.csv"))


def test_days_in_millimetres_are_converted_by_the_area_of_the_study(command, tmp_path):
    table, _ = forecast(command, (FLOW["1996-10-18":] / 5).rename("flow (mm/day)"), tmp_path)
    assert table.forecast[0] == pytest.approx(DECEMBER)


def test_a_month_that_is_given_whole_is_not_called_estimated(command, tmp_path):
    months = FLOW["1996-10":].resample("MS").sum() / 5
    table, said = forecast(command, months.rename("flow (mm)"), tmp_path)
    assert table.forecast[0] == pytest.approx(DECEMBER) and "estimated from them" not in said
