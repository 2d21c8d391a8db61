"""An archive loses nothing, and `verify` scores what was issued."""

import errno
import json
import os
import shutil
import threading
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hydroarena import InputError, Results, compare, drought, verify
from hydroarena.study.routine import archive as archive_module
from newer_data import QUICK, printed, saved
from records import basin, river

FLOW = river(135).rename("flow (m3/s)")  # the study has 1970 to 1979


def month(number, factor=1.0):
    return factor * FLOW[119 + number : 120 + number]


def study_of(data, folder, **given):
    return compare(data, out=folder, models="persistence", **QUICK, **given)


def issue(results, archive, data=None, **given):
    return results.forecast(model="persistence", data=data, archive=archive, **given)


def issues(archive):
    return sorted(path.name for path in (archive / "issues").iterdir())


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return study_of(FLOW[:120], tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="module")
def begun(results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    issue(results, folder, month(1))
    return folder


@pytest.fixture
def archive(begun, tmp_path):
    """An archive with January 1980 and the forecast of February."""
    return shutil.copytree(begun, tmp_path / "archive")


def test_a_changed_reissue_is_kept_beside_the_first_which_is_the_one_scored(results, archive):
    issue(results, archive, month(1, 1.1))
    first, latest = (verify(archive, month(2), latest=which).forecasts for which in (False, True))
    assert (list(first.version), list(latest.version)) == ([1], [2])
    assert first.forecast[0] == pytest.approx(FLOW.iloc[120])
    assert latest.forecast[0] == pytest.approx(1.1 * FLOW.iloc[120])
    assert first.observed[0] == pytest.approx(FLOW.iloc[121])


def test_a_revision_alone_does_not_set_the_forecast_back(results, archive):
    table = issue(results, archive, month(-3, 1.1))
    assert table.origin[0] == month(1).index[0]
    assert issue(results, archive).origin[0] == month(1).index[0]


def test_verify_says_when_there_are_too_few_forecasts_and_changes_nothing(archive):
    assert "too few to tell" in verify(archive).verdict and verify(archive).scores.empty
    found = verify(archive, month(2))
    assert list(found.scores.verdict) == ["too few to tell"] and "one date is" in found.verdict
    assert issues(archive) == ["000001"]


def test_a_full_disk_leaves_the_archive_as_it_was(results, archive, monkeypatch):
    def full(handle):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(InputError, match=r"No space left on device\. Its earlier issues"):
            issue(results, archive, month(2))
    assert issues(archive) == ["000001"]
    issue(results, archive, month(2))
    assert issues(archive) == ["000001", "000002"]


def test_what_a_crash_leaves_behind_is_no_part_of_the_archive(results, archive, monkeypatch):
    with monkeypatch.context() as patch:  # a killed process does not tidy up
        patch.setattr(shutil, "rmtree", lambda *args, **kwargs: None)
        patch.setattr(Path, "rename", lambda *args: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            issue(results, archive, month(2))
    (left,) = (archive / "issues").glob(".partial-*")
    assert verify(archive).forecasts.empty
    os.utime(left, (0, 0))
    issue(results, archive, month(2))
    assert issues(archive) == ["000001", "000002"] and len(verify(archive).forecasts) == 1


def test_a_second_writer_waits_and_then_has_the_firsts_observations(results, archive):
    waiting, found = threading.Event(), []

    def second():
        with archive_module.Archive.claim(archive, lambda note: waiting.set()) as kept:
            found.extend(kept.entries)

    with archive_module.Archive.claim(archive, print):
        (thread := threading.Thread(target=second)).start()
        assert waiting.wait(60)
        shutil.copytree(archive / "issues/000001", archive / "issues/000002")
    thread.join()
    assert len(found) == 2


def test_two_writers_lose_nothing_on_a_disk_that_ignores_locks(results, archive, monkeypatch):
    add, others = archive_module.Archive.add, [month(2)]

    def overtaken(self, *arguments):
        if others:
            issue(results, archive, others.pop())
        return add(self, *arguments)

    monkeypatch.setattr(archive_module.FileLock, "acquire", lambda *a, **k: nullcontext())
    monkeypatch.setattr(archive_module.Archive, "add", overtaken)
    issue(results, archive, month(3))
    assert issues(archive) == ["000001", "000002", "000003"]
    assert list(verify(archive).forecasts.observed) == pytest.approx(list(FLOW[121:123]))


@pytest.mark.parametrize("name", ["issue.json", "observations.csv", "forecasts.csv"])
def test_a_file_that_was_changed_is_named(archive, name):
    path = archive / "issues/000001" / name
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=f"{name} is missing, or has changed"):
        verify(archive)


def test_no_output_may_replace_an_archived_file(results, archive):
    path = archive / "issues/000001/forecasts.csv"
    for command in (("forecast", results.folder), ("verify", archive)):
        assert "never rewritten" in printed(*command, "--out", path, status=2)[1]
    assert "holds no archived forecasts" in printed("verify", results.folder, status=2)[1]


def test_a_study_that_is_run_again_goes_on_in_the_same_archive(results, archive, tmp_path):
    issue(results, archive, month(2, 3.0))  # wrong, and put right only in the new study's record
    cfs = (FLOW[:123] / 0.3048**3).rename("flow (cfs)")
    again = study_of(
        cfs.to_frame().assign(station=FLOW.name), tmp_path / "again", station_column="station"
    )
    assert issue(again, archive).forecast[0] == pytest.approx(cfs.iloc[-1])
    issue(again, archive, month(4))
    shutil.rmtree(again.folder)
    rows = verify(archive).forecasts
    assert list(rows.unit) == ["cfs", "m3/s", "m3/s"]
    expected = [FLOW.iloc[123] / 0.3048**3, 3 * FLOW.iloc[121], FLOW.iloc[122]]
    assert list(rows.observed) == pytest.approx(expected)


def test_a_name_like_a_formula_stays_text_and_is_found_again(tmp_path):
    results = study_of(FLOW[:120].rename("=flow"), tmp_path / "out")
    for number in (1, 2):
        issue(results, tmp_path / "archive", month(number).rename("=flow"))
    for name in ("forecasts.csv", "observations.csv"):
        assert "\n'=flow,'=flow," in (tmp_path / "archive/issues/000001" / name).read_text()
    assert list(verify(tmp_path / "archive").forecasts.series) == ["=flow"]


def test_an_index_is_verified_with_the_studys_calibration(tmp_path):
    flow = river(482)
    results = study_of(flow[:480], tmp_path / "out", index="ssi", scales=3, test="2002-01")
    issue(results, tmp_path / "archive", flow[480:481])
    rows = verify(tmp_path / "archive", flow[481:]).forecasts
    assert rows.observed[0] == pytest.approx(drought.spi(flow, 3, calibration_end=2001).iloc[-1])


def test_a_total_is_verified_once_all_its_days_have_come_in_whatever_pieces(tmp_path):
    flow = basin(9).flow.rename("flow (m3/s)")
    given = {"resample": "monthly", "total": 2, "units": "hm3", "test": 24}
    results, archive = study_of(flow[:"1997"], tmp_path / "out", **given), tmp_path / "archive"
    issue(results, archive, flow["1998-01-01":"1998-01-20"])
    newer = saved(flow["1998-01-21":"1998-02-10"], tmp_path / "new.csv")
    printed("forecast", results.folder, "--data", newer, "--archive", archive, "--units", "kaf")
    assert verify(archive).forecasts.empty
    rows = verify(archive, flow["1998-02-11":"1998-03-31"]).forecasts
    volumes = [
        0.0864 * flow[first:last].sum()
        for first, last in (("1998-01", "1998-02"), ("1998-02", "1998-03"))
    ]
    np.testing.assert_allclose(rows.observed, volumes)
    assert list(rows.unit) == ["hm3", "hm3"]


def test_a_blank_newer_month_after_a_revision_does_not_set_the_forecast_back(tmp_path):
    data = FLOW.to_frame().assign(rain=river(135, seed=1))
    results = study_of(data[:120], tmp_path / "out", target="flow", inputs="rain")
    issue(results, tmp_path / "archive", 1.1 * data[110:111])
    late = data[120:122].assign(**{FLOW.name: np.nan})
    assert issue(results, tmp_path / "archive", late).origin[0] == FLOW.index[119]
    rain = saved(data[["rain"]][120:], tmp_path / "rain.csv")
    said = printed("verify", tmp_path / "archive", "--data", rain, status=1)[1]
    assert 'there is no column "flow (m3/s)"' in said


def test_a_plugin_inside_an_archive_runs_only_on_request(archive, tmp_path):
    (plugin := archive / "reader.py").write_text("raise SystemExit('it ran')")
    (path,) = archive.glob("studies/*/manifest.json")
    manifest = json.loads(path.read_text())
    manifest["settings"] |= {"plugin": [str(plugin)], "reader": "mine"}
    path.write_text(json.dumps(manifest | {"plugin_names": {"readers": {"mine": "reader.py"}}}))
    with pytest.raises(InputError, match="if you trust it, add --plugin"):
        verify(archive, saved(month(2), tmp_path / "new.csv"))


def test_one_rivers_file_never_verifies_another_studys_river(archive, tmp_path):
    other = river(122, seed=5).rename(FLOW.name)
    results = study_of(saved(other[:120], tmp_path / "other.csv"), tmp_path / "out")
    issue(results, archive, other[120:121])
    newer = saved(other[121:], tmp_path / "new/other.csv")
    assert list(verify(archive, newer).forecasts.series) == ["other"]
    with pytest.raises(InputError, match="The newer data has no station"):
        verify(archive, unnamed := saved(other[121:], tmp_path / "february.csv"))
    assert list(verify(archive, unnamed, station="other").forecasts.series) == ["other"]


@pytest.mark.parametrize("name", ["format_1", "format_2"])
def test_an_older_folder_issues_into_an_archive(name, tmp_path):
    results = Results.open(shutil.copytree(Path(__file__).parents[2] / name, tmp_path / name))
    issued = results.forecast(model="par", archive=tmp_path / "archive")
    rows = verify(tmp_path / "archive", pd.Series([5.0], issued.date[:1], name="flow")).forecasts
    assert list(rows.observed) == [5] and rows.forecast[0] == pytest.approx(issued.forecast[0])
