"""A study through real workers and a real folder."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from hydroarena import Forecaster, InputError, Results, compare
from hydroarena.study.storage import archive, forecast_table, stored
from records import hydroarena, river

QUICK = {"trials": 3, "no_tracking": True, "jobs": 1}
PLUGIN = """
import numpy as np
from hydroarena import Forecaster
from factors import FACTOR

class Mine(Forecaster):
    name = "mine"
    transform = "none"
    def predict(self, history, horizon):
        return np.full(horizon, FACTOR * history.values[-1] + {offset})
"""


def job_files(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "jobs").iterdir()}


def computed(folder, before):
    from hydroarena.study.storage.archive import read_outcome

    new = job_files(folder).items() - before.items()
    return sorted(read_outcome(folder / "jobs" / name).name for name, _ in new)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "out"
    flow = river()
    results = compare(flow, models="par,orelm,par+orelm,ensemble", horizon=2, out=folder, **QUICK)
    pd.testing.assert_series_equal(flow, river())
    return results


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished.folder, tmp_path / "moved")


def test_the_leaderboard_follows_from_the_exported_forecasts(finished):
    forecasts = pd.read_csv(finished.folder / "forecasts.csv", parse_dates=["origin", "date"])
    assert list(forecasts.observed) == pytest.approx(list(river()[forecasts.date]))
    months = (forecasts.date - forecasts.origin).dt.days / 30.4
    assert (months.round() == forecasts.horizon).all()
    forecasts["squared"] = (forecasts.forecast - forecasts.observed) ** 2
    forecasts["inside"] = forecasts.observed.between(forecasts.lower, forecasts.upper)
    means = forecasts.groupby(["model", "horizon"])[["squared", "inside"]].mean()
    board = pd.read_csv(finished.folder / "leaderboard.csv", index_col=["model", "horizon"])
    assert list(board.rmse) == pytest.approx(list(means.squared[board.index] ** 0.5))
    assert list(board.coverage) == pytest.approx(list(means.inside[board.index]))
    assert set(finished.scores.period) == {"train", "validation", "test"}


def test_a_moved_folder_opens_and_its_study_file_reruns_it_from_the_records(finished, copy):
    pd.testing.assert_frame_equal(Results.open(copy).forecasts, finished.forecasts)
    before = job_files(copy)
    again = compare(copy / "study.toml", out=copy, no_tracking=True)
    assert job_files(copy) == before
    pd.testing.assert_frame_equal(again.leaderboard, finished.leaderboard)
    assert (copy / "input.csv").exists()


def test_two_workers_give_the_numbers_of_one(finished, tmp_path):
    other = compare(finished.folder / "study.toml", out=tmp_path, jobs=2, no_tracking=True)
    pd.testing.assert_frame_equal(other.forecasts, finished.forecasts, check_exact=True)


def test_adding_a_model_computes_only_it_and_the_ensemble(copy):
    before = job_files(copy)
    compare(copy / "study.toml", models="ses,par,orelm,par+orelm,ensemble", out=copy, **QUICK)
    assert computed(copy, before) == ["ensemble", "ses"]


def test_a_damaged_record_is_named_and_then_recomputed(finished, copy):
    victim = max((copy / "jobs").iterdir(), key=lambda path: path.stat().st_size)
    content = bytearray(victim.read_bytes())
    content[len(content) // 2] ^= 0xFF
    victim.write_bytes(content)
    with pytest.raises(InputError, match=r"damaged. Run the study again"):
        Results.open(copy)
    again = compare(copy / "study.toml", out=copy, **QUICK)
    pd.testing.assert_frame_equal(again.forecasts, finished.forecasts)


@pytest.mark.slow
def test_editing_a_plugin_or_what_it_imports_recomputes_only_its_jobs(tmp_path):
    river().to_csv(tmp_path / "flow.csv")
    out, before = tmp_path / "out", {}
    edits = [
        (1, 0, ["climatology", "mine", "par", "persistence"]),
        (1, 1, ["mine"]),
        (2, 1, ["mine"]),
    ]
    for factor, offset, expected in edits:
        (tmp_path / "factors.py").write_text(f"FACTOR = {factor}" + " " * factor)
        (tmp_path / "mine.py").write_text(PLUGIN.format(offset=offset))
        arguments = "run flow.csv --plugin mine.py --models mine,par --trials 2 --no-tracking"
        assert hydroarena(*arguments.split(), "--out", out, cwd=tmp_path).returncode == 0
        assert computed(out, before) == expected
        before = job_files(out)
        mine = Results.open(out).forecasts.query("model == 'mine'")
        assert list(mine.forecast) == pytest.approx(list(factor * river()[mine.origin] + offset))


def test_a_class_is_cached_by_its_code_and_by_the_values_that_it_uses(tmp_path):
    def model(level):
        class Level(Forecaster):
            name, transform = "level", "none"

            def predict(self, history, horizon):
                return np.full(horizon, level)

        return Level

    before = {}
    for level, expected in [(1.0, 3), (1.0, 0), (2.0, 1)]:
        results = compare(river(), models=[model(level)], out=tmp_path, **QUICK)
        assert len(computed(tmp_path, before)) == expected
        assert (results.forecasts.query("model == 'level'").forecast == level).all()
        before = job_files(tmp_path)


def test_a_script_needs_no_main_guard_for_its_own_classes(tmp_path):
    river().to_csv(tmp_path / "flow.csv")
    (tmp_path / "factors.py").write_text("FACTOR = 1")
    call = "compare('flow.csv', models=[Mine], no_tracking=True, jobs=2)"
    script = PLUGIN.format(offset=0) + "from hydroarena import compare\n"
    script += f"print(*{call}.leaderboard.status)"
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "ok ok ok\n", done.stderr


@pytest.mark.parametrize("name", ["report.html", "manifest.json", "study.toml"])
def test_a_file_that_is_not_ours_is_never_overwritten(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} is in the way"):
        compare(river(), models="par", out=tmp_path, **QUICK)
    assert (tmp_path / name).read_text() == "mine"


def test_other_files_in_the_folder_survive(copy):
    for name in ("notes.txt", "leaderboard.md", "jobs/mine.zip", "tasks/mine.zip"):
        (copy / name).write_text("mine")
    with pytest.raises(InputError, match=r"leaderboard.md is in the way"):
        compare(copy / "study.toml", models="par", export="markdown", out=copy, **QUICK)
    assert sum(path.read_bytes() == b"mine" for path in copy.rglob("*.*")) == 4


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(InputError, match=r"Cannot write.*--out"):
        compare(river(), models="par", out=tmp_path / "file" / "out", **QUICK)


def test_a_later_format_is_refused_by_name(copy):
    manifest = json.loads((copy / "manifest.json").read_text())
    (copy / "manifest.json").write_text(json.dumps(manifest | {"format": 99}))
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        Results.open(copy)


def test_one_short_station_is_skipped_and_the_others_run(tmp_path):
    for name, length in {"long": 240, "short": 30}.items():
        river(length).to_csv(tmp_path / f"{name}.csv")
    arguments = "run long.csv short.csv --models persistence --no-tracking --jobs 1 --out out"
    done = hydroarena(*arguments.split(), cwd=tmp_path)
    assert done.returncode == 1 and "Skipped short, flow: the record is too short" in done.stderr
    assert set(Results.open(tmp_path / "out").leaderboard.series) == {"long"}


class Earlier(Forecaster):
    name = "earlier"

    def predict(self, history, horizon):
        return np.full(horizon, history.values[-2])


def test_a_class_from_a_module_that_workers_cannot_import_runs(tmp_path):
    assert set(compare(river(), models=Earlier, out=tmp_path, **QUICK).leaderboard.status) == {"ok"}


def test_the_report_is_drawn_again_only_if_it_or_the_study_has_changed(tmp_path):
    def report(**given):
        compare(river(), models="sma", out=tmp_path, **QUICK, **given)
        return (tmp_path / "report.html").stat().st_mtime_ns, (tmp_path / "report.html").read_text()

    first = report()
    assert report() == first
    (tmp_path / "report.html").write_text(first[1][:100])
    assert report()[1] == first[1]
    assert "furlongs" in report(units="furlongs")[1]


def test_large_and_small_arrays_are_stored_whole_and_damage_to_either_is_noticed(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "job.zip"
    arrays = {"large": rng.random((1000, 150)), "small": rng.random(10_000)}
    path.write_bytes(content := archive.pack({"model": "sma"}, arrays))
    assert content == archive.pack({"model": "sma"}, arrays)
    document, found = archive.unpack(path)
    assert document == {"model": "sma"}
    for name, array in arrays.items():
        np.testing.assert_array_equal(found[name], array)
    for place in (100_000, len(content) - 10_000):
        path.write_bytes(content[:place] + bytes(8) + content[place + 8 :])
        with pytest.raises(archive.DamagedError):
            archive.unpack(path)


def test_forecasts_are_the_same_however_they_are_cut_into_batches(tmp_path, monkeypatch):
    given = QUICK | {"models": "sma", "horizon": 3, "quantiles": [0.2], "strata": {"hot": [6, 7]}}
    whole = compare(river(), out=tmp_path, **given).forecasts
    text = (tmp_path / "forecasts.csv").read_text()
    monkeypatch.setattr(forecast_table, "_BATCH_ROWS", 25)
    pd.testing.assert_frame_equal(compare(river(), out=tmp_path, **given).forecasts, whole)
    assert (tmp_path / "forecasts.csv").read_text() == text
    assert max(map(len, next(iter(stored.StoredStudy(tmp_path))).forecast_batches())) < 50
