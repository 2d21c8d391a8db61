"""Control codes in names, and study settings beyond all reason."""

import io
from unittest import mock

import pytest

from hydroarena.cli.options import emit
from records import in_process, river

TITLE = "\x1b]0;title\x07\x1b[2J"


def test_control_codes_in_a_name_are_shown_as_text(tmp_path):
    river().to_frame().assign(site=f"a{TITLE}b").to_csv(tmp_path / "flow.csv")
    study = "run flow.csv --station-column site --models sma --trials 2 --no-tracking --jobs 1"
    for command in (study, "diagnose flow.csv --station-column site --station nowhere"):
        done = in_process(*command.split(), cwd=tmp_path)
        said = done.stdout + done.stderr
        assert "\x1b" not in said and "\x07" not in said and r"a\x1b]0;title" in said


@pytest.mark.parametrize(("terminal", "expected"), [(True, "\\x1b[2J\n"), (False, "\x1b[2J\n")])
def test_csv_keeps_a_name_as_it_is_only_for_a_pipe(terminal, expected):
    out = io.StringIO()
    out.isatty = lambda: terminal
    with mock.patch("sys.stdout", out):
        emit("\x1b[2J\n")
    assert out.getvalue() == expected


@pytest.mark.parametrize("depth", [300, 5000])
def test_a_study_file_of_nested_lists_is_refused(tmp_path, depth):
    (tmp_path / "study.toml").write_text(f"data = {'[' * depth}{']' * depth}")
    done = in_process("run", "study.toml", cwd=tmp_path)
    assert done.returncode == 2 and "study.toml has more than 20 lists" in done.stderr


def test_a_billion_trials_are_refused_at_once(tmp_path):
    done = in_process("run", "flow.csv", "--trials", 10**9, cwd=tmp_path)
    assert done.returncode == 2 and '"trials" cannot be' in done.stderr and "100000" in done.stderr
