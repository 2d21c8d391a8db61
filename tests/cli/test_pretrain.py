"""`hydroarena pretrain` with a plugin's model, which needs no torch."""

import io
import sys

import pandas as pd
import pytest

from records import in_process, river

PLUGIN = """
import os
from pathlib import Path
import numpy as np
from hydroarena import Pretrainable

class Ratio(Pretrainable):
    name = "ratio"
    transform = "none"

    def __init__(self, weights: str | None = None):
        self.weights = weights

    @classmethod
    def pretrain(cls, pretraining):
        pretraining.report(1, 0.5, lambda: b"halfway")
        if os.path.exists("interrupt"):
            raise KeyboardInterrupt
        Path("seen").write_text(f"{pretraining.trained_on.last_date} {pretraining.resumed}")
        return b"0.9"

    def predict(self, history, horizon):
        return np.full(horizon, float(Path(self.weights).read_text()) * history.values[-1])
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "ratio.py").write_text(PLUGIN)
    (tmp_path / "rivers").mkdir()
    for seed in range(4):
        river(240 if seed else 20, seed).to_csv(tmp_path / "rivers" / f"r{seed}.csv")
    command = "pretrain", "rivers", "--plugin", "ratio.py", "--model", "ratio", "--out", "w.txt"
    return lambda *more: in_process(*command, *more, cwd=tmp_path)


def assert_scored(done, end, months):
    """The one held-out station has the NSE of its last `months` up to the year `end`."""
    ((station, score),) = pd.read_csv(io.StringIO(done.stdout)).itertuples(index=False)
    flow = river(240, int(station[1]))[:end]
    errors = (flow - 0.9 * flow.shift())[-months:]
    assert score == pytest.approx(1 - (errors**2).mean() / flow[-months:].var(ddof=0), abs=1e-4)
    return station


def test_it_trains_up_to_the_end_and_scores_the_stations_held_out(run, tmp_path):
    done = run("--end", 1984, "--hold-out-time", 0)
    assert "Left out r0, flow: the record is too short" in done.stderr
    assert "2 to train on, 1 held out, 1 left out" in done.stderr
    assert "storms were trained on in other basins" in done.stderr
    assert (tmp_path / "seen").read_text() == "1984-12-01 None"
    assert_scored(done, "1984", 36)


@pytest.mark.parametrize(
    ("more", "last", "months"),
    [
        ((), "1985-12-01", 48),
        (("--hold-out-time", 0.1), "1987-12-01", 24),
        (("--hold-out-time", 0.4), "1981-12-01", 96),
    ],
)
def test_no_station_is_trained_on_the_dates_that_are_scored(run, tmp_path, more, last, months):
    done = run(*more)
    assert (tmp_path / "seen").read_text() == f"{last} None"
    assert f"from {int(last[:4]) + 1}-01-01 on are held out" in done.stderr
    assert "storms" not in done.stderr
    assert_scored(done, "1989", months)


def test_without_held_out_stations_all_years_are_trained_on(run, tmp_path):
    assert run("--hold-out", 0).stdout == ""
    assert (tmp_path / "seen").read_text() == "1989-12-01 None"


def test_records_of_other_periods_share_one_held_out_period(run, tmp_path):
    first_choice = assert_scored(run(), "1989", 48)
    river(120).to_csv(tmp_path / "rivers" / f"{first_choice}.csv")
    river(240)[-60:].to_csv(tmp_path / "rivers" / "r0.csv")
    done = run()  # the latest fifth of 660 values is 44 months of three records
    assert "Left out r0: too little of its record lies before 1986-05-01" in done.stderr
    assert "2 to train on, 1 held out, 1 left out" in done.stderr
    assert (tmp_path / "seen").read_text() == "1986-04-01 None"
    assert assert_scored(done, "1989", 44) != first_choice


def test_only_the_same_command_resumes(run, tmp_path):
    (tmp_path / "interrupt").touch()
    assert run().returncode == 130
    (tmp_path / "interrupt").unlink()
    for other in (("--seed", 1), ("--end", 1984), ("--hold-out-time", 0)):
        assert "is from a training with other data" in run(*other).stderr
    assert run().returncode == 0
    assert (tmp_path / "seen").read_text().endswith("b'halfway'")
    assert not (tmp_path / "w.txt.checkpoint").exists()


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (("--hold-out", 1), "No station is left to train on"),
        (("--hold-out-time", 0.01), "No station has a year of values from 1989-10-01"),
        (("--hold-out-time", 1), "A smaller --hold-out-time would leave more"),
        (("--model", "sma"), 'There is no pretrainable model "sma"'),
        (("--out", "rivers"), "Name a file for the weights"),
        (("--out", "rivers/r1.csv"), "Name a file for the weights"),
        (("--model", "lstm"), 'pip install "hydroarena[pretrained]"'),
    ],
)
def test_refusals_say_what_to_do(run, more, message, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delitem(sys.modules, "hydroarena_plugins.lstm.pretraining", raising=False)
    monkeypatch.delattr("hydroarena_plugins.lstm.pretraining", raising=False)
    done = run(*more)
    assert done.returncode == 2 and message in done.stderr


def test_a_study_finds_weights_beside_its_file_and_notices_new_ones(run, tmp_path):
    run()
    study = 'data = "rivers/r1.csv"\nplugin = "ratio.py"\nmodels = "ratio"\nout = "out"\n'
    (tmp_path / "study.toml").write_text(f'{study}[model.ratio]\nweights = "w.txt"\n')

    def computed():
        command = "run", "../study.toml", "--no-tracking", "--jobs", 1
        done = in_process(*command, cwd=tmp_path / "rivers")
        assert done.returncode == 0, done.stdout
        return done.stderr

    assert "reused 0" in computed()
    (tmp_path / "w.txt").write_text("0.75")
    assert "Computed 1 and" in computed()
