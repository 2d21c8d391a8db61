"""A small study, and ways to read what it tracked."""

from pathlib import Path

COMMAND = ["run", "flow.csv", "--models", "sma", "--trials", "2", "--jobs", "1"]


def client_of(project):
    from mlflow import MlflowClient

    return MlflowClient(f"sqlite:///{project / 'results/mlflow/mlflow.db'}")


def runs_of(project, study="flow", kind="job"):
    client = client_of(project)
    experiment = client.get_experiment_by_name(study).experiment_id
    return client.search_runs([experiment], f"tags.kind = '{kind}'")


def current(project):
    runs = [run for run in runs_of(project) if run.data.tags["current"] == "true"]
    by_model = {run.data.tags["model"]: run for run in runs}
    assert len(by_model) == len(runs)
    return by_model


def artifact(project, run, name):
    return Path(client_of(project).download_artifacts(run.info.run_id, name, str(project)))
