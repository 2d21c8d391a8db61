"""The chosen model loads in a process that has neither the study's folder nor its plugin file."""

import io
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hydroarena import Forecaster, compare
from records import in_process, monthly, river, weather

pytestmark = pytest.mark.slow

LOAD = """
import sys, mlflow, pandas as pd
store, study, history = sys.argv[1:]
mlflow.set_tracking_uri(store)
runs = mlflow.search_runs(experiment_names=[study], filter_string="tags.chosen = 'true'")
model = mlflow.pyfunc.load_model(runs["tags.model_uri"].item())
table = model.predict(pd.read_csv(history, float_precision="round_trip"), params={"horizon": 4})
print(table.to_csv(index=False))
"""
PHASE = """
import numpy as np
from hydroarena import Forecaster
from cycle_length import cycle

class Phase(Forecaster):
    name = "phase"
    transform = "none"

    def predict(self, history, horizon):
        n = cycle()
        return np.array([history.values[::-1][n - 1 - h % n :: n].mean() for h in range(horizon)])
"""


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return f"sqlite:///{tmp_path_factory.mktemp('store') / 'runs.db'}"


def cycle(n=260):
    return 4.0 * (np.arange(n) % 5)


def forecasts(store, study, record, folder):
    """The pyfunc's table, once the study's own folder is gone."""
    elsewhere = folder.with_name("elsewhere")
    elsewhere.mkdir()
    record.to_csv(elsewhere / "newer.csv")
    shutil.rmtree(folder)
    command = [sys.executable, "-c", LOAD, store, study, "newer.csv"]
    loaded = subprocess.run(command, cwd=elsewhere, capture_output=True, encoding="utf-8")
    assert loaded.returncode == 0, loaded.stderr
    return pd.read_csv(io.StringIO(loaded.stdout))


@pytest.mark.parametrize(
    ("chosen", "record", "options"),
    [
        ("ensemble", river(260), ["--models", "sma,ses,par,ensemble"]),
        ("known-months", weather(), ["--models", "sma", "--index", "spei", "--latitude", "40"]),
        (
            "persistence+phase",
            monthly(100 + cycle() + np.random.default_rng(0).normal(size=260).cumsum()),
            ["--models", "persistence+phase", "--plugin", "phase.py"],
        ),
    ],
    ids=["ensemble", "drought-index", "hybrid-from-a-loose-file"],
)
def test_it_gives_the_numbers_of_the_forecast_command(store, tmp_path, chosen, record, options):
    project = tmp_path / "project"
    project.mkdir()
    (project / "phase.py").write_text(PHASE)
    (project / "cycle_length.py").write_text("def cycle():\n    return 5\n")
    record.iloc[:-7].to_csv(project / "old.csv")
    record.to_csv(project / "new.csv")
    options = [*options, *(["--scales", "6"] if "--index" in options else [])]
    common = ["--trials", "2", "--jobs", "1", "--name", chosen, "--out", "out"]
    study = in_process("run", "old.csv", *options, *common, "--tracking-uri", store, cwd=project)
    assert "Tracked in MLflow" in study.stderr, study.stderr
    printed = in_process("forecast", "out", "--data", "new.csv", "--horizon", "4", cwd=project)
    expected = pd.read_csv(io.StringIO(printed.stdout))
    assert set(expected["model"]) == {chosen}
    assert set(expected["origin"]) == {f"{record.index[-1]:%Y-%m-%d}"}
    pd.testing.assert_frame_equal(forecasts(store, chosen, record, project), expected, rtol=1e-9)


def test_a_model_that_the_first_release_logged_loads_and_predicts():
    import mlflow

    frozen = Path(__file__).parents[2] / "pyfunc_1"
    model = mlflow.pyfunc.load_model(str(frozen / "model"))
    expected = pd.read_csv(frozen / "forecast.csv", parse_dates=["origin", "date"])
    for history in (pd.DataFrame(), pd.read_csv(frozen / "flow.csv")):
        table = model.predict(history)
        assert list(table)[: expected.shape[1]] == list(expected)
        assert list(table["date"]) == list(expected["date"])
        assert list(table["forecast"]) == pytest.approx(list(expected["forecast"]))
        assert (table["lower"] < table["forecast"]).all()


def test_a_class_from_a_notebook_travels_with_the_model(store, tmp_path):
    class FiveBack(Forecaster):
        name = "five-back"
        transform = "none"

        def predict(self, history, horizon):
            return np.resize(history.values[-5:], horizon)

    record = monthly(50 + cycle() + np.random.default_rng(0).normal(0, 0.1, 260))
    folder = tmp_path / "out"
    compare(record[:-7], models=[FiveBack], name="notebook", out=folder, tracking_uri=store, jobs=1)
    table = forecasts(store, "notebook", record, folder)
    assert table["forecast"].to_numpy() == pytest.approx(record.to_numpy()[-5:-1])
