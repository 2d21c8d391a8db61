"""A full disk, an interruption or a damaged file loses nothing, and mixes no two studies."""

import errno
import os
import shutil
import stat
from unittest import mock

import pytest

from hydroarena import InputError, Results, compare
from hydroarena.writing import write_whole
from records import in_process, river

QUICK = {"models": "sma", "trials": 2, "no_tracking": True, "jobs": 1}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return compare(river(), out=tmp_path_factory.mktemp("study"), export="markdown", **QUICK)


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished.folder, tmp_path / "out")


@pytest.mark.parametrize("name", ["outlook.csv", "outlook.html", "outlook.json"])
def test_an_outlook_that_does_not_fit_on_the_disk_leaves_the_last_one(finished, tmp_path, name):
    resource = pytest.importorskip("resource")
    (tmp_path / name).write_text("last month's")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        done = in_process("forecast", finished.folder, "--out", name, cwd=tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert done.returncode == 2 and f"Cannot write {name}" in done.stderr
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == {name: "last month's"}


def test_a_board_or_a_figure_that_cannot_be_written_leaves_the_last_one(finished, tmp_path):
    for name in ("board.html", "skill.svg"):
        (tmp_path / name).write_text("old")
    with mock.patch("os.fsync", side_effect=OSError(errno.ENOSPC, "No space left on device")):
        done = in_process("leaderboard", finished.folder, "--out", "board.html", cwd=tmp_path)
        with pytest.raises(InputError, match=r"skill.svg: No space left"):
            finished.plot("outlook").save(tmp_path / "skill.svg")
    assert "board.html: No space left" in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old", "old"]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_a_replaced_file_keeps_its_links_and_its_permissions(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    write_whole(link, "new")
    assert link.is_symlink() and real.read_text() == "new"
    assert stat.S_IMODE(real.stat().st_mode) == 0o640


def test_a_rerun_that_is_interrupted_among_its_exports_says_that_it_is_unfinished(folder, capsys):
    with (
        mock.patch("hydroarena.api.write_exports", side_effect=KeyboardInterrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        compare(river(), out=folder, test=0.3, **QUICK)
    assert not (folder / "report.html").exists() and not (folder / "leaderboard.md").exists()
    with pytest.raises(InputError, match="has not finished"):
        Results.open(folder)
    capsys.readouterr()
    again = compare(river(), out=folder, test=0.3, **QUICK)
    assert "Computed 0 " in capsys.readouterr().err
    assert set(again.leaderboard.n) == {72} and (folder / "report.html").exists()


def test_an_interrupted_rerun_of_the_same_study_leaves_it_finished(finished, folder):
    with (
        mock.patch("hydroarena.api.write_exports", side_effect=KeyboardInterrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        compare(river(), out=folder, export="markdown", **QUICK)
    assert Results.open(folder).leaderboard.equals(finished.leaderboard)
    assert (folder / "report.html").exists()


@pytest.mark.parametrize("kept", [0, 40, 400])
def test_a_truncated_manifest_is_called_damaged_and_the_jobs_are_reused(
    finished, folder, kept, capsys
):
    manifest = folder / "manifest.json"
    manifest.write_bytes(manifest.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"manifest.json is damaged"):
        Results.open(folder)
    again = compare(folder / "study.toml", out=folder, no_tracking=True)
    said = capsys.readouterr().err
    assert "is damaged" in said and "Computed 0 " in said
    assert again.leaderboard.equals(finished.leaderboard)
    assert (folder / "leaderboard.md.old").exists() == (kept < 400)
    compare(river(), out=folder, **QUICK)  # the copy of the data is ours again
