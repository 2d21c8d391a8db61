"""Values whose unit or step is in doubt get a note or a warning."""

import pandas as pd
import pytest

from hydroarena import compare
from newer_data import QUICK, printed, saved
from records import in_process, river

FLOW = river(252).rename("flow (m3/s)")  # the study has 1970 to 1989
SNOW = (10 * FLOW).rename("swe (in)")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    snow = saved(pd.concat([SNOW, SNOW.rename("pack")], axis=1)[:"1989"], folder / "snow.csv")
    flow = saved(FLOW[:"1989"], folder / "river.csv")
    given = {"predictors": str(snow), "models": "climatology", "out": folder / "out"}
    return compare(flow, **given, **QUICK).folder


@pytest.mark.parametrize(
    ("name", "factor", "expected", "warned"),
    [
        ("swe", 1, "Predictors in", False),
        ("swe (mm)", 25.4, '"swe (in)" from mm', False),
        ("swe", 25.4, "may be in other units", True),
        ("pack (mm)", 1, "the study has it without a unit", True),
    ],
)
def test_newer_predictors_in_other_units(study, tmp_path, name, factor, expected, warned):
    newer = saved((factor * SNOW["1990-01":"1990-03"]).rename(name), tmp_path / "snow.csv")
    _, said = printed("forecast", study, "--predictors", newer)
    (line,) = (line for line in said.splitlines() if expected in line)
    assert line.startswith("Warning") == warned == ("other units" in said)


@pytest.mark.parametrize("with_flow", [False, True])
def test_a_wild_value_among_newer_predictors_gets_one_warning(study, tmp_path, with_flow):
    snow = pd.concat([SNOW, SNOW.rename("pack")], axis=1)["1990-01":"1990-03"].copy()
    snow.iloc[-1, 0] = 88_888
    flow = ["--data", saved(FLOW["1990-01":"1990-03"], tmp_path / "river.csv")] * with_flow
    _, said = printed("forecast", study, "--predictors", saved(snow, tmp_path / "s.csv"), *flow)
    (line,) = (line for line in said.splitlines() if line.startswith("Warning"))
    assert '"swe (in)" is 88888 in 1990-03' in line


def test_a_study_warns_of_a_wild_predictor_until_it_is_corrected_but_not_of_late_snow(tmp_path):
    snow = SNOW[:"1989"].mask(lambda snow: snow.index.month == 5, 0.0)
    snow["1980-05-01"] = SNOW.max()
    wild = saved(snow.mask(snow.index == "1985-03", 88_888), tmp_path / "snow.csv")
    given = {"predictors": str(wild), "models": "climatology", "out": tmp_path / "out"}
    results = compare(saved(FLOW[:"1989"], tmp_path / "river.csv"), **given, **QUICK)
    assert '"swe (in)" is 88888 in 1985-03, and' in " ".join(results.verdict.split())
    assert "88888" in printed("forecast", results.folder)[1]
    corrected = saved(snow, tmp_path / "corrected.csv")
    assert "Warning" not in printed("forecast", results.folder, "--predictors", corrected)[1]


def test_one_month_after_a_record_of_days(tmp_path):
    days = saved(FLOW.resample("D").ffill()[:"1979"], tmp_path / "days.csv")
    given = {"resample": "monthly", "models": "climatology", "units": "hm3"}
    study, archive = compare(days, out=tmp_path / "out", **given, **QUICK).folder, tmp_path / "a"
    printed("forecast", study, "--archive", archive)
    (tmp_path / "new.csv").write_text("date,flow\n1980-01,10\n")
    command = "verify", archive, "--data", tmp_path / "new.csv"
    assert "taken as a day (--frequency)" in in_process(*command).stderr
    table, _ = printed(*command, "--frequency", "monthly")
    assert list(table.observed) == pytest.approx([10 * 31 * 0.0864])


def test_a_volume_for_a_flow_without_a_unit_is_said_to_convert_nothing(tmp_path):
    flow = saved(FLOW.rename("flow"), tmp_path / "river.csv")
    command = "run", flow, "--models", "climatology", "--jobs", 1, "--no-tracking", "--units"
    assert "nothing is converted" in in_process(*command, "kaf", cwd=tmp_path).stderr
    assert "nothing is converted" not in in_process(*command, "cfs", cwd=tmp_path).stderr
