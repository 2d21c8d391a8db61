"""Warnings on a record, from the file to the terminal, the report and the forecast."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from contest import built_in
from hydroarena import InputError, drought
from hydroarena.cli.app import app
from hydroarena.data.load import from_pandas
from hydroarena.publish.overview import warning_lines
from hydroarena.study.future.tuned import TunedModel
from hydroarena.study.planning.plan import Plan
from hydroarena.study.settings import Settings
from hydroarena.study.storage.stored import StoredStudy
from newer_data import with_data
from records import monthly, river, weather

FORMAT_1 = Path(__file__).parents[2] / "format_1"
SPEI = {"index": "spei", "scales": 3, "latitude": 40}


def planned(data, **given):
    settings = Settings.of({"models": "persistence", **given})
    (plan,) = Plan(from_pandas(data, settings), settings, built_in())
    return plan, settings


def after(old, new, **given):
    plan, settings = planned(old, **given)
    source = replace(
        plan.source, values=plan.source.values.asfreq("MS"), inputs=plan.source.inputs.asfreq("MS")
    )
    tuned, notes = with_data(TunedModel(source, settings, []), new)
    return [*notes, *tuned.warnings]


def basin(n=300):
    return river(n).to_frame().assign(rain=weather(n).precip)


def invoke(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    return done


def test_a_dam_in_the_test_period_is_named_wherever_the_results_are_shown(tmp_path):
    flow = river(300)
    flow["1992":] *= 0.3
    flow.to_csv(tmp_path / "dam.csv")
    quick = ("--models", "persistence", "--no-tracking", "--jobs", 1, "--out", tmp_path / "out")
    shown = " ".join(invoke("run", tmp_path / "dam.csv", *quick).stdout.split())
    report = (tmp_path / "out/report.html").read_text("utf-8")
    forecast = invoke("forecast", tmp_path / "out")
    for text in (shown, report[: report.index("<h2>Leaderboard")], forecast.stderr):
        assert text.count("shifts in level around 1992-01") == 1
    assert "No jump found" not in report and "shifts" not in forecast.stdout


def test_a_folder_in_format_1_is_checked_when_it_is_opened(tmp_path):
    (stored,) = StoredStudy(shutil.copytree(FORMAT_1, tmp_path / "old"))
    stored.source.values.iloc[30, 0] = 1e6
    (warning,) = stored.warnings
    assert f"1e+06 in {stored.source.values.index[30]:%Y-%m}" in warning


def test_clean_records_have_no_warnings_and_neither_has_their_continuation():
    assert planned(basin(), target="flow", inputs="rain")[0].warnings == []
    assert planned(weather(), **SPEI)[0].warnings == []
    assert after(basin()[:-8], basin()[-20:], target="flow", inputs="rain") == []
    assert after(weather()[:-8], weather()[-8:], **SPEI) == []


def test_each_fault_of_an_input_or_of_the_weather_gets_one_warning():
    data = basin()
    data.loc["1980-05-01", "rain"] = 9000
    data.loc["1990":, "rain"] = np.nan
    wild, blank = planned(data, target="flow", inputs="rain")[0].warnings
    assert '"rain" is 9000 in 1980-05' in wild and "no value in the test period" in blank
    data = weather()
    data.loc["2004-07":, "tmean"] = np.nan
    (warning,) = planned(data, **SPEI)[0].warnings
    assert "end in 2004-06, and the rows in 2004-12" in warning


@pytest.mark.parametrize("first", [-8, -20, 0])
@pytest.mark.parametrize(
    ("data", "column", "given"),
    [
        (basin(), "flow", {"target": "flow", "inputs": "rain"}),
        (basin(), "rain", {"target": "flow", "inputs": "rain"}),
        (weather(), "precip", SPEI),
    ],
)
def test_newer_data_in_other_units_gets_one_warning(data, column, given, first):
    newer = data[first:].assign(**{column: data[column] / 25.4})
    (warning,) = after(data[:-8], newer, **given)
    assert f'"{column}"' in warning and "other units" in warning


def test_rows_after_the_last_value_are_named():
    (warning,) = planned(river(300).where(lambda flow: flow.index < "1994-06"))[0].warnings
    assert "end in 1994-05, and the rows in 1994-12" in warning


def test_a_newer_file_that_leaves_a_gap_or_shifts_is_named():
    (warning,) = after(river(300)[:240], river(300)[252:])
    assert '"flow" has no value from 1990-01 to 1990-12' in warning
    (warning,) = after(river(300)[:264], 0.3 * river(300)[264:])
    assert "1992-01" in warning


def test_an_own_index_gets_a_word_on_its_overlap_and_the_drought_metrics():
    noise = monthly(np.random.default_rng(1).normal(size=480), name="spei")
    sums = noise.rolling(12).sum().dropna() / 12**0.5
    assert "add --own-index 12" in planned(sums)[0].warnings[0]
    plan, _ = planned(sums, own_index=12)
    (warning,) = plan.warnings
    assert "11 of the 12 months are already known" in warning and "however" not in warning
    assert "hit_rate" in [metric.name for metric in plan.metrics]
    assert "like 12-month sums, however" in planned(sums, own_index=6)[0].warnings[0]
    assert "hold only for about 0 and 1" in planned(5 * noise, own_index=1)[0].warnings[0]
    assert planned(noise, own_index=1)[0].warnings == []


def test_warnings_that_do_not_fit_are_counted():
    lines = warning_lines([str(number) for number in range(30)])
    assert len(lines) == 25 and "6 more warnings" in lines[-1]


def test_units_come_from_the_file_unless_they_are_given():
    flow = river().rename("flow (m3/s)")
    assert planned(flow)[0].task.unit == "m3/s" and planned(flow)[0].task.label == "flow (m3/s)"
    assert planned(river(), units="ML/d")[0].task.label == "flow (ML/d)"
    assert planned(basin(), target="rain", units="flow=cfs, Rain=mm")[0].task.unit == "mm"
    assert planned(basin(), target="rain", units="flow=cfs")[0].task.label == "rain"


def test_a_studys_index_is_calibrated_on_the_years_given_and_never_on_the_test_period():
    flow, years = river(600), {"calibration_start": 1975, "calibration_end": 2004}
    plan, _ = planned(flow, index="ssi", scales=3, target="flow", **years)
    expected = drought.spi(flow["1974-11":], 3, calibration_end=2004)["1975":]
    assert plan.task.target == "ssi-3"
    np.testing.assert_allclose(plan.task.history.target["1975":], expected)
    with pytest.raises(InputError, match="test period starts in 2010-01"):
        planned(flow, index="ssi", scales=3, calibration_end=2010)
