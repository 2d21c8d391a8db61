"""Tracking to the local SQLite store."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hydroarena import Forecaster, compare
from hydroarena.publish.tracking.layout import valid_key
from publish.tracking.local_store import COMMAND, artifact, client_of, current, runs_of
from records import hydroarena, in_process, river

QUICK = {"trials": 2, "jobs": 1}


@pytest.fixture(scope="module")
def tracked(tmp_path_factory):
    project = tmp_path_factory.mktemp("tracked")
    river().to_csv(project / "flow.csv")
    finished = hydroarena(*COMMAND, "--horizon", "3", cwd=project)
    assert finished.returncode == 0, finished.stderr
    return project, finished


@pytest.fixture
def project(tracked, tmp_path, monkeypatch):
    """A copy of the tracked project, as the working folder."""
    copy = shutil.copytree(tracked[0], tmp_path / "project")
    monkeypatch.chdir(copy)
    return copy


def test_names_that_mlflow_refuses_become_keys_that_stay_apart():
    keys = [valid_key(name) for name in ("a+b", "a%b", "a_b", "..", "دبی\u200cها", "x" * 300)]
    assert len(set(keys)) == len(keys)
    assert all(len(k) <= 110 and k[0] != "." and not set(k) & set("+%\u200c") for k in keys)


def test_no_tracking_neither_imports_mlflow_nor_makes_a_store(tmp_path):
    river().to_csv(tmp_path / "flow.csv")
    (tmp_path / "mlflow.py").write_text("open('imported', 'w')")  # found before the real one
    finished = hydroarena(*COMMAND, "--no-tracking", cwd=tmp_path)
    assert finished.returncode == 0
    assert "MLflow" not in finished.stderr
    assert not (tmp_path / "imported").exists()
    assert not (tmp_path / "results/mlflow").exists()


@pytest.mark.slow
class TestLocalStore:
    def test_a_run_ends_with_one_note_and_no_chatter(self, tracked):
        said = (tracked[1].stdout + tracked[1].stderr).splitlines()
        about = [line for line in said if "mlflow" in line.lower() or "alembic" in line]
        assert [line for line in about if not line.startswith("Still")] == [
            "Tracked in MLflow. See the runs with: hydroarena ui"
        ]
        assert sorted(path.name for path in tracked[0].iterdir()) == ["flow.csv", "results"]

    def test_each_job_is_a_run_whose_scores_follow_from_its_forecasts(self, project):
        runs = current(project)
        assert runs.keys() == {"persistence", "climatology", "sma"}
        run = runs["sma"]
        forecasts = pd.read_csv(artifact(project, run, "forecasts.csv"))
        squares = (forecasts["forecast"] - forecasts["observed"]) ** 2
        rmse = np.sqrt(squares.groupby(forecasts["horizon"]).mean())
        assert run.data.metrics["test_rmse"] == pytest.approx(rmse[1])
        curve = client_of(project).get_metric_history(run.info.run_id, "by_horizon/test_rmse")
        assert {point.step: point.value for point in curve} == pytest.approx(rmse.to_dict())
        assert {"validation_rmse", "train_rmse"} <= run.data.metrics.keys()
        assert len(pd.read_csv(artifact(project, run, "trials.csv"))) == 2
        assert {"setting.window", "transform", "seed"} <= run.data.params.keys()
        assert run.data.tags["version.numpy"] == np.__version__

    def test_the_logged_model_has_a_uri_that_loads_and_fetches_no_hydroarena(
        self, project, monkeypatch
    ):
        import mlflow

        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{project}/results/mlflow/mlflow.db")
        [run] = [run for run in runs_of(project) if run.data.tags["chosen"] == "true"]
        info = mlflow.models.get_model_info(run.data.tags["model_uri"])
        assert len(mlflow.pyfunc.load_model(info.model_uri).predict(pd.DataFrame())) == 3
        assert info.run_id == run.info.run_id
        for name in ("requirements.txt", "conda.yaml"):
            [file] = project.glob(f"results/mlflow/artifacts/models/*/artifacts/{name}")
            assert "numpy==" in file.read_text() and "hydroarena" not in file.read_text()

    def test_the_saved_view_names_what_the_runs_have_and_each_has_its_dataset(self, project):
        client, runs = client_of(project), current(project)
        experiment = client.get_experiment_by_name("flow")
        view = json.loads(experiment.tags["mlflow.sharedViewState.hydroarena"])
        order = [f"{view['orderByKey']} {'ASC' if view['orderByAsc'] else 'DESC'}"]
        shown = client.search_runs([experiment.experiment_id], view["searchFilter"], order_by=order)
        assert [run.data.metrics["rank"] for run in shown] == [1, 2, 3]
        scores = {key.split("`")[1] for key in view["selectedColumns"] if key.startswith("metrics")}
        assert {"rank", "test_rmse", "skill"} <= scores <= runs["sma"].data.metrics.keys()
        [data] = runs["sma"].inputs.dataset_inputs
        assert (data.dataset.name, json.loads(data.dataset.profile)["num_rows"]) == ("flow", 240)

    def test_a_rerun_changes_nothing(self, project):
        def seen():
            return [(r.info.run_id, r.info.end_time, r.data.tags) for r in runs_of(project)]

        before = seen()
        compare("flow.csv", models="sma", horizon=3, **QUICK)
        assert seen() == before
        assert len(runs_of(project, kind="report")) == 1

    def test_a_rerun_does_without_mlflow_until_the_store_or_the_study_changes(self, project):
        def imports_mlflow(*options):
            (project / "imported").unlink(missing_ok=True)
            (project / "mlflow.py").write_text(f"open({str(project / 'imported')!r}, 'w')")
            hydroarena(*COMMAND, "--horizon", "3", *options, cwd=project)
            (project / "mlflow.py").unlink()
            return (project / "imported").exists()

        compare("flow.csv", models="sma", horizon=3, **QUICK)
        assert not imports_mlflow()
        assert imports_mlflow("--track", "summary")
        client_of(project).delete_run(current(project)["sma"].info.run_id)
        assert imports_mlflow()

    def test_a_summary_has_a_run_for_each_model_and_gives_way_to_the_jobs_runs(self, project):
        table = pd.concat({f"s{seed}": river(seed=seed) for seed in range(3)}, axis=1)
        given = {"target": "all", "models": "par", "name": "flow", "out": "results/flow", **QUICK}
        board = compare(table, track="summary", **given).leaderboard
        assert not current(project)
        runs = {run.info.run_name: run.data.metrics for run in runs_of(project, kind="model")}
        assert runs.keys() == {"persistence", "climatology", "par"}
        for model, rows in board.groupby("model"):
            assert runs[model]["mean_rank"] == pytest.approx(rows["rank"].mean())
            assert runs[model]["median_test_nse"] == pytest.approx(rows["nse"].median())
            assert runs[model]["times_chosen"] == rows["chosen"].sum()
            assert runs[model]["times_better"] == rows["beats_baseline"].sum()
        (report,) = runs_of(project, kind="report")
        assert len(pd.read_csv(artifact(project, report, "scores.csv"))) == 3 * 3 * 3
        assert "summaries over tasks" in in_process("leaderboard", "--mlflow", cwd=project).stderr
        compare(table, track="summary", seed=1, **given)
        tags = [run.data.tags for run in runs_of(project, kind="model")]
        assert sorted(tag["current"] for tag in tags) == ["false"] * 3 + ["true"] * 3
        assert {tag["folder"] for tag in tags} == {"flow"}
        compare(table, test=30, **given)
        scores = artifact(project, report, "scores.csv")
        assert pd.read_csv(scores).equals(pd.read_csv("results/flow/scores.csv"))
        assert {run.data.tags["current"] for run in runs_of(project, kind="model")} == {"false"}
        assert sum(run.data.tags["current"] == "true" for run in runs_of(project)) == 9

    def test_ranks_and_the_choice_follow_the_folder_as_models_come_and_go(self, project):
        for models in ("sma,par", "sma,ensemble", "sma,par"):
            board = compare("flow.csv", models=models, horizon=3, **QUICK).leaderboard
            board = board[board["horizon"] == 1].set_index("model")
            runs = current(project)
            assert {m: r.data.metrics["rank"] for m, r in runs.items()} == board["rank"].to_dict()
            chosen = [r.data.tags for r in runs_of(project) if r.data.tags["chosen"] == "true"]
            assert [tags["model"] for tags in chosen] == list(board.index[board["chosen"]])
            assert "model_uri" in chosen[0]
        assert len(runs_of(project)) == 5
        (report,) = runs_of(project, kind="report")
        assert "par" in set(pd.read_csv(artifact(project, report, "leaderboard.csv"))["model"])

    def test_a_job_that_failed_and_is_now_ok_keeps_its_run(self, project):
        licence = str(project / "licence")

        class Fickle(Forecaster):
            name = "fickle"

            def predict(self, history, horizon):
                Path(licence).stat()
                return np.full(horizon, history.values[-1])

        compare("flow.csv", models=[Fickle], horizon=3, **QUICK)
        failed = current(project)["fickle"]
        assert (failed.info.status, failed.data.tags["status"]) == ("FAILED", "failed")
        (project / "licence").touch()
        compare("flow.csv", models=[Fickle], horizon=3, **QUICK)
        run = current(project)["fickle"]
        assert (run.info.run_id, run.info.status) == (failed.info.run_id, "FINISHED")
        assert (run.data.tags["status"], run.data.tags["note"]) == ("ok", "")
        assert len(pd.read_csv(artifact(project, run, "forecasts.csv"))) > 0

    def test_a_half_uploaded_study_is_completed_in_place(self, project, capsys):
        models = project / "results/mlflow/artifacts/models"
        shutil.rmtree(models)
        models.touch()  # the upload gets as far as the chosen model
        compare("flow.csv", models="sma,par", horizon=2, **QUICK)
        assert capsys.readouterr().err.count("Not tracked in MLflow") == 1
        (half,) = [run for run in runs_of(project) if run.info.status == "RUNNING"]
        models.unlink()
        compare("flow.csv", models="sma,par", horizon=2, **QUICK)
        runs = {run.info.run_id: run for run in current(project).values()}
        assert (len(runs), len(runs_of(project))) == (4, 7)
        assert runs[half.info.run_id].info.status == "FINISHED"
        assert len(runs[half.info.run_id].outputs.model_outputs) == 1

    def test_a_half_uploaded_run_whose_job_is_gone_is_removed(self, project):
        models = project / "results/mlflow/artifacts/models"
        shutil.rmtree(models)
        models.touch()
        compare("flow.csv", models="sma", horizon=2, **QUICK)
        assert "RUNNING" in {run.info.status for run in runs_of(project)}
        compare("flow.csv", models="sma", horizon=3, **QUICK)
        assert {run.info.status for run in runs_of(project)} == {"FINISHED"}

    def test_deleted_runs_and_experiments_are_uploaded_again(self, project):
        client, run = client_of(project), current(project)["sma"]
        client.delete_run(run.info.run_id)
        compare("flow.csv", models="sma", horizon=3, **QUICK)
        assert "sma" in current(project)
        client.delete_experiment(run.info.experiment_id)
        compare("flow.csv", models="sma", horizon=3, **QUICK)
        assert len(runs_of(project, "flow (2)")) == 3

    def test_a_moved_project_keeps_its_runs_and_artifacts(self, project, monkeypatch):
        monkeypatch.chdir(project.parent)
        moved = project.rename(project.with_name("moved away"))
        assert in_process(*COMMAND, "--horizon", "3", cwd=moved).returncode == 0
        (report,) = runs_of(moved, kind="report")
        assert report.info.artifact_uri.startswith(moved.as_uri())
        assert "<html" in artifact(moved, report, "report.html").read_text("utf-8")
        (model,) = client_of(moved).search_logged_models([report.info.experiment_id])
        assert model.artifact_location.startswith(moved.as_uri())

    def test_the_callers_own_mlflow_run_is_left_alone(self, project, monkeypatch):
        import mlflow

        own = f"sqlite:///{shutil.copy(project / 'results/mlflow/mlflow.db', project / 'own.db')}"
        monkeypatch.setenv("MLFLOW_TRACKING_URI", own)
        with mlflow.start_run(experiment_id="0") as run:
            environment = dict(os.environ)
            compare("flow.csv", models="ses", tracking_uri="sqlite:///other.db", **QUICK)
            assert mlflow.active_run() is run
            assert mlflow.get_run(run.info.run_id).data.metrics == {}
            assert (mlflow.get_tracking_uri(), dict(os.environ)) == (own, environment)
        assert (project / "other.db").is_file()

    def test_a_damaged_database_is_reported_and_left_as_it_is(self, project, capsys):
        database = project / "results/mlflow/mlflow.db"
        database.write_text("not a database " * 100)
        compare("flow.csv", models="sma", horizon=3, **QUICK)
        assert "file is not a database" in capsys.readouterr().err
        assert database.read_text() == "not a database " * 100


def test_no_run_is_deleted_when_another_writer_adds_runs_between_two_pages(tmp_path, monkeypatch):
    from types import SimpleNamespace

    from mlflow.store.entities import PagedList

    from hydroarena.publish.tracking import layout, store
    from hydroarena.publish.tracking.mirror import Mirror

    def run(number, identity=None):
        tags = {layout.IDENTITY_TAG: identity or f"job {number}"}
        return SimpleNamespace(info=SimpleNamespace(run_id=number), data=SimpleNamespace(tags=tags))

    runs, deleted = [*map(run, range(250)), run("twin", "job 7")], []

    def search_runs(max_results, page_token, **_):
        """Newest first and by offset, as MLflow does, while four more runs arrive."""
        start = page_token or 0
        page, end = runs[start : start + max_results], start + max_results
        more = end < len(runs)
        runs[:0] = [run(f"new {len(runs) + n}") for n in range(4)]
        return PagedList(page, end if more else None)

    client = SimpleNamespace(search_runs=search_runs, delete_run=deleted.append)
    monkeypatch.setattr(store, "connect", lambda address: client)
    known = Mirror(SimpleNamespace(database=None), tmp_path, "flow")._stored_runs("1")
    assert deleted == ["twin"] and len(known) == 250
