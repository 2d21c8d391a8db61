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


def test_it_trains_up_to_the_end_and_scores_the_stations_held_out(run, tmp_path):
    done = run("--end", 1984)
    assert "Left out r0, flow: the record is too short" in done.stderr
    assert "2 to train on, 1 held out, 1 left out" in done.stderr
    assert (tmp_path / "seen").read_text() == "1984-12-01 None"
    (row,) = pd.read_csv(io.StringIO(done.stdout)).itertuples(index=False)
    flow = river(240, int(row[0][1]))[:"1984"]
    errors = (flow - 0.9 * flow.shift())[-36:]
    assert row[1] == pytest.approx(1 - (errors**2).mean() / flow[-36:].var(ddof=0), abs=1e-4)


def test_only_the_same_command_resumes(run, tmp_path):
    (tmp_path / "interrupt").touch()
    assert run().returncode == 130
    (tmp_path / "interrupt").unlink()
    for other in (("--seed", 1), ("--end", 1984)):
        assert "is from a training with other data" in run(*other).stderr
    assert run().returncode == 0
    assert (tmp_path / "seen").read_text().endswith("b'halfway'")
    assert not (tmp_path / "w.txt.checkpoint").exists()


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (("--hold-out", 1), "No station is left to train on"),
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
